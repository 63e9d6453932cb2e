//! Finding the start of a chart's time bucket, in the local time of a time zone.

use std::time::Duration;

use jiff::tz::TimeZone;

use crate::model::time::{MINUTE, UnixMs};

/// The length of a bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Span {
    Minute,
    Hour,
    /// A bucket of this many hours, aligned to local midnight.
    Hours(i8),
    Day,
    Month,
}

impl Span {
    pub fn start_of(self, time: UnixMs, zone: &TimeZone) -> UnixMs {
        let local = zone.to_datetime(time.timestamp());
        let start = match self {
            Self::Minute => return time.floor(MINUTE),
            // The start is counted back from the instant, so that the hour that repeats when daylight saving ends is
            // two buckets.
            Self::Hour | Self::Hours(..=1) => {
                return time.floor(MINUTE)
                    - Duration::from_secs(60 * u64::from(local.minute().unsigned_abs()));
            }
            Self::Hours(count) => local
                .date()
                .at(local.hour() - local.hour() % count, 0, 0, 0),
            Self::Day => local.start_of_day(),
            Self::Month => local.first_of_month().start_of_day(),
        };
        zone.to_timestamp(start).map_or(time, UnixMs::from)
    }
}
