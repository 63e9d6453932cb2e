//! The text above a report's header, which may be all that tells one day's rows from the next day's.

use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use super::dates::{DateOrder, MONTH_NAME, Period, Written};
use super::short_hash::ShortHash;
use crate::model::vocabulary::plain;

/// Matches the end of a line that tells when the report was made, and so says nothing of the period that it covers.
static STAMP: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(?i)\b(?:generated|created|exported|erstell|généré|generad|gerad|generato|downloaded|printed|updated|run (?:on|at|date|time)\b|as of\b|stand\b).*").ok()
});
/// Matches words by which a report may cover more or other days than its title has dates for.
static OPEN_ENDED: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r"(?i)\b(?:to.date|[mqy]td|all.time|lifetime|cumul|kumul|so far|since|seit\b|depuis|ending|ended|last\b|yesterday|today)").ok()
});
/// Matches words after which a lone date is the end of a period.
static UP_TO: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"(?i)\b(?:through|thru|until|till|up to|bis|hasta|jusqu)\b").ok());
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

/// What a title says of the rows under it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Title {
    /// The hash of its letters and digits. The time at which the report was made is left out if the period is clear.
    hash: ShortHash,
    pub has_date: bool,
    /// Whether its period is one date, and not a first and a last one.
    has_lone_date: bool,
    /// The period if `1/2/2026` is in January, and if it is in February. Both are `None` if the period is unclear.
    month_first: Option<Period>,
    day_first: Option<Period>,
}

/// How the period of a report lies to that of an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overlap {
    Same,
    Apart,
    /// Each names one day, and the report's is the later. It may still be the day up to which that counts.
    LaterDay,
    /// The periods have days in common, and the earlier report's has others too.
    Partial,
    /// The report may or may not count the events of the earlier one.
    Unknown,
}

/// A line of a title, less any stamp.
struct Line<'a> {
    text: &'a str,
    dates: Vec<Written>,
    has_time: bool,
    has_piece_of_date: bool,
}

impl Title {
    /// Reads the text above a header.
    pub fn read(text: &str) -> Self {
        let text = text.trim_start().trim_start_matches("sep=");
        let mut lines = Vec::from_iter(text.lines().map(Line::read));
        // Beside a range, a lone date with a time is when the report was made, in whatever language.
        if lines.iter().any(|line| line.dates.len() > 1) {
            lines.retain(|line| line.dates.len() != 1 || !line.has_time);
        }
        let dates = Vec::from_iter(lines.iter().flat_map(|line| &line.dates).copied());
        let is_open = |line: &Line<'_>| {
            line.has_piece_of_date || (line.dates.len() < 2 && matches(&OPEN_ENDED, line.text))
        };
        let is_end_only = dates.len() == 1 && matches(&UP_TO, text);
        let is_clear = !dates.is_empty() && !is_end_only && !lines.iter().any(is_open);
        let mut title = Self {
            hash: ShortHash::of(&plain(text)),
            has_date: !Written::all_in(text).is_empty(),
            ..Self::default()
        };
        if is_clear {
            title.hash = ShortHash::of(&String::from_iter(
                lines.iter().map(|line| plain(line.text)),
            ));
            title.month_first = period_of(&dates, DateOrder::MonthFirst);
            title.day_first = period_of(&dates, DateOrder::DayFirst);
            title.has_lone_date = dates.len() == 1;
            title.keep_the_shorter_period();
        }
        title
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

    /// Returns the period that the title names, if that is clear.
    pub fn period(&self) -> Option<Period> {
        self.month_first.or(self.day_first)
    }

    /// Whether two titles differ, though not in their periods.
    pub fn differs_only_in_words(&self, other: &Self) -> bool {
        let has_no_dates = !self.has_date && !other.has_date;
        let has_same_period = self.period().is_some() && self.period() == other.period();
        self.hash != other.hash && (has_no_dates || has_same_period)
    }

