//! Flags whose value is a list.

use std::fmt::Display;
use std::str::FromStr;

use crate::model::site::Hostname;

/// Values that are separated by commas. An empty text is an empty list.
#[derive(Clone)]
pub struct List<T>(Vec<T>);

impl<T: Clone + PartialEq> List<T> {
    /// Returns the values of a flag that may repeat, each once, or `None` if the flag was not given.
    pub fn join(given: &[Self]) -> Option<Vec<T>> {
        let mut all = Vec::new();
        for value in given.iter().flat_map(|list| &list.0) {
            if !all.contains(value) {
                all.push(value.clone());
            }
        }
        (!given.is_empty()).then_some(all)
    }
}

impl<T: FromStr<Err: Display>> FromStr for List<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse_with(text, str::parse)
    }
}

pub fn parse_sites(text: &str) -> Result<List<Hostname>, String> {
    parse_with(text, Hostname::parse_whole_site)
}

fn parse_with<T, E: Display>(
    text: &str,
    parse: fn(&str) -> Result<T, E>,
) -> Result<List<T>, String> {
    let items = text
        .split([',', '\n'])
        .map(str::trim)
        .filter(|item| !item.is_empty());
    let read = |item| parse(item).map_err(|problem| format!("{item:?} {problem}"));
    items.map(read).collect::<Result<_, _>>().map(List)
}
