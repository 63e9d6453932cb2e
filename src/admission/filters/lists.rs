//! Black and white lists, and the lists of patterns and names.

use std::fmt::Display;

use super::pattern::{MAX_AUTOMATON_BYTES, Pattern, automaton};
use crate::model::shape::{Field, Shaped};

const MAX_PATTERNS: usize = 1_000;

const MAX_NAMES: usize = 300;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Mode {
    #[default]
    Black,
    White,
    Special,
}

/// A black list and a white list, and the mode that says how they combine.
pub struct Lists<T> {
    mode: Mode,
    black: Option<T>,
    white: Option<T>,
}

/// What a pair of lists says of a visitor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Passes,
    Refused,
    /// Passes, and skips the document's other filters.
    Special,
}

impl<T> Lists<T> {
    pub fn parse(
        field: &Field<'_>,
        parse_list: impl Fn(&str, &Field<'_>) -> Shaped<T>,
    ) -> Shaped<Self> {
        field.optional(|field| field.only_keys(&["mode", "black", "white"]))?;
        let modes = [
            ("black", Mode::Black),
            ("white", Mode::White),
            ("special", Mode::Special),
        ];
        Ok(Self {
            mode: field
                .get("mode")
                .optional(|mode| mode.choice(&modes))?
                .unwrap_or_default(),
            black: field
                .get("black")
                .optional(|list| parse_list("black", list))?,
            white: field
                .get("white")
                .optional(|list| parse_list("white", list))?,
        })
    }

    pub fn both(&self) -> impl Iterator<Item = &T> {
        self.black.iter().chain(&self.white)
    }

    pub fn standing(&self, is_in: impl Fn(&T) -> bool) -> Standing {
        let black = || self.black.as_ref().is_some_and(&is_in);
        let white = || self.white.as_ref().is_some_and(&is_in);
        match self.mode {
            Mode::Special if white() => Standing::Special,
            Mode::Special if black() => Standing::Refused,
            Mode::Black if black() && !white() => Standing::Refused,
            Mode::White if !white() || black() => Standing::Refused,
            _ => Standing::Passes,
        }
    }
}

/// Visits the entries of an array, or of one string split on white space. An error quotes the
/// entry.
pub fn each_entry<E: Display>(
    list: &Field<'_>,
    max: usize,
    visit: impl FnMut(&str) -> Result<(), E>,
) -> Shaped<()> {
    let mut take = entry_taker(list, max, visit);
    if let Ok(pasted) = list.text() {
        for entry in pasted.split_whitespace() {
            take(list, entry)?;
        }
    } else {
        for item in list.items()? {
            take(&item, &item.text_or_number()?)?;
        }
    }
    Ok(())
}

/// A function that takes a list's entries one by one, each with its place, up to `max`.
pub fn entry_taker<E: Display>(
    list: &Field<'_>,
    max: usize,
    mut visit: impl FnMut(&str) -> Result<(), E>,
) -> impl FnMut(&Field<'_>, &str) -> Shaped<()> {
    let mut count = 0;
    move |place, entry| {
        count += 1;
        if count > max {
            return Err(list.error(format_args!("must hold at most {max} entries")));
        }
        visit(entry).map_err(|problem| {
            place.error(format_args!(
                "has the entry \"{entry:.80}\", which {problem}"
            ))
        })
    }
}

/// Reads a list of regular expressions.
pub fn parse_patterns(list: &Field<'_>) -> Shaped<Pattern> {
    let too_complex = || list.error("is too complex as a whole");
    let mut texts = Vec::new();
    let mut bytes = 0;
    each_entry(list, MAX_PATTERNS, |text| {
        // Far past what fits together, the rest is not worth compiling.
        if bytes <= 4 * MAX_AUTOMATON_BYTES {
            bytes += automaton(text, false)?.memory_usage();
            texts.push(text.to_owned());
        }
        Ok::<(), String>(())
    })?;
    if bytes > 4 * MAX_AUTOMATON_BYTES {
        return Err(too_complex());
    }
    Pattern::any_of(&texts, false, bytes).ok_or_else(too_complex)
}

/// The names that are allowed, in any case. With none, all are.
pub struct Names(Vec<String>);

impl Names {
    pub fn parse(
        list: &Field<'_>,
        check: impl Fn(&str) -> Result<(), &'static str>,
    ) -> Shaped<Self> {
        let mut names = Vec::new();
        list.optional(|list| {
            each_entry(list, MAX_NAMES, |name| {
                check(name.trim())?;
                names.push(name.trim().to_owned());
                Ok::<(), &str>(())
            })
        })?;
        Ok(Self(names))
    }

    /// Whether a visitor passes. `spellings` gives its name, exactly and broadly.
    pub fn allows<'a>(&self, spellings: impl FnOnce() -> [Option<&'a str>; 2]) -> bool {
        let is_listed = |name: &str| {
            self.0
                .iter()
                .any(|allowed| allowed.eq_ignore_ascii_case(name))
        };
        self.0.is_empty() || spellings().into_iter().flatten().any(is_listed)
    }
}
