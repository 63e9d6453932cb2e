//! Instants on the wall clock.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub const MILLISECOND: Duration = Duration::from_millis(1);
pub const SECOND: Duration = Duration::from_secs(1);
pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = Duration::from_secs(3_600);
pub const DAY: Duration = Duration::from_secs(86_400);

/// Milliseconds since 1970. Arithmetic saturates.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct UnixMs(pub i64);

impl UnixMs {
    pub const MIN: Self = Self(i64::MIN);
    pub const MAX: Self = Self(i64::MAX);

    pub fn from_seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(1_000))
    }

    pub fn seconds(self) -> i64 {
        self.0.div_euclid(1_000)
    }

    /// The time from this instant to a later one, or zero if that is not later.
    pub fn until(self, later: Self) -> Duration {
        Duration::from_millis(later.0.saturating_sub(self.0).try_into().unwrap_or(0))
    }

    /// Rounds the instant down to a multiple of `period` since the Unix epoch.
    pub fn floor(self, period: Duration) -> Self {
        Self(
            self.0
                .saturating_sub(self.0.rem_euclid(millis(period).max(1))),
        )
    }

    /// Reads ISO 8601. A date or a time that has neither an offset nor a zone in brackets is in `zone`.
    pub fn from_iso(text: &str, zone: &TimeZone) -> Option<Self> {
        if text.contains('[') {
            return Some(text.parse::<jiff::ZonedDateTime>().ok()?.timestamp().into());
        }
        let civil = || zone.to_timestamp(text.parse::<DateTime>().ok()?).ok();
        text.parse::<Timestamp>()
            .ok()
            .or_else(civil)
            .map(Self::from)
    }

    /// Converts the instant to a `jiff` timestamp, clamped to the years -9999 to 9999.
    pub fn timestamp(self) -> Timestamp {
        Timestamp::from_millisecond(self.0).unwrap_or(if self.0 < 0 {
            Timestamp::MIN
        } else {
            Timestamp::MAX
        })
    }
}

/// Reads an IANA name, or an offset such as `+02:00`.
pub fn parse_time_zone(text: &str) -> Option<TimeZone> {
    jiff::fmt::temporal::DateTimeParser::new()
        .parse_time_zone(text)
        .ok()
}

/// A time zone, with the name that it was given by.
#[derive(Clone, Debug)]
pub struct NamedZone {
    name: String,
    pub zone: TimeZone,
}

impl Default for NamedZone {
    fn default() -> Self {
        Self {
            name: "UTC".to_owned(),
            zone: TimeZone::UTC,
        }
    }
}

impl NamedZone {
    /// Writes an instant as the clocks of this zone show it, such as `2027-02-01 09:30:00`.
    pub fn show(&self, time: UnixMs) -> String {
        let civil = self.zone.to_datetime(time.timestamp());
        format!("{} {:.0}", civil.date(), civil.time())
    }
}

impl FromStr for NamedZone {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let expected = "must be an IANA name such as Europe/Berlin, or an offset such as +02:00";
        Ok(Self {
            name: text.to_owned(),
            zone: parse_time_zone(text).ok_or(expected)?,
        })
    }
}

impl fmt::Display for NamedZone {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.name)
    }
}

fn millis(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}

impl From<Timestamp> for UnixMs {
    fn from(timestamp: Timestamp) -> Self {
        Self(timestamp.as_millisecond())
    }
}

/// A time before 1970 becomes the start of 1970.
impl From<SystemTime> for UnixMs {
    fn from(time: SystemTime) -> Self {
        Self(0) + time.duration_since(UNIX_EPOCH).unwrap_or_default()
    }
}

impl Add<Duration> for UnixMs {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(millis(duration)))
    }
}

impl Sub<Duration> for UnixMs {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(millis(duration)))
    }
}

/// An instant that is written as ISO 8601 in UTC, with exactly three decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct IsoTime(pub UnixMs);

impl fmt::Display for IsoTime {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:.3}", self.0.timestamp())
    }
}

impl Serialize for IsoTime {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for IsoTime {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let time = UnixMs::from_iso(&String::deserialize(input)?, &TimeZone::UTC);
        time.map(Self)
            .ok_or_else(|| de::Error::custom("expected an ISO 8601 time"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn iso_times_have_three_decimals() {
        assert_eq!(
            IsoTime(UnixMs(1_767_225_600_000)).to_string(),
            "2026-01-01T00:00:00.000Z"
        );
        assert_eq!(
            IsoTime(UnixMs(1_767_225_600_120)).to_string(),
            "2026-01-01T00:00:00.120Z"
        );
    }

    #[test]
    fn a_time_without_an_offset_is_in_the_given_zone() {
        let sofia = TimeZone::get("Europe/Sofia").unwrap();
        let midnight = Some(UnixMs(1_767_225_600_000));
        assert_eq!(UnixMs::from_iso("2026-01-01T00:00:00Z", &sofia), midnight);
        assert_eq!(UnixMs::from_iso("2026-01-01T02:00", &sofia), midnight);
        assert_eq!(UnixMs::from_iso("2026-01-01", &TimeZone::UTC), midnight);
        assert_eq!(
            UnixMs::from_iso("2026-01-01T09:00[Asia/Tokyo]", &sofia),
            midnight
        );
        assert_eq!(
            UnixMs::from_iso("2026-01-01[Europe/London]", &sofia),
            midnight
        );
        for wrong in [
            "soon",
            "2026-01-01T09:00[Asia/Tokio]",
            "2026-01-01T09:00+01:00[Asia/Tokyo]",
        ] {
            assert_eq!(UnixMs::from_iso(wrong, &sofia), None);
        }
    }
}
