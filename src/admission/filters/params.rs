//! The parameters of a referrer, as URL rules read and edit them.

use std::borrow::Cow;

const MAX_PARAMS: usize = 256;
/// The longest value that a rule can produce. A rule can append a value to itself, so without a limit the value could
/// double with each rule.
pub const MAX_VALUE_BYTES: usize = 2_048;

/// A URL's query, as a list that rules can edit.
pub struct Params<'a> {
    pairs: Vec<(Cow<'a, str>, Cow<'a, str>)>,
    /// The query as it was sent, or `None` once a rule has edited it.
    unedited: Option<&'a str>,
}

/// A way to change a parameter.
#[derive(Clone, Copy)]
pub enum Edit {
    Assign,
    Append,
    Add,
    Rename,
    Replace,
    Delete,
}

impl<'a> Params<'a> {
    pub fn of(url: &'a str) -> Self {
        let query = url
            .split('#')
            .next()
            .and_then(|url| url.split_once('?'))
            .map_or("", |(_, query)| query);
        Self {
            pairs: form_urlencoded::parse(query.as_bytes())
                .take(MAX_PARAMS)
                .collect(),
            unedited: Some(query),
        }
    }

    pub fn values<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'s str> {
        self.pairs
            .iter()
            .filter(move |(key, _)| key == name)
            .map(|(_, value)| &**value)
    }

    pub fn query(&self) -> Cow<'a, str> {
        if let Some(query) = self.unedited {
            return query.into();
        }
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(&self.pairs).finish().into()
    }

    pub fn edit(&mut self, name: &str, edit: Edit, text: &str) {
        self.unedited = None;
        let exists = self.values(name).next().is_some();
        match edit {
            Edit::Assign | Edit::Append if !exists => {
                self.pairs.push((name.to_owned().into(), "".into()))
            }
            Edit::Add => {
                return self
                    .pairs
                    .push((name.to_owned().into(), text.to_owned().into()));
            }
            Edit::Replace if exists && name != text => self.pairs.retain(|(key, _)| key != text),
            Edit::Delete => self.pairs.retain(|(key, _)| key != name),
            _ => {}
        }
        for (key, value) in self.pairs.iter_mut().filter(|(key, _)| key == name) {
            match edit {
                Edit::Assign => *value = text.to_owned().into(),
                Edit::Append => {
                    let room = MAX_VALUE_BYTES.saturating_sub(value.len());
                    value.to_mut().push_str(clip(text, room));
                }
                Edit::Rename | Edit::Replace => *key = text.to_owned().into(),
                Edit::Add | Edit::Delete => {}
            }
        }
    }
}

/// Returns the longest prefix of `text` that has at most `max_bytes` and ends on a character boundary.
pub fn clip(text: &str, max_bytes: usize) -> &str {
    &text[..text.floor_char_boundary(max_bytes)]
}