    pub fn overlap_with(&self, earlier: &Self) -> Overlap {
        if self.hash == earlier.hash {
            return Overlap::Same;
        }
        let readings = [
            self.month_first.zip(earlier.month_first),
            self.day_first.zip(earlier.day_first),
        ];
        let readings = Vec::from_iter(readings.into_iter().flatten());
        let always = |holds: fn(Period, Period) -> bool| {
            !readings.is_empty() && readings.iter().all(|(own, earlier)| holds(*own, *earlier))
        };
        if self.has_lone_date
            && always(|own, earlier| {
                own.days() == 1 && earlier.days() == 1 && earlier.last < own.first
            })
        {
            Overlap::LaterDay
        } else if always(|own, earlier| !own.overlaps(earlier)) {
            Overlap::Apart
        } else if always(|own, earlier| own.joined(earlier) != own) {
            Overlap::Partial
        } else {
            Overlap::Unknown
        }
    }
}

impl<'a> Line<'a> {
    fn read(line: &'a str) -> Self {
        let stamp = STAMP.as_ref().and_then(|stamp| stamp.find(line));
        let text = &line[..stamp.map_or(line.len(), |stamp| stamp.start())];
        let mut dates = Vec::new();
        let mut rest = text.to_owned();
        for (date, place) in Written::all_in(text) {
            dates.push(date);
            rest.replace_range(place.clone(), &" ".repeat(place.len()));
        }
        let without_times = TIME
            .as_ref()
            .map(|time| time.replace_all(&rest, " "))
            .unwrap_or_default();
        Self {
            text,
            has_time: without_times != rest,
            has_piece_of_date: !dates.is_empty() && matches(&PIECE, &without_times),
            dates,
        }
    }
}

fn matches(pattern: &Option<Regex>, text: &str) -> bool {
    pattern
        .as_ref()
        .is_some_and(|pattern| pattern.is_match(text))
}

/// Returns the shortest period that holds all these dates.
fn period_of(dates: &[Written], order: DateOrder) -> Option<Period> {
    let periods = Option::<Vec<_>>::from_iter(dates.iter().map(|date| date.period(order)))?;
    periods.into_iter().reduce(Period::joined)
}

#[cfg(test)]
mod tests {
    use super::Overlap::{Apart, LaterDay, Partial, Same, Unknown};
    use super::*;

    #[test]
    fn titles_are_apart_only_if_their_periods_are() {
        for (title, earlier, later, expected) in [
            ("Report of 2026-12-{}", "14", "15", LaterDay),
            ("Report of 2026-12-{}", "15", "14", Apart),
            ("GA4 report,{} 2026,,", "November", "December", Apart),
            (
                "# Start date: 202612{}\n# End date: 202612{}",
                "14",
                "15",
                Apart,
            ),
            ("Date Range,12/{}/26", "1/26 - 12/7", "8/26 - 12/11", Apart),
            (
                "Fertig;{}.12.2026 09:00\nZeitraum;{}.12.2026 - {}.12.2026",
                "14",
                "15",
                Apart,
            ),
            (
                "Date/Time Generated,Dec {}, 2026 9:00 AM\nDate Range,12/1/26",
                "2",
                "3",
                Same,
            ),
            ("{}", "sep=;\n", "", Same),
            ("# 202612{}", "01-20261207", "02-20261208", Partial),
            ("# 20261201-202612{}", "14", "15", Unknown),
            ("Campaign {}, 2026-12-14", "Spring", "Winter", Unknown),
            ("Dec 1 - Dec {}, 2026", "14", "15", Unknown),
            ("Last 7 days to 2026-12-{}", "14", "15", Unknown),
            ("Delivery through 2026-12-{}", "14", "15", Unknown),
            (
                "Report date: 2026-12-{}\nDate range: All time",
                "14",
                "15",
                Unknown,
            ),
            (
                "Flight: 2026-12-01 to 2026-12-31\nReport of 2026-12-{}",
                "14",
                "15",
                Unknown,
            ),
            (
                "Flight: 2026-12-01 to 2026-12-31\nYesterday\nGenerated 2026-12-{}",
                "14",
                "15",
                Unknown,
            ),
            ("Report of 2026-12-14 {}:00", "13", "14", Unknown),
            ("Generated 2026-12-{}", "14", "15", Unknown),
            ("Erstellt am {}.12.2026", "14", "15", Unknown),
            ("Bericht vom {}. Dezember 2026", "14", "15", Unknown),
            ("Report of {}", "2026-12-04", "12/4/2026", Unknown),
            ("{}", "Report of 2026-12-14", "", Unknown),
        ] {
            let [earlier, later] =
                [earlier, later].map(|part| Title::read(&title.replace("{}", part)));
            assert_eq!(later.overlap_with(&earlier), expected, "{title}");
        }
    }
}
