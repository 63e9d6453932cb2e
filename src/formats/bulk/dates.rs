//! Dates, as reports and spreadsheets write them.

use std::fmt;
use std::ops::Range;
use std::sync::LazyLock;

use jiff::civil::Date;
use regex::{Captures, Regex};
use serde::{Deserialize, Serialize};

use crate::model::time::{DAY, UnixMs};

const MONTHS: &str = "jan feb mar apr may jun jul aug sep oct nov dec";
pub const MONTH_NAME: &str = "(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|apr(?:il)?|may|ju[nl][eyi]?|aug(?:ust)?\
    |sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)";

/// The ways to write a date, in order of preference. `y`, `m` and `d` are the year, month and day, and `a` and `b` are
/// a day and a month in an unknown order.
const FORMS: [&str; 9] = [
    r"(?<y>YEAR)[-/.年] ?(?<m>\d\d?)[-/.月] ?(?<d>\d\d?)日?",
    r"(?<y>20\d\d)(?<m>\d\d)(?<d>\d\d)",
    r"(?<d>\d\d?)\. ?(?<m>\d\d?)\. ?(?<y>YEAR|\d\d)",
    r"(?<a>\d\d?)[-/](?<b>\d\d?)[-/](?<y>YEAR|\d\d)",
    r"(?<m>NAME)\.? (?<d>\d\d?)(?:st|nd|rd|th)?,? (?<y>YEAR)",
    r"(?<d>\d\d?)(?:st|nd|rd|th|\.)?[ -](?<m>NAME)\.?[ -](?<y>YEAR|\d\d)",
    r"(?<m>NAME)\.?,? (?<y>YEAR)",
    r"(?<y>YEAR)[-/](?<m>\d\d)",
    r"(?<m>\d\d?)[/.](?<y>20[2-9]\d)",
];

/// Each of [`FORMS`], which matches at the start of a text if no digit follows.
static PATTERNS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let compile = |form: &str| {
        let form = form
            .replace("YEAR", r"(?:19|20)\d\d")
            .replace("NAME", MONTH_NAME);
        Regex::new(&format!(r"(?i)^(?<all>{form})(?:[^0-9]|$)").replace(r"\d", "[0-9]")).ok()
    };
    FORMS.into_iter().filter_map(compile).collect()
});

/// A date in a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Written {
    /// A day or a whole month.
    Plain(Period),
    /// A day such as `1/2/2026`, whose form does not tell whether the month comes first.
    Unordered { year: i16, first: i8, second: i8 },
}

/// The order of the first two numbers in a date such as `1/2/2026`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    MonthFirst,
    DayFirst,
}

/// A run of whole days. Its first and its last day are counted from 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Period {
    pub first: i32,
    pub last: i32,
}

impl Written {
    /// Returns the date at the start of a text, and the text after it.
    pub fn at_start(text: &str) -> Option<(Self, &str)> {
        PATTERNS.iter().find_map(|pattern| {
            let parts = pattern.captures(text)?;
            Some((Self::of(&parts)?, &text[parts.name("all")?.end()..]))
        })
    }

    /// Returns each date in a text, with its place there.
    pub fn all_in(text: &str) -> Vec<(Self, Range<usize>)> {
        let mut found: Vec<(Self, Range<usize>)> = Vec::new();
        let mut previous = ' ';
        for (start, character) in text.char_indices() {
            let is_free = found.last().is_none_or(|(_, place)| place.end <= start);
            if is_free
                && !previous.is_ascii_alphanumeric()
                && let Some((date, rest)) = Self::at_start(&text[start..])
            {
                found.push((date, start..text.len() - rest.len()));
            }
            previous = character;
        }
        found
    }

    fn of(parts: &Captures<'_>) -> Option<Self> {
        let number = |name: &str| parts.name(name)?.as_str().parse::<i8>().ok();
        let year = match parts["y"].parse().ok()? {
            short @ ..100 => 2000 + short,
            year => year,
        };
        if let (Some(first), Some(second)) = (number("a"), number("b")) {
            let date = Self::Unordered {
                year,
                first,
                second,
            };
            let period = date
                .period(DateOrder::MonthFirst)
                .or(date.period(DateOrder::DayFirst));
            return period.map(|_| date);
        }
        let month = number("m").or_else(|| month_named(&parts["m"]))?;
        let Some(day) = number("d") else {
            let first = Date::new(year, month, 1).ok()?;
            return Some(Self::Plain(
                Period::of(first).joined(Period::of(first.last_of_month())),
            ));
        };
        Some(Self::Plain(Period::of(Date::new(year, month, day).ok()?)))
    }

