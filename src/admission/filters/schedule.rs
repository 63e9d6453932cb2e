//! The hours of the week in which events are paid.

use std::collections::BTreeSet;

use jiff::tz::TimeZone;

use crate::model::shape::{Field, Shaped};
use crate::model::time::{UnixMs, parse_time_zone};

const DAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
const DAY_MINUTES: i32 = 24 * 60;
const MAX_PARTS: usize = 200;

/// The hours of the week in which events are paid. A schedule with no parts includes all times.
pub struct Schedule {
    zone: TimeZone,
    /// The start and the length of each span, in minutes. The start is counted from Monday 00:00 local time.
    spans: Vec<(i32, i32)>,
}

impl Schedule {
    pub fn parse(schedule: &Field<'_>) -> Shaped<Self> {
        schedule.only_keys(&["timezone", "parts"])?;
        let zone = |name: &Field<'_>| {
            parse_time_zone(name.text()?)
                .ok_or_else(|| name.error("must be an IANA time zone or an offset"))
        };
        let zone = schedule
            .get("timezone")
            .optional(zone)?
            .unwrap_or(TimeZone::UTC);
        let parts = schedule.get("parts");
        if parts.items()?.len() > MAX_PARTS {
            return Err(parts.error(format_args!("must hold at most {MAX_PARTS} parts")));
        }
        Ok(Self {
            zone,
            spans: parts.list(spans_of)?.concat(),
        })
    }

    pub fn includes(&self, now: UnixMs) -> bool {
        if self.spans.is_empty() {
            return true;
        }
        let local = self.zone.to_datetime(now.timestamp());
        let day = i32::from(local.weekday().to_monday_zero_offset());
        let minute = day * DAY_MINUTES + i32::from(local.hour()) * 60 + i32::from(local.minute());
        self.spans
            .iter()
            .any(|(first, length)| (minute - first).rem_euclid(7 * DAY_MINUTES) < *length)
    }
}

/// Parses one part of a schedule into a span for each of its days. A part that ends at or before its start time
/// continues into the next day.
fn spans_of(part: &Field<'_>) -> Shaped<Vec<(i32, i32)>> {
    part.only_keys(&["days", "from", "to"])?;
    let days = part.get("days").optional(|days| days.list(day))?;
    let days = BTreeSet::from_iter(days.unwrap_or((0..7).collect()));
    if days.is_empty() {
        return Err(part.get("days").error("must name a day"));
    }
    let from = part.get("from").optional(minute)?.unwrap_or(0);
    let to = part.get("to").optional(minute)?.unwrap_or(0);
    let length = (to - from - 1).rem_euclid(DAY_MINUTES) + 1;
    let span = |day| (day * DAY_MINUTES + from, length);
    Ok(days.into_iter().map(span).collect())
}

fn day(field: &Field<'_>) -> Shaped<i32> {
    let name = field.text()?.trim().to_lowercase();
    for (index, day) in (0..).zip(DAYS) {
        if name.len() >= 3 && day.starts_with(&name) {
            return Ok(index);
        }
    }
    Err(field.error("must be mon, tue, wed, thu, fri, sat or sun"))
}

fn minute(field: &Field<'_>) -> Shaped<i32> {
    if let Some((hours, minutes)) = field.text()?.trim().split_once(':')
        && minutes.len() == 2
        && let (Ok(hours), Ok(minutes)) = (hours.parse::<u8>(), minutes.parse::<u8>())
        && matches!((hours, minutes), (0..24, 0..60) | (24, 0))
    {
        return Ok(i32::from(hours) * 60 + i32::from(minutes));
    }
    Err(field.error("must be a time from 00:00 to 24:00"))
}
