//! Dates, as reports and spreadsheets write them.

use std::ops::Range;
use std::sync::LazyLock;

use jiff::civil::Date;
use regex::{Captures, Regex};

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
    r"(?<m>\d\d?)/(?<y>YEAR)",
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    Day(Date),
    /// A whole month, given by its first day.
    Month(Date),
    /// A day such as `1/2/2026`, whose form does not tell whether the month comes first.
    Unordered {
        year: i16,
        first: i8,
        second: i8,
    },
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
            return date.days(true).or(date.days(false)).map(|_| date);
        }
        let month = number("m").or_else(|| month_named(&parts["m"]))?;
        match number("d") {
            Some(day) => Date::new(year, month, day).ok().map(Self::Day),
            None => Date::new(year, month, 1).ok().map(Self::Month),
        }
    }

    /// Returns the first and the last day that this stands for, or `None` if it cannot be read in that order.
    pub fn days(self, is_month_first: bool) -> Option<(Date, Date)> {
        let day = match self {
            Self::Month(first) => return Some((first, first.last_of_month())),
            Self::Day(day) => day,
            Self::Unordered {
                year,
                first,
                second,
            } if is_month_first => Date::new(year, first, second).ok()?,
            Self::Unordered {
                year,
                first,
                second,
            } => Date::new(year, second, first).ok()?,
        };
        Some((day, day))
    }

    /// Returns one text for all spellings of this date. Sentries keep its hash, so it must never change.
    pub fn canonical(self) -> String {
        match self {
            Self::Day(day) => day.to_string(),
            Self::Month(first) => format!("{}-{:02}", first.year(), first.month()),
            Self::Unordered {
                year,
                first,
                second,
            } => format!("{first}/{second}/{year}"),
        }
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
        Vec::from_iter(found.map(|(date, _)| date.canonical())).join(" ")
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
        assert_eq!(dates("12/01/26 - 12/4/2026"), "12/1/2026 12/4/2026");
        assert_eq!(dates("May 2026, 2026-06"), "2026-05 2026-06");
        assert_eq!(dates("ID 120261204, 20269999, 13/13/26, 555-12-1234"), "");
    }
}
