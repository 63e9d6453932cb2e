//! The kinds of value that a column holds.

use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::dates::Written;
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
/// Matches a time or a duration such as `0:01:23` or `1m 23s`, and a number such as `5.9E+09` that may be a spoiled id.
static OTHER_NUMBER: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"^(?:\d+(?::\d\d)+(?:\.\d+)?|(?:\d+ ?[dhms] ?)+|-?[\d.,]+[eE][-+]\d+)$").ok()
});

/// Which kinds of value have been seen in a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Contents {
    /// Fractions, percentages or money, which no id looks like.
    pub measures: bool,
    /// Whole numbers and other values that might be figures and might be ids.
    pub numbers: bool,
    pub days: bool,
    /// Days such as `1/2/2026`, which cannot be compared with days in another form.
    pub unordered_days: bool,
    pub months: bool,
    pub text: bool,
}

impl Contents {
    /// Notes the kind of a cell that is not blank, and returns the hash by which it is compared.
    pub fn add(&mut self, cell: &str) -> ShortHash {
        if let Some((date, time)) = date_and_time(cell) {
            match date {
                Written::Day(_) => self.days = true,
                Written::Unordered { .. } => self.unordered_days = true,
                Written::Month(_) => self.months = true,
            }
            return ShortHash::of(&(date.canonical() + time));
        }
        let is_placeholder = PLACEHOLDERS
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word));
        if !is_placeholder && !is_dash(cell) {
            *self.kind_of(cell) = true;
        }
        ShortHash::of(cell)
    }

    fn kind_of(&mut self, cell: &str) -> &mut bool {
        let matches = |pattern: &Option<Regex>| {
            pattern
                .as_ref()
                .is_some_and(|pattern| pattern.is_match(cell))
        };
        if cell.bytes().all(|byte| byte.is_ascii_digit()) || matches(&OTHER_NUMBER) {
            return &mut self.numbers;
        }
        let Some(parts) = NUMBER.as_ref().and_then(|number| number.captures(cell)) else {
            return &mut self.text;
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
        self.unordered_days |= other.unordered_days;
        self.months |= other.months;
        self.text |= other.text;
    }

    pub fn has_days(self) -> bool {
        self.days || self.unordered_days
    }

    pub fn has_dates(self) -> bool {
        self.has_days() || self.months
    }

    /// Whether there are dates beside values of another kind or form, so that one day may be there in two spellings.
    pub fn has_mixed_dates(self) -> bool {
        let kinds = [
            self.measures,
            self.numbers,
            self.days,
            self.unordered_days,
            self.months,
            self.text,
        ];
        self.has_dates() && kinds.into_iter().filter(|is_there| *is_there).count() > 1
    }
}

/// Splits a cell that is a date into that and its time of day, which is empty for midnight.
fn date_and_time(cell: &str) -> Option<(Written, &str)> {
    let (date, rest) = Written::at_start(cell)?;
    let time = rest.trim_start_matches(['T', ' ', ',']);
    if time.bytes().all(|byte| b"0:.Z".contains(&byte)) {
        return Some((date, ""));
    }
    let (hour, _) = time.split_once(':')?;
    hour.parse::<u8>().ok().map(|_| (date, time))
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
                "400|007|12 kr|EUR 12|0:01:23|1m 23s|5.9E+09|v1.2|-3|192.0.2.100|1 200|50% off",
                Contents {
                    numbers: true,
                    ..none
                },
            ),
            (
                "DE|Ad 1|A1|300x250|Spring sale|Top 10%|gap-0|2026-12-04 sale",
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
                contents.add(cell);
                assert_eq!(contents, expected, "{cell}");
            }
        }
    }

    #[test]
    fn a_day_has_one_hash_in_every_form_whose_order_is_known() {
        let hash = |cell| Contents::default().add(cell);
        for cell in [
            "20261204",
            "4 Dec 2026",
            "04.12.2026",
            "2026-12-04 00:00:00",
        ] {
            assert_eq!(hash(cell), hash("2026-12-04"), "{cell}");
        }
        assert_eq!(hash("12/04/2026"), hash("12/4/26"));
        assert_ne!(hash("2026-12-04 09:00"), hash("2026-12-04"));
    }
}
