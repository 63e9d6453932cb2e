//! Lists of the countries, systems, browsers, engines or languages that pass.

use super::lists::{each_text, entry_taker, lines};
use super::origin::Origin;
use crate::model::shape::{Field, Shaped};
use crate::model::vocabulary::{LANGUAGES, Vocabulary};

const MAX_NAMES: usize = 300;
/// The most words in one name. The longest is the full name of the United Kingdom.
const MAX_WORDS: usize = 8;

/// The names that are allowed, compared without regard to case. An empty list allows every name.
pub struct AllowedNames(Vec<String>);

impl AllowedNames {
    /// Parses a list of names. A name that no visitor could have is an error, unless the document is already stored.
    pub fn parse(list: &Field<'_>, vocabulary: &Vocabulary, origin: Origin) -> Shaped<Self> {
        let mut names = Vec::new();
        let max = if origin == Origin::Given {
            MAX_NAMES
        } else {
            usize::MAX
        };
        let mut take = entry_taker(list, max, |entry| {
            match meanings(entry, vocabulary) {
                Some(found) => names.extend(found),
                None if origin == Origin::Stored => names.push(entry.to_owned()),
                None => return Err(vocabulary.refusal(entry)),
            }
            Ok(())
        });
        let is_pasted = list.text().is_ok();
        list.optional(|list| {
            each_text(list, |place, text| {
                if !is_pasted {
                    return take(place, text.trim());
                }
                for part in lines(text).flat_map(|line| line.split([',', ';'])) {
                    for entry in split_into_names(part, vocabulary, origin) {
                        take(place, &entry)?;
                    }
                }
                Ok(())
            })
        })?;
        drop(take);
        Ok(Self(names))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns whether a visitor passes. `spellings` returns the visitor's exact name and a broader one, such as
    /// `pt-BR` and `pt`, and either may match.
    pub fn allows<'a>(&self, spellings: impl FnOnce() -> [Option<&'a str>; 2]) -> bool {
        let is_listed = |name: &str| {
            self.0
                .iter()
                .any(|allowed| allowed.eq_ignore_ascii_case(name))
        };
        self.0.is_empty() || spellings().into_iter().flatten().any(is_listed)
    }
}

/// Returns the names that a list entry stands for, spelled as they are for visitors, or `None` if it is not known.
fn meanings(entry: &str, vocabulary: &Vocabulary) -> Option<Vec<String>> {
    if std::ptr::eq(vocabulary, &*LANGUAGES)
        && let Some(tag) = language_tag(entry)
    {
        return Some(vec![tag]);
    }
    vocabulary.find(entry).map(<[String]>::to_vec)
}

/// Converts a language tag such as `pt_BR` or `fil` to the form that browsers send. Any three-letter code is accepted
/// as a language.
fn language_tag(entry: &str) -> Option<String> {
    let tag = entry.replace('_', "-");
    let language = tag.split('-').next()?;
    let is_known = language.len() == 3 || language.len() == 2 && LANGUAGES.find(language).is_some();
    let is_tag = tag
        .split('-')
        .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    (is_known && is_tag).then_some(tag)
}

/// Splits a run of words into names, preferring the longest: `Mac OS Windows` holds two. Two words that are not both
/// names stay together, so that the error for `Windows 11` can suggest a name.
fn split_into_names(text: &str, vocabulary: &Vocabulary, origin: Origin) -> Vec<String> {
    let words: Vec<&str> = text
        .split_whitespace()
        .take(MAX_NAMES * MAX_WORDS + 1)
        .collect();
    let mut rest = &words[..];
    let mut names = Vec::new();
    while !rest.is_empty() {
        let is_name = |length: &usize| {
            // `CH AD` is two country codes, and must not be read as Chad.
            let is_codes = *length > 1
                && rest[..*length]
                    .iter()
                    .all(|word| word.len() <= 3 && vocabulary.find(word).is_some());
            !is_codes && meanings(&rest[..*length].join(" "), vocabulary).is_some()
        };
        let length = match (1..=rest.len().min(MAX_WORDS)).rev().find(is_name) {
            Some(length) => length,
            None if origin == Origin::Given && words.len() <= 2 => return vec![words.join(" ")],
            None => 1,
        };
        names.push(rest[..length].join(" "));
        rest = &rest[length..];
    }
    names
}
