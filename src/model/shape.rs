//! Reading a JSON document field by field, so that every error names its field.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use serde_json::{Map, Value};

/// The error for a field that is missing or invalid. `path` is dotted, as in `events.1.publisher`, and is empty for the
/// document as a whole.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{} {problem}", if path.is_empty() { "the document".into() } else { format!("{path:?}") })]
pub struct ShapeError {
    pub path: String,
    pub problem: String,
}

/// The result of reading a field.
pub type Shaped<T> = Result<T, ShapeError>;

/// The length at which an error's path and problem are cut off, because both may quote the sender's text.
const MAX_QUOTED_CHARS: usize = 300;

impl ShapeError {
    pub fn new(path: &str, problem: impl Display) -> Self {
        let clip = |text: &str| text.chars().take(MAX_QUOTED_CHARS).collect();
        Self {
            path: clip(path),
            problem: clip(&problem.to_string()),
        }
    }

    pub fn not_json(cause: impl Display) -> Self {
        Self::new("", format_args!("is not valid JSON: {cause}"))
    }
}

/// Decodes a body as UTF-8, and strips the byte order mark that some editors add.
pub fn body_text(body: &[u8]) -> Shaped<&str> {
    let text =
        simdutf8::basic::from_utf8(body).map_err(|_| ShapeError::not_json("it is not UTF-8"))?;
    Ok(text.strip_prefix('\u{feff}').unwrap_or(text))
}

/// Returns the option that is named `given`. The error lists the names of all the options.
pub fn choose<T: Copy>(options: &[(&str, T)], given: &str) -> Result<T, String> {
    if let Some((_, option)) = options.iter().find(|(name, _)| *name == given) {
        return Ok(*option);
    }
    let names: Vec<&str> = options.iter().map(|(name, _)| *name).collect();
    Err(format!("must be one of {}", names.join(", ")))
}

/// A path in a JSON document, with the value at that path if there is one.
#[derive(Clone)]
pub struct Field<'a> {
    path: String,
    value: Option<&'a Value>,
}

impl<'a> Field<'a> {
    pub fn root(value: &'a Value) -> Self {
        Self::at("", value)
    }

    pub fn at(path: &str, value: &'a Value) -> Self {
        Self {
            path: path.to_owned(),
            value: Some(value),
        }
    }

    pub fn get(&self, key: &str) -> Self {
        self.child(key, self.value.and_then(|value| value.get(key)))
    }

    /// Returns a field that has the given value, and whose path is this field's path followed by `key`.
    pub fn child<'b>(&self, key: impl Display, value: Option<&'b Value>) -> Field<'b> {
        let dot = if self.path.is_empty() { "" } else { "." };
        Field {
            path: format!("{}{dot}{key}", self.path),
            value,
        }
    }

    pub fn error(&self, problem: impl Display) -> ShapeError {
        ShapeError::new(&self.path, problem)
    }

    /// Reads the field unless it is absent or null.
    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Shaped<T>) -> Shaped<Option<T>> {
        match self.value {
            None | Some(Value::Null) => Ok(None),
            Some(_) => read(self).map(Some),
        }
    }

    pub fn value(&self) -> Shaped<&'a Value> {
        self.value.ok_or_else(|| self.error("is required"))
    }

    fn expect<T>(&self, kind: &str, read: impl FnOnce(&'a Value) -> Option<T>) -> Shaped<T> {
        read(self.value()?).ok_or_else(|| self.error(format_args!("must be {kind}")))
    }

    pub fn text(&self) -> Shaped<&'a str> {
        self.expect("a string", Value::as_str)
    }

    pub fn text_or_number(&self) -> Shaped<Cow<'a, str>> {
        self.expect("a string", |value| match value {
            Value::String(text) => Some(text.into()),
            Value::Number(number) => Some(number.to_string().into()),
            _ => None,
        })
    }

    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Shaped<T> {
        self.read(|text| choose(options, text))
    }

    pub fn parse<T: FromStr<Err: Display>>(&self) -> Shaped<T> {
        self.read(str::parse)
    }

    /// Reads the field's text with a parser, whose error says what the text must be.
    pub fn read<T, E: Display>(&self, parse: impl FnOnce(&str) -> Result<T, E>) -> Shaped<T> {
        parse(self.text()?).map_err(|problem| self.error(problem))
    }

    pub fn boolean(&self) -> Shaped<bool> {
        self.expect("true or false", Value::as_bool)
    }

    /// Reads an integer within JavaScript's safe range, in any notation: `1e3` is 1000.
    pub fn whole(&self) -> Shaped<i64> {
        const MAX_SAFE: f64 = 9_007_199_254_740_991.0;
        let exact = |number: &f64| number.fract() == 0.0 && number.abs() <= MAX_SAFE;
        self.expect("a whole number", |value| {
            value.as_f64().filter(exact).map(|number| number as i64)
        })
    }

    pub fn object(&self) -> Shaped<&'a Map<String, Value>> {
        self.expect("an object", Value::as_object)
    }

    /// Checks that the field is an object whose keys are all in `known`.
    pub fn only_keys(&self, known: &[&str]) -> Shaped<()> {
        for key in self.object()?.keys() {
            if !known.contains(&key.as_str()) {
                return Err(self.get(key).error("is not allowed"));
            }
        }
        Ok(())
    }

    pub fn entries(&self) -> Shaped<impl Iterator<Item = (&'a str, Self)>> {
        Ok(self
            .object()?
            .iter()
            .map(|(key, value)| (key.as_str(), self.child(key, Some(value)))))
    }

    pub fn items(&self) -> Shaped<impl ExactSizeIterator<Item = Self>> {
        let items = self.expect("an array", Value::as_array)?;
        Ok(items
            .iter()
            .enumerate()
            .map(|(index, value)| self.child(index, Some(value))))
    }

    pub fn list<T>(&self, mut read: impl FnMut(&Self) -> Shaped<T>) -> Shaped<Vec<T>> {
        self.items()?.map(|item| read(&item)).collect()
    }
}