    /// Reads the number that a spreadsheet keeps for a day of this century.
    pub fn of_serial(text: &str) -> Option<Self> {
        const SERIAL_OF_1970: i32 = 25_569;
        let serial @ 36_526..73_051 = text.parse().ok()? else {
            return None;
        };
        let day = serial - SERIAL_OF_1970;
        Some(Self::Plain(Period {
            first: day,
            last: day,
        }))
    }

    /// Returns the days that this stands for, or `None` if it cannot be read in that order.
    pub fn period(self, order: DateOrder) -> Option<Period> {
        let day = match (self, order) {
            (Self::Plain(period), _) => return Some(period),
            (
                Self::Unordered {
                    year,
                    first,
                    second,
                },
                DateOrder::MonthFirst,
            ) => Date::new(year, first, second),
            (
                Self::Unordered {
                    year,
                    first,
                    second,
                },
                DateOrder::DayFirst,
            ) => Date::new(year, second, first),
        };
        day.ok().map(Period::of)
    }
}

impl Period {
    fn of(date: Date) -> Self {
        let day = (date - Date::constant(1970, 1, 1)).get_days();
        Self {
            first: day,
            last: day,
        }
    }

    /// Returns the day in UTC that holds this instant.
    pub fn day_of(time: UnixMs) -> Self {
        let day = time.0.div_euclid(DAY.as_millis() as i64) as i32;
        Self {
            first: day,
            last: day,
        }
    }

    /// Returns the shortest period that holds both.
    pub fn joined(self, other: Self) -> Self {
        Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }

    pub fn days(self) -> i64 {
        i64::from(self.last) - i64::from(self.first) + 1
    }
}

impl fmt::Display for Period {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let midnight = |day: i32| UnixMs(i64::from(day) * DAY.as_millis() as i64).timestamp();
        write!(out, "{}", midnight(self.first).strftime("%Y-%m-%d"))?;
        if self.last != self.first {
            write!(out, " to {}", midnight(self.last).strftime("%Y-%m-%d"))?;
        }
        Ok(())
    }
}

fn month_named(name: &str) -> Option<i8> {
    let name = name.to_lowercase();
    let mut months = (1..).zip(MONTHS.split(' '));
    let (number, _) = months.find(|(_, start)| name.starts_with(start))?;
    Some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dates(text: &str) -> String {
        let found = Written::all_in(text).into_iter();
        Vec::from_iter(
            found.map(|(date, _)| date.period(DateOrder::MonthFirst).unwrap().to_string()),
        )
        .join(" ")
    }

    #[test]
    fn a_day_has_one_text_however_it_is_written() {
        for text in [
            "2026-12-04",
            "2026/12/4",
            "# Start date: 20261204",
            "Stand: 04.12.26",
            "Fri, Dec 4, 2026 9:00 AM",
            "December 4th 2026",
            "4-Dec-26",
            "报告2026年12月4日",
            "2026-12-04T09:00:00Z",
        ] {
            assert_eq!(dates(text), "2026-12-04", "{text}");
        }
    }

    #[test]
    fn ranges_and_months_are_found_and_other_numbers_are_not() {
        assert_eq!(dates("# 20261201-20261204"), "2026-12-01 2026-12-04");
        assert_eq!(dates("12/01/26 - 12/4/2026"), "2026-12-01 2026-12-04");
        assert_eq!(
            dates("May 2026, 06.2026"),
            "2026-05-01 to 2026-05-31 2026-06-01 to 2026-06-30"
        );
        assert_eq!(
            Written::of_serial("46360"),
            Written::at_start("2026-12-04").map(|(date, _)| date)
        );
        assert_eq!(dates("ID 120261204, 20269999, 13/13/26, 555-12-1234"), "");
    }
}
