//! Black and white lists, and the lists of patterns and names.

use std::fmt::Display;

use super::origin::Origin;
use super::pattern::{MAX_AUTOMATON_BYTES, Pattern, automaton};
use crate::model::shape::{Field, Shaped};

const MAX_PATTERNS: usize = 1_000;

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

/// The result of checking a visitor against a black list and a white list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListMatch {
    Passes,
    Refused,
    /// The visitor passes, and skips the document's other filters.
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

    /// Whether everything passes, whatever it is.
    pub fn is_off(&self) -> bool {
        self.mode != Mode::White && self.both().next().is_none()
    }

    pub fn check(&self, is_in: impl Fn(&T) -> bool) -> ListMatch {
        let black = || self.black.as_ref().is_some_and(&is_in);
        let white = || self.white.as_ref().is_some_and(&is_in);
        match self.mode {
            Mode::Special if white() => ListMatch::Special,
            Mode::Special if black() => ListMatch::Refused,
            Mode::Black if black() && !white() => ListMatch::Refused,
            Mode::White if !white() || black() => ListMatch::Refused,
            _ => ListMatch::Passes,
        }
    }
}

/// Visits the strings of an array, or the one string that was pasted in its place.
pub fn each_text(
    list: &Field<'_>,
    mut visit: impl FnMut(&Field<'_>, &str) -> Shaped<()>,
) -> Shaped<()> {
    if let Ok(pasted) = list.text() {
        return visit(list, pasted);
    }
    for item in list.items()? {
        visit(&item, &item.text_or_number()?)?;
    }
    Ok(())
}

/// Returns the trimmed lines of pasted text, skipping blank ones.
pub fn lines(pasted: &str) -> impl Iterator<Item = &str> {
    let lines = pasted.trim_start_matches('\u{feff}').split(['\r', '\n']);
    lines.map(str::trim).filter(|line| !line.is_empty())
}

/// Returns a function that passes each entry of a list to `visit`, and fails after `max` entries. Its first argument is
/// the field that the entry came from, which is named in errors.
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

/// Parses a list of regular expressions. Pasted text is split at line breaks, or at spaces if it has no line breaks.
pub fn parse_patterns(list: &Field<'_>, origin: Origin) -> Shaped<Pattern> {
    let Ok(pasted) = list.text() else {
        return compile_patterns(list, |take| each_text(list, take));
    };
    let by_words = || {
        compile_patterns(list, |take| {
            pasted
                .split_whitespace()
                .try_for_each(|word| take(list, word))
        })
    };
    if !pasted.contains(['\r', '\n']) {
        return by_words();
    }
    match compile_patterns(list, |take| {
        lines(pasted).try_for_each(|line| take(list, line))
    }) {
        // A stored list may have been accepted by an older version, which split at all white space.
        Err(_) if origin == Origin::Stored => by_words(),
        compiled => compiled,
    }
}

/// A callback that receives one entry of a list, and the field that the entry came from.
type Taker<'t> = &'t mut dyn FnMut(&Field<'_>, &str) -> Shaped<()>;

fn compile_patterns(
    list: &Field<'_>,
    each_entry: impl FnOnce(Taker<'_>) -> Shaped<()>,
) -> Shaped<Pattern> {
    let too_complex = || list.error("is too complex as a whole");
    let mut texts = Vec::new();
    let mut bytes = 0;
    each_entry(&mut entry_taker(list, MAX_PATTERNS, |text| {
        // Once the patterns are far too large to be compiled together, compiling the rest would be wasted work.
        if bytes <= 4 * MAX_AUTOMATON_BYTES {
            bytes += automaton(text, false)?.memory_usage();
            texts.push(text.to_owned());
        }
        Ok::<(), String>(())
    }))?;
    if bytes > 4 * MAX_AUTOMATON_BYTES {
        return Err(too_complex());
    }
    Pattern::any_of(&texts, false, bytes).ok_or_else(too_complex)
}
