//! Counts, as spreadsheets and reports write them.

use std::borrow::Cow;

use anyhow::{Context, Result, ensure};

pub const MAX_COUNT: u64 = 1_000_000_000;

/// The decimal mark that a file probably has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// The mark is a point, as assumed for JSON, workbooks and comma-separated files.
    Point,
    /// The mark is a comma, as assumed for semicolon-separated files.
    Comma,
    Unknown,
}

/// Reads a whole number of at most `max`.
pub fn parse_count(text: &str, decimal: DecimalMark, max: u64) -> Result<u64> {
    let wrong = || format!("it must be a whole number from 0 to {max}");
    if let Ok(count) = text.parse() {
        ensure!(count <= max, wrong());
        return Ok(count);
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
    match (&marks[..], &groups[..]) {
        ([mark], [first, last]) if last.len() == 3 => ensure!(
            is_thousands_mark(*mark, first, last, decimal),
            "its separator could mark thousands or decimals; write the number without it"
        ),
        // A last mark that is alone, or unlike the others, is a decimal point.
        ([others @ .., point], [.., last]) if !others.contains(point) => {
            ensure!(
                last.bytes().all(|digit| digit == b'0'),
                "it must be a whole number"
            );
            groups.pop();
        }
        _ => {}
    }
    // The Indian system has two digits in every group but the last, so middle groups may have two or three.
    let is_grouped = match &groups[..] {
        [_, middle @ .., last] => {
            last.len() == 3 && middle.iter().all(|group| matches!(group.len(), 2 | 3))
        }
        _ => true,
    };
    let count = groups.concat().parse().ok();
    count
        .filter(|count| is_grouped && *count <= max)
        .with_context(wrong)
}

/// Returns whether a single mark followed by three digits must be a thousands separator. Read as a
/// decimal, `1,200` is not a whole number and so cannot be a count, but `1,000` can, which makes it
/// ambiguous.
fn is_thousands_mark(mark: char, first: &str, last: &str, decimal: DecimalMark) -> bool {
    if first.is_empty() || first.len() > 3 || first.starts_with('0') {
        return false;
    }
    match (mark, decimal) {
        ('.', DecimalMark::Point) => false,
        ('.', DecimalMark::Unknown) | (',', DecimalMark::Comma) => last != "000",
        _ => true,
    }
}

/// Expands scientific notation, so that `1.20E+02` becomes `120`. `1.2E+03` is refused, since the
/// program that wrote it may have rounded it.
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
