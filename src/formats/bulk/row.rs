//! One row: its columns, and the rules for each value.

use std::borrow::Cow;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Serialize;

use crate::model::event::check_name;
use crate::model::event_type::{is_control_type, is_type_name};
use crate::model::identity::Identity;

const MAX_COUNT: u64 = 1_000_000_000;
const MAX_TYPE_BYTES: usize = 256;
const MAX_REFERRER_BYTES: usize = 16 << 10;

/// A column that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Type,
    Publisher,
    AdUnit,
    AdSlot,
    Referrer,
    Count,
}

/// A row's text, by [`Column`].
pub type Cells<'a> = [Cow<'a, str>; 6];

impl Column {
    /// The column that a header names. Only letters and digits count, in any case: `Ad Unit` is
    /// `ad_unit`.
    pub fn named(name: &str) -> Option<Self> {
        let plain: String = name
            .chars()
            .filter(|character| character.is_alphanumeric())
            .flat_map(char::to_lowercase)
            .collect();
        Some(match &*plain {
            "type" => Self::Type,
            "publisher" => Self::Publisher,
            "adunit" => Self::AdUnit,
            "adslot" => Self::AdSlot,
            "ref" => Self::Referrer,
            "count" => Self::Count,
            _ => return None,
        })
    }

    pub fn is_address(cell: &str) -> bool {
        tidy(cell).trim_matches('"').parse::<Identity>().is_ok()
    }
}

/// An event, and how many times it happened.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Row<'a> {
    #[serde(rename = "type")]
    pub event_type: String,
    publisher: Cow<'a, str>,
    #[serde(skip_serializing_if = "str::is_empty")]
    ad_unit: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    ad_slot: &'a str,
    #[serde(rename = "ref", skip_serializing_if = "str::is_empty")]
    referrer: &'a str,
    #[serde(skip)]
    pub count: u64,
}

/// A cell without the spaces around it, seen or not, and without the `="…"` that keeps a
/// spreadsheet from reading a number.
pub fn tidy(cell: &str) -> &str {
    let cell = cell.trim_matches(|character: char| {
        character.is_whitespace()
            || matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}')
    });
    cell.strip_prefix("=\"")
        .and_then(|text| text.strip_suffix('"'))
        .unwrap_or(cell)
}

impl<'a> Row<'a> {
    pub fn parse(cells: &'a Cells<'_>) -> Result<Self> {
        let [event_type, publisher, ad_unit, ad_slot, referrer, count] =
            cells.each_ref().map(|cell| tidy(cell));
        ensure!(
            referrer.len() <= MAX_REFERRER_BYTES,
            "ref is over {MAX_REFERRER_BYTES} bytes"
        );
        ensure!(
            !referrer.contains('\n'),
            "ref runs over several lines; is a quote left open?"
        );
        Ok(Self {
            event_type: type_of(event_type)?,
            publisher: publisher_of(publisher)?,
            ad_unit: name_of("adUnit", ad_unit)?,
            ad_slot: name_of("adSlot", ad_slot)?,
            referrer,
            count: count_of(count).with_context(|| format!("count is \"{count:.40}\""))?,
        })
    }
}

fn type_of(text: &str) -> Result<String> {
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

/// A publisher's address. The letter case is kept, since pricing rules see it.
fn publisher_of(text: &str) -> Result<Cow<'_, str>> {
    let text = text.trim_start_matches('\'');
    let address = text
        .strip_prefix("0X")
        .map_or(text.into(), |digits| Cow::from(format!("0x{digits}")));
    match address.parse::<Identity>() {
        Ok(_) => Ok(address),
        Err(_) if text.is_empty() => bail!("publisher is missing"),
        Err(_)
            if text
                .replace(',', ".")
                .parse::<f64>()
                .is_ok_and(f64::is_finite) =>
        {
            Err(turned_into_number("publisher", text))
        }
        Err(problem) => bail!("publisher is \"{text:.60}\", and {problem}"),
    }
}

fn name_of<'a>(column: &str, text: &'a str) -> Result<&'a str> {
    check_name(text).map_err(|problem| anyhow!("{column} {problem}"))?;
    let is_scientific = text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok();
    if is_scientific {
        Err(turned_into_number(column, text))
    } else {
        Ok(text)
    }
}

fn turned_into_number(column: &str, text: &str) -> anyhow::Error {
    anyhow!(
        "{column} is {text:.60}: a spreadsheet has turned it into a number; \
         format the column as text, and fill it in again"
    )
}

/// A number written out: `1.20E+02` is 120. `1.2E+03` is refused, since whatever wrote it may have
/// rounded.
fn without_exponent(text: &str) -> Result<Cow<'_, str>> {
    let parts = text
        .split_once(['e', 'E'])
        .and_then(|(digits, exponent)| Some((digits, exponent.parse().ok()?)));
    let Some((digits, exponent)) = parts else {
        return Ok(text.into());
    };
    let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let (moved, rest) = fraction
        .split_at_checked(exponent)
        .context("it may have been rounded; write out all its digits")?;
    ensure!(
        rest.bytes().all(|digit| digit == b'0'),
        "it must be a whole number"
    );
    Ok(format!("{whole}{moved}").into())
}

fn count_of(text: &str) -> Result<u64> {
    if text.is_empty() {
        return Ok(1);
    }
    let text = without_exponent(text)?;
    let plain: String = text
        .trim_start_matches('+')
        .chars()
        .filter(|character| !character.is_whitespace() && !"'’".contains(*character))
        .collect();
    let marks: Vec<char> = plain
        .chars()
        .filter(|character| ".,".contains(*character))
        .collect();
    let mut groups: Vec<&str> = plain.split(['.', ',']).collect();
    match (&marks[..], groups.last()) {
        ([_], Some(last)) if last.len() == 3 => {
            bail!("that mark may stand for thousands or for decimals; write the number without it")
        }
        // A last mark that is alone, or unlike the others, is a decimal point.
        ([others @ .., point], Some(last)) if !others.contains(point) => {
            ensure!(
                last.bytes().all(|digit| digit == b'0'),
                "it must be a whole number"
            );
            groups.pop();
        }
        _ => {}
    }
    let is_grouped = groups.iter().skip(1).all(|group| group.len() == 3);
    let count = groups
        .concat()
        .parse()
        .ok()
        .filter(|count| is_grouped && *count <= MAX_COUNT);
    count.with_context(|| format!("it must be a whole number from 0 to {MAX_COUNT}"))
}
