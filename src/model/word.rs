//! Keywords and categories.

use std::borrow::Borrow;
use std::fmt;
use std::str::FromStr;

use super::account::Line;
use super::schema::as_text;
use super::shape::{Field, Shaped};

const MAX_WORD_CHARS: usize = 100;
/// The most keywords or categories in one list.
pub const MAX_WORDS: usize = 200;

/// A keyword or a category, in the form in which it is compared. That ignores case, spacing and how an accent was typed.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Word(String);

impl Word {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns this category, and the one above it if it is an IAB code such as `IAB7-39`.
    pub fn with_parent(&self) -> impl Iterator<Item = &str> {
        let parent = self.0.split_once('-').filter(|_| self.is_iab_code());
        [self.as_str()]
            .into_iter()
            .chain(parent.map(|(code, _)| code))
    }

    /// Reads a list, in which each word is kept once.
    pub fn parse_list(field: &Field<'_>) -> Shaped<Vec<Self>> {
        if field.items()?.len() > MAX_WORDS {
            return Err(field.error(format_args!("must hold at most {MAX_WORDS} words")));
        }
        let words = indexmap::IndexSet::<Self>::from_iter(field.list(Field::parse)?);
        Ok(words.into_iter().collect())
    }

    pub fn join(words: &[Self]) -> String {
        Vec::from_iter(words.iter().map(Self::as_str)).join(", ")
    }

    fn is_iab_code(&self) -> bool {
        self.0
            .strip_prefix("iab")
            .is_some_and(|code| code.starts_with(|first: char| first.is_ascii_digit()))
    }
}

impl Borrow<str> for Word {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl FromStr for Word {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // Folding is repeated, so that a stored word reads back as it is.
        let word = text.parse::<Line>()?.folded().parse::<Line>()?.folded();
        if word.chars().count() > MAX_WORD_CHARS || word.contains(',') {
            return Err("must have at most 100 characters, and no comma");
        }
        Ok(Self(word))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

as_text!(Word as "Word");

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_category_includes_itself_in_any_case_and_an_iab_code_those_below_it() {
        let includes = |one: &str, other: &str| {
            let [one, other] = [one, other].map(|text| text.parse::<Word>().unwrap());
            other.with_parent().any(|name| name == one.as_str())
        };
        assert!(includes("Café  Bar", "CAFE\u{301} bar") && includes("iab7", "IAB7-39"));
        assert!(
            !includes("IAB1", "IAB12") && !includes("IAB7-39", "IAB7") && !includes("e", "e-bikes")
        );
    }
}
