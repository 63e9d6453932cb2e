//! The kinds of value that a column holds.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::dates::{DateOrder, Written};
use super::row::is_dash;
use super::short_hash::ShortHash;

/// The cells by which programs say that they have no value.
const PLACEHOLDERS: [&str; 11] = [
    "n/a", "na", "nan", "null", "none", "inf", "infinity", "∞", "#n/a", "#div/0!", "#value!",
];

/// Matches a cell that is one number, with at most a short unit on either side.
static NUMBER: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let unit = r"[\p{Sc}%‰<>~≈+−()\s-]*(?:\pL{1,3}\.?)?[\p{Sc}%‰+−()\s-]*";
    Regex::new(&format!(
        r"^(?<before>{unit})(?<digits>\.?\d+(?:[.,٫'’\s]\d+)*)(?<after>{unit})$"
    ))
    .ok()
});
static CURRENCY_SIGN: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"\p{Sc}").ok());
/// Matches a whole number as a spreadsheet may write an id back: with groups of digits, or with a fraction of zeros.
static REWRITTEN_NUMBER: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"^(?:([0-9]{1,3}(?:,[0-9]{3})+)|([0-9]+)(?:\.0+)?)$").ok());
static AD_SIZE: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"^[0-9]+ ?[x×] ?[0-9]").ok());

/// What a cell is compared by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CellValue {
    Text(ShortHash),
    /// A date, and the hash of its time of day unless that is midnight.
    Date(Written, Option<ShortHash>),
}

/// Which kinds of value have been seen in a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Contents {
    /// Fractions, percentages or money, which no id looks like.
    pub measures: bool,
    /// Whole numbers and other values that might be figures and might be ids.
    pub numbers: bool,
    pub days: bool,
    pub months: bool,
    /// Days such as `1/2/2026`, which may have the month or the day first.
    pub unordered_days: bool,
    /// Days such as `12/31/2026`.
    pub month_first: bool,
    /// Days such as `31/12/2026`.
    pub day_first: bool,
    pub text: bool,
}

impl Contents {
    /// Notes the kind of a cell that is not blank, and returns what it is compared by. `is_of_dates` says whether the
    /// header makes a number a spreadsheet's date.
    pub fn add(&mut self, cell: &str, is_of_dates: bool) -> CellValue {
        let serial = || Written::of_serial(cell).filter(|_| is_of_dates);
        if let Some((date, time)) = date_and_time(cell).or_else(|| Some((serial()?, ""))) {
            *self.kind_of_date(date) = true;
            return CellValue::Date(date, time_of_day(time));
        }
        let is_placeholder = PLACEHOLDERS
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word));
        if !is_placeholder && !is_dash(cell) {
            *self.kind_of(cell) = true;
        }
        CellValue::Text(ShortHash::of(&as_saved_anywhere(cell)))
    }

    fn kind_of_date(&mut self, date: Written) -> &mut bool {
        match date {
            Written::Plain(period) if period.days() == 1 => &mut self.days,
            Written::Plain(_) => &mut self.months,
            Written::Unordered { first: 13.., .. } => &mut self.day_first,
            Written::Unordered { second: 13.., .. } => &mut self.month_first,
            Written::Unordered { .. } => &mut self.unordered_days,
        }
    }

    fn kind_of(&mut self, cell: &str) -> &mut bool {
        let matches = |pattern: &Option<Regex>| {
            pattern
                .as_ref()
                .is_some_and(|pattern| pattern.is_match(cell))
        };
        let Some(parts) = NUMBER.as_ref().and_then(|number| number.captures(cell)) else {
            // Text that begins with a number may be a duration or an amount, as `1 min 5 sec` is.
            let first = cell.chars().find(|one| one.is_alphanumeric());
            let is_number = first.is_some_and(char::is_numeric) && !matches(&AD_SIZE);
            return if is_number {
                &mut self.numbers
            } else {
                &mut self.text
            };
        };
        let letters_of =
            |unit: &str| String::from_iter(unit.chars().filter(|one| one.is_alphabetic()));
        let (before, after) = (letters_of(&parts["before"]), letters_of(&parts["after"]));
        let may_be_unit = before.is_empty()
            || (before.len() == 3 && before.bytes().all(|one| one.is_ascii_uppercase()));
        // A number with three points is more likely an IP address or a version.
        let digits = &parts["digits"];
        let is_decimal = digits.contains(['.', ',', '٫']) && digits.matches('.').count() < 3;
        // `50% off` and `Top 10%` are names.
        let is_share = cell.contains(['%', '‰']) && before.is_empty() && after.is_empty();
        let is_money = matches(&CURRENCY_SIGN) && after.is_empty();
        if is_share || is_money || (is_decimal && may_be_unit) {
            &mut self.measures
        } else if is_decimal || may_be_unit {
            &mut self.numbers
        } else {
            &mut self.text
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.measures |= other.measures;
        self.numbers |= other.numbers;
        self.days |= other.days;
        self.months |= other.months;
        self.unordered_days |= other.unordered_days;
        self.month_first |= other.month_first;
        self.day_first |= other.day_first;
        self.text |= other.text;
    }

    pub fn has_days(self) -> bool {
        self.days || self.unordered_days || self.month_first || self.day_first
    }

    pub fn has_dates(self) -> bool {
        self.has_days() || self.months
    }

    /// Returns the order of days such as `1/2/2026`, if the others show it.
    pub fn date_order(self) -> Option<DateOrder> {
        match (self.month_first, self.day_first) {
            (true, false) => Some(DateOrder::MonthFirst),
            (false, true) => Some(DateOrder::DayFirst),
            _ => None,
        }
    }

    /// Whether one day may be there in two spellings that cannot be matched.
    pub fn has_mixed_dates(self) -> bool {
        let has_other_form = self.days || self.month_first || self.day_first;
        let is_order_needed = self.unordered_days && has_other_form && self.date_order().is_none();
        is_order_needed || (self.has_dates() && (self.measures || self.numbers || self.text))
    }
}

