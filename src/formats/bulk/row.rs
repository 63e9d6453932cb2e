//! The rules for each value of a row.

use std::borrow::Cow;

use anyhow::{Result, anyhow, bail, ensure};
use serde::Serialize;

use crate::model::event::check_name;
use crate::model::event_type::{is_control_type, is_type_name};
use crate::model::identity::Identity;

const MAX_TYPE_BYTES: usize = 256;
const MAX_REFERRER_BYTES: usize = 16 << 10;

/// An event, as it is sent.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Event<'a> {
    #[serde(rename = "type")]
    pub event_type: &'a str,
    pub publisher: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    pub ad_unit: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    pub ad_slot: &'a str,
    #[serde(rename = "ref", skip_serializing_if = "str::is_empty")]
    pub referrer: &'a str,
}

/// Strips a cell of surrounding white space and invisible characters, and of the `="…"` wrapper that
/// stops a spreadsheet from treating text as a number.
pub fn tidy(cell: &str) -> &str {
    let cell = cell.trim_matches(|character: char| {
        character.is_whitespace()
            || matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}')
    });
    cell.strip_prefix("=\"")
        .and_then(|text| text.strip_suffix('"'))
        .unwrap_or(cell)
}

/// Returns whether a cell is only dashes, which stand for no value.
pub fn is_dash(cell: &str) -> bool {
    !cell.is_empty() && cell.chars().all(|character| "-–—".contains(character))
}

pub fn is_address(cell: &str) -> bool {
    tidy(cell)
        .trim_matches(['"', '\''])
        .parse::<Identity>()
        .is_ok()
}

pub fn referrer_of(text: &str) -> Result<&str> {
    ensure!(
        text.len() <= MAX_REFERRER_BYTES,
        "ref is over {MAX_REFERRER_BYTES} bytes"
    );
    ensure!(
        !text.contains('\n'),
        "ref runs over several lines; is a quote left open?"
    );
    Ok(text)
}

pub fn type_of(text: &str) -> Result<String> {
    let name = text.to_uppercase();
    ensure!(!name.is_empty(), "type is missing");
    ensure!(
        !is_control_type(&name),
        "{name} is a control event, and a file holds only events that are paid for"
    );
    ensure!(
        is_type_name(&name) && name.len() <= MAX_TYPE_BYTES,
        "type is \"{text:.40}\", which is not an event type such as IMPRESSION"
    );
    Ok(name)
}

/// Validates a publisher's address and returns it. The letter case is kept, since pricing rules see it.
pub fn publisher_of(text: &str) -> Result<Cow<'_, str>> {
    let text = text.trim_start_matches('\'');
    let address = text
        .strip_prefix("0X")
        .map_or(text.into(), |digits| Cow::from(format!("0x{digits}")));
    let Err(problem) = address.parse::<Identity>() else {
        return Ok(address);
    };
    ensure!(!text.is_empty(), "publisher is missing");
    let number = text.replace(',', ".").parse::<f64>();
    if number.is_ok_and(f64::is_finite) {
        return Err(turned_into_number("publisher", text));
    }
    ensure!(
        address.starts_with("0x"),
        "publisher is \"{text:.60}\", which is no address, and not a name in a --publishers file"
    );
    bail!("publisher is \"{text:.60}\", and {problem}")
}

pub fn name_of<'a>(column: &str, text: &'a str) -> Result<&'a str> {
    check_name(text).map_err(|problem| anyhow!("{column} {problem}"))?;
    check_not_rounded(column, text)?;
    Ok(text)
}

/// Fails for a long id that a spreadsheet has rounded, as in `1.38412E+11`.
pub fn check_not_rounded(column: &str, text: &str) -> Result<()> {
    if text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok() {
        return Err(turned_into_number(column, text));
    }
    Ok(())
}

fn turned_into_number(column: &str, text: &str) -> anyhow::Error {
    anyhow!(
        "{column} is {text:.60}: a spreadsheet has turned it into a number; \
         format the column as text, and fill it in again"
    )
}
