//! The text above a report's header, which may be all that tells one day's rows from the next day's.

use std::sync::LazyLock;

use jiff::civil::Date;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::dates::{MONTH_NAME, Written};
use super::short_hash::ShortHash;
use crate::model::vocabulary::plain;

/// Matches the end of a line that tells when the report was made, and so says nothing of the period that it covers.
static STAMP: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(?i)\b(?:generated|created|exported|downloaded|printed|updated|run (?:on|at|date|time)|as of)\b.*").ok()
});
/// Matches a time of day, or an offset from UTC.
static TIME: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(?i)[0-9]+(?::[0-9][0-9])+(?: ?[ap]m)?|(?:utc|gmt)[-+][0-9:]+").ok()
});
/// Matches what may be a piece of another date, as in `Dec 1 - Dec 20, 2026` or `7 days to 2026-12-20`.
static PIECE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(&format!(
        r"(?i)\b(?:[0-9][0-9]?(?:st|nd|rd|th)?|{MONTH_NAME})\b"
    ))
    .ok()
});

/// What a title says of the period that its rows cover.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Title {
    /// The hash of the period's dates and times, or of all the words if the title names no period.
    hash: ShortHash,
    pub has_date: bool,
    /// The period if `1/2/2026` is in January, and if it is in February. Both are `None` if the period is unclear.
    month_first: Option<Period>,
    day_first: Option<Period>,
}

/// The first and the last day of a period, as days since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Period(i32, i32);

/// How the periods of two reports lie to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    Same,
    Apart,
    Unknown,
}

impl Title {
    /// Reads the text above a header, and returns it with the dates of its period as they are spelled there.
    pub fn read(text: &str) -> (Self, Vec<&str>) {
        let mut dates = Vec::new();
        let mut spellings = Vec::new();
        let mut times = String::new();
        let mut is_clear = true;
        for line in text.lines() {
            let stamp = STAMP.as_ref().and_then(|stamp| stamp.find(line));
            let line = &line[..stamp.map_or(line.len(), |stamp| stamp.start())];
            let mut rest = line.to_owned();
            for (date, place) in Written::all_in(line) {
                dates.push(date);
                spellings.push(&line[place.clone()]);
                rest.replace_range(place.clone(), &" ".repeat(place.len()));
            }
            if rest != line
                && let (Some(time), Some(piece)) = (&*TIME, &*PIECE)
            {
                times.extend(time.find_iter(&rest).map(|time| time.as_str()));
                let rest = time.replace_all(&rest, " ");
                times.extend(piece.find_iter(&rest).map(|piece| piece.as_str()));
                is_clear &= !piece.is_match(&rest);
            }
        }
        let mut words: Vec<String> = dates.iter().map(|date| date.canonical()).collect();
        if words.is_empty() {
            words.push(plain(text.trim_start().trim_start_matches("sep=")));
        }
        let mut title = Self {
            hash: ShortHash::of(&(words.join(" ") + &times)),
            has_date: !Written::all_in(text).is_empty(),
            month_first: Period::of(&dates, true).filter(|_| is_clear),
            day_first: Period::of(&dates, false).filter(|_| is_clear),
        };
        title.keep_the_shorter_period();
        (title, spellings)
    }

    /// Drops the unlikely reading of a period such as `12/1/26 - 12/7/26`, which is a week and not half a year.
    fn keep_the_shorter_period(&mut self) {
        let (Some(month_first), Some(day_first)) = (self.month_first, self.day_first) else {
            return;
        };
        if month_first.days() < day_first.days() {
            self.day_first = None;
        } else if day_first.days() < month_first.days() {
            self.month_first = None;
        }
    }

    pub fn overlap_with(&self, other: &Self) -> Overlap {
        if self.hash == other.hash {
            return Overlap::Same;
        }
        let readings = [
            self.month_first.zip(other.month_first),
            self.day_first.zip(other.day_first),
        ];
        let mut readings = readings.into_iter().flatten().peekable();
        let is_apart = |(one, other): (Period, Period)| one.1 < other.0 || other.1 < one.0;
        if readings.peek().is_some() && readings.all(is_apart) {
            return Overlap::Apart;
        }
        Overlap::Unknown
    }
}

impl Period {
    /// Returns the shortest period that holds all these dates.
    fn of(dates: &[Written], is_month_first: bool) -> Option<Self> {
        let number = |day: Date| (day - Date::constant(1970, 1, 1)).get_days();
        let mut period: Option<Self> = None;
        for date in dates {
            let (first, last) = date.days(is_month_first)?;
            let (first, last) = (number(first), number(last));
            let so_far = period.unwrap_or(Self(first, last));
            period = Some(Self(so_far.0.min(first), so_far.1.max(last)));
        }
        period
    }

    fn days(self) -> i32 {
        self.1 - self.0 + 1
    }
}

#[cfg(test)]
mod tests {
    use super::Overlap::{Apart, Same, Unknown};
    use super::*;

    #[test]
    fn titles_are_apart_only_if_their_periods_surely_are() {
        for (title, one, other, expected) in [
            ("Report of 2026-12-{}", "14", "15", Apart),
            ("GA4 report,{} 2026,,", "November", "December", Apart),
            (
                "# Start date: 202612{}\n# End date: 202612{}",
                "14",
                "15",
                Apart,
            ),
            ("Date Range,12/{}/26", "1/26 - 12/7", "8/26 - 12/11", Apart),
            ("Report of 2026-12-14 ({})", "draft", "final", Same),
            (
                "Date/Time Generated,Dec {}, 2026 9:00 AM\nDate Range,12/1/26",
                "2",
                "3",
                Same,
            ),
            ("{}", "sep=;\n", "", Same),
            ("# 20261201-202612{}", "14", "15", Unknown),
            ("Dec 1 - Dec {}, 2026", "14", "15", Unknown),
            ("Dec {} - Dec 15, 2026", "1", "8", Unknown),
            ("Last 7 days to 2026-12-{}", "14", "15", Unknown),
            (
                "Flight: 2026-12-01 to 2026-12-31\nReport of 2026-12-{}",
                "14",
                "15",
                Unknown,
            ),
            ("Report of 2026-12-14 {}:00", "13", "14", Unknown),
            ("Generated 2026-12-{}", "14", "15", Unknown),
            ("Bericht vom {}. Dezember 2026", "14", "15", Unknown),
            ("Report of {}", "2026-12-04", "12/4/2026", Unknown),
            ("{}", "Report of 2026-12-14", "", Unknown),
        ] {
            let [one, other] = [one, other].map(|part| Title::read(&title.replace("{}", part)).0);
            assert_eq!(one.overlap_with(&other), expected, "{title}");
        }
    }
}