/// Returns one spelling for a number or a truth value that spreadsheets write in several.
fn as_saved_anywhere(cell: &str) -> Cow<'_, str> {
    if cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false") {
        return cell.to_lowercase().into();
    }
    let parts = REWRITTEN_NUMBER
        .as_ref()
        .and_then(|number| number.captures(cell));
    match parts.and_then(|parts| parts.get(1).or(parts.get(2))) {
        Some(digits) => digits
            .as_str()
            .trim_start_matches('0')
            .replace(',', "")
            .into(),
        None => cell.into(),
    }
}

/// Returns the hash of a time such as `13:00:00` or `1:00 PM`, or `None` for midnight.
fn time_of_day(text: &str) -> Option<ShortHash> {
    let (hour, rest) = text.split_once(':')?;
    let mut hour: u8 = hour.parse().ok()?;
    let rest = rest.to_ascii_uppercase();
    if rest.ends_with("AM") || rest.ends_with("PM") {
        hour = hour % 12 + if rest.ends_with("PM") { 12 } else { 0 };
    }
    let rest = rest
        .trim_end_matches(['A', 'P', 'M', 'Z', ' '])
        .trim_end_matches(".000")
        .trim_end_matches(":00");
    (hour != 0 || rest != "00").then(|| ShortHash::of(&format!("{hour}:{rest}")))
}

/// Splits a cell that is a date into that and its time of day, if it has one.
fn date_and_time(cell: &str) -> Option<(Written, &str)> {
    let without_weekday = || {
        cell.split_once(", ")
            .filter(|(word, _)| word.ends_with("day") || word.len() == 3)
    };
    let (date, rest) =
        Written::at_start(cell).or_else(|| Written::at_start(without_weekday()?.1))?;
    let time = rest.trim_start_matches(['T', ' ', ',']);
    let is_time = time
        .split_once(':')
        .is_some_and(|(hour, _)| hour.parse::<u8>().is_ok());
    (is_time || rest.is_empty()).then_some((date, time))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_is_judged_by_its_form() {
        let none = Contents::default();
        for (cells, expected) in [
            (
                "1.20|1,20|61.0%|< 10 %|$3|12 €|US$1.20|EUR 1,20|1,20 zł|1,200|-0.5|(1.20)|1.2K|CHF 1'200.00|.5|R$ 5",
                Contents {
                    measures: true,
                    ..none
                },
            ),
            (
                "400|007|12 kr|EUR 12|0:01:23|1m 23s|5.9E+09|v1.2|-3|192.0.2.100|1 200|50% off|1 min 5 sec|12.50 Euro|▲ 5%",
                Contents {
                    numbers: true,
                    ..none
                },
            ),
            (
                "DE|Ad 1|A1|300x250|Spring sale|Top 10%|gap-0",
                Contents { text: true, ..none },
            ),
            (
                "2026-12-04|20261204|Dec 4, 2026|2026-12-04T09:00:00Z",
                Contents { days: true, ..none },
            ),
            (
                "12/4/26|4/12/2026 9:00",
                Contents {
                    unordered_days: true,
                    ..none
                },
            ),
            (
                "2026-12|Dec 2026",
                Contents {
                    months: true,
                    ..none
                },
            ),
            ("--|N/A|∞|#DIV/0!", none),
        ] {
            for cell in cells.split('|') {
                let mut contents = none;
                contents.add(cell, false);
                assert_eq!(contents, expected, "{cell}");
            }
        }
    }

    #[test]
    fn what_a_spreadsheet_respells_is_still_the_same_value() {
        let value = |cell| Contents::default().add(cell, true);
        for spellings in [
            "2026-12-04|20261204|4 Dec 2026|04.12.2026|2026-12-04 00:00:00|46360|Friday, December 4, 2026",
            "12/04/2026|12/4/26",
            "2026-12-04T09:00:00Z|2026-12-04 9:00|2026-12-04 9:00:00 AM",
            "2026-12-04 13:00|2026-12-04 1:00 PM",
            "007123|7123|7,123|7123.0",
            "true|TRUE",
            "Österreich|O\u{308}sterreich",
        ] {
            let values = Vec::from_iter(spellings.split('|').map(value));
            assert!(values.iter().all(|one| *one == values[0]), "{spellings}");
        }
        assert_ne!(value("2026-12-04 09:00"), value("2026-12-04"));
        assert_ne!(value("2026-12-04 10:00"), value("2026-12-04 01:00"));
    }
}
