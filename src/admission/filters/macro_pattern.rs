//! A pattern with macros, compiled once.
//!
//! Compiling the pattern again with each event's macro values would take milliseconds. Instead each macro is a capture
//! group in the automaton, and a search that enters the group compares the input with the macro's value and skips past
//! it. No regex crate can do that, so this file runs the automaton itself.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};

use regex_automata::PatternID;
use regex_automata::nfa::thompson::{NFA, State};
use regex_automata::util::primitives::StateID;

use super::pattern::{PatternSize, automaton};

/// A regular expression with placeholders, which are filled with literal text for each search.
pub struct MacroPattern {
    automaton: NFA,
    /// The capture slot that marks the start of each macro's group.
    slots: Vec<usize>,
}

impl MacroPattern {
    /// Returns the regex syntax that stands for the macro at `index`. A search tests whether its `x` also matches `X`,
    /// to learn whether case is ignored at that point of the pattern.
    pub fn placeholder(index: usize) -> String {
        format!("(?<m_{index}>x)")
    }

    /// Compiles a pattern that has `macros` placeholders. The error is a phrase that the caller puts after "which".
    pub fn new(text: &str, macros: usize, ignore_case: bool) -> Result<Self, String> {
        let automaton = automaton(text, ignore_case)?;
        let groups = automaton.group_info();
        let slot_of = |index| {
            let group = groups.to_index(PatternID::ZERO, &format!("m_{index}"))?;
            groups.slot(PatternID::ZERO, group)
        };
        let slots = (0..macros).map(slot_of).collect::<Option<_>>();
        let slots = slots.ok_or("has a macro where none is allowed, such as between [ and ]")?;
        Ok(Self { automaton, slots })
    }

    pub fn size(&self) -> PatternSize {
        let bytes = self.automaton.memory_usage();
        PatternSize {
            automaton_bytes: bytes,
            memory_bytes: bytes,
        }
    }

    /// Returns whether the pattern matches anywhere in `text`. `fills` holds the value of each macro.
    pub fn is_match(&self, text: &str, fills: &[Cow<'_, str>]) -> bool {
        // This maps a later offset in the text to the states that resume there, after skipping a macro's value.
        let mut ahead: BTreeMap<usize, Vec<StateID>> = BTreeMap::new();
        let mut seen = HashSet::with_hasher(foldhash::fast::RandomState::default());
        let mut here = Vec::new();
        let mut next = Vec::new();
        for at in 0..=text.len() {
            here.append(&mut next);
            here.extend(ahead.remove(&at).unwrap_or_default());
            if text.is_char_boundary(at) {
                here.push(self.automaton.start_anchored());
            }
            seen.clear();
            while let Some(id) = here.pop() {
                if !seen.insert(id) {
                    continue;
                }
                match self.automaton.state(id) {
                    State::Match { .. } => return true,
                    State::Union { alternates } => here.extend(alternates),
                    State::BinaryUnion { alt1, alt2 } => here.extend([alt1, alt2]),
                    State::Look { look, next } => {
                        let matcher = self.automaton.look_matcher();
                        if matcher.matches(*look, text.as_bytes(), at) {
                            here.push(*next);
                        }
                    }
                    State::Capture { next, slot, .. } => {
                        let Some(fill) = self.fill_at(slot.as_usize(), fills) else {
                            here.push(*next);
                            continue;
                        };
                        match self.leap(*next, text.get(at..).unwrap_or_default(), fill) {
                            Some((0, after)) => here.push(after),
                            Some((length, after)) => {
                                ahead.entry(at + length).or_default().push(after)
                            }
                            None => {}
                        }
                    }
                    _ => {
                        let byte = text.as_bytes().get(at);
                        next.extend(byte.and_then(|byte| self.step(id, *byte)));
                    }
                }
            }
        }
        false
    }

    fn fill_at<'f>(&self, slot: usize, fills: &'f [Cow<'_, str>]) -> Option<&'f str> {
        let index = self.slots.iter().position(|own| *own == slot)?;
        fills.get(index).map(AsRef::as_ref)
    }

    /// If `text` begins with `fill`, returns the number of bytes that matched and the state after the placeholder.
    fn leap(&self, placeholder: StateID, text: &str, fill: &str) -> Option<(usize, StateID)> {
        let ignores_case = self.step(placeholder, b'X').is_some();
        let mut rest = text.chars();
        for wanted in fill.chars() {
            let found = rest.next()?;
            if found != wanted && !(ignores_case && differ_only_in_case(found, wanted)) {
                return None;
            }
        }
        let length = text.len() - rest.as_str().len();
        Some((length, self.step(placeholder, b'x')?))
    }

    fn step(&self, from: StateID, byte: u8) -> Option<StateID> {
        match self.automaton.state(from) {
            State::ByteRange { trans } => trans.matches_byte(byte).then_some(trans.next),
            State::Sparse(transitions) => transitions.matches_byte(byte),
            State::Dense(transitions) => transitions.matches_byte(byte),
            _ => None,
        }
    }
}

fn differ_only_in_case(one: char, other: char) -> bool {
    one.to_lowercase().eq(other.to_lowercase()) || one.to_uppercase().eq(other.to_uppercase())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// The fragments that test patterns are built from. `@` stands for a macro.
    const PIECES: [&str; 16] = [
        "@", "@", "@*", "@{2}", "(@|b)+", "(?i:@)", "(?-i:@)", "a", "é", ".", "[ab]?", "^", "$",
        r"\b", "|", ".*",
    ];

    proptest! {
        #![proptest_config(seeded(600))]

        #[test]
        fn it_agrees_with_compiling_the_filled_text(
            pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 1..5),
            fill in prop::collection::vec(prop::sample::select(vec!["a", "B", "é", "."]), 0..3),
            texts in prop::collection::vec(
                prop::collection::vec(prop::sample::select(vec!["a", "A", "b", "B", "é", "É", ".", "x"]), 0..6),
                20,
            ),
            ignore_case: bool,
        ) {
            let template = pieces.concat();
            let fill = fill.concat();
            let macros = template.matches('@').count();
            let with_placeholders = (0..macros)
                .fold(template.clone(), |text, index| text.replacen('@', &MacroPattern::placeholder(index), 1));
            let ours = MacroPattern::new(&with_placeholders, macros, ignore_case).unwrap();
            let filled = template.replace('@', &format!("(?:{})", regex::escape(&fill)));
            let theirs = regex::RegexBuilder::new(&filled).case_insensitive(ignore_case).build().unwrap();
            let fills = vec![Cow::from(fill); macros];
            for text in texts.iter().map(|text| text.concat()) {
                prop_assert_eq!(ours.is_match(&text, &fills), theirs.is_match(&text), "{} in {}", filled, text);
            }
        }
    }
}
