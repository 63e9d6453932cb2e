//! The filters on what a browser reports about itself: page signals, client hints and its user agent.

use std::collections::{BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use jiff::tz::{Offset, TimeZone};

use crate::model::shape::{Field, Shaped};
use crate::model::signals::Signals;
use crate::model::tags::Filter;
use crate::model::time::{UnixMs, parse_time_zone};
use crate::model::visitor::Visitor;

/// The filters that a document turns on with `true`, each with its JSON key.
pub const SWITCHES: [(&str, Filter); 9] = [
    ("prefetch", Filter::Prefetch),
    ("automation", Filter::Automation),
    ("tinyAds", Filter::TinyAds),
    ("noTouch", Filter::NoTouch),
    ("noWallet", Filter::NoWallet),
    ("frames", Filter::Frames),
    ("timeZoneMismatch", Filter::TimeZoneMismatch),
    ("noSignals", Filter::NoSignals),
    ("inApp", Filter::InApp),
];
const OFFSET_HOURS: RangeInclusive<i64> = -12..=14;

static ZONES_BY_COUNTRY: LazyLock<HashMap<&str, Vec<TimeZone>>> = LazyLock::new(|| {
    let mut all = HashMap::new();
    for line in include_str!("country_zones.txt").lines().skip(1) {
        let mut words = line.split(' ');
        if let Some(country) = words.next() {
            all.insert(country, words.filter_map(parse_time_zone).collect());
        }
    }
    all
});

/// The signal filters that one document has turned on.
pub struct SignalFilters {
    active: Vec<Filter>,
    /// The offsets from UTC that pass, in whole hours.
    offsets: BTreeSet<i64>,
}

impl SignalFilters {
    pub fn parse(document: &Field<'_>) -> Shaped<Self> {
        let mut active = Vec::new();
        for (key, filter) in SWITCHES {
            if document.get(key).optional(Field::boolean)? == Some(true) {
                active.push(filter);
            }
        }
        let offsets = document
            .get("timeZones")
            .optional(|list| list.list(parse_offset))?;
        let offsets = BTreeSet::from_iter(offsets.unwrap_or_default());
        if !offsets.is_empty() {
            active.push(Filter::TimeZones);
        }
        Ok(Self { active, offsets })
    }

    pub fn needs_countries(&self) -> bool {
        self.active.contains(&Filter::TimeZoneMismatch)
    }

    /// Returns the filters that fire for this visitor.
    pub fn fired(
        &self,
        visitor: &Visitor<'_>,
        signals: &Signals<'_>,
        now: UnixMs,
    ) -> impl Iterator<Item = Filter> {
        self.active
            .iter()
            .copied()
            .filter(move |filter| match filter {
                Filter::Prefetch => visitor.hints.is_prefetch,
                Filter::Automation => {
                    signals.webdriver == Some(true)
                        || visitor.hints.contradict(&visitor.user_agent_header)
                }
                Filter::TinyAds => signals.is_tiny(),
                Filter::NoTouch => signals.touch == Some(false),
                Filter::NoWallet => signals.wallet == Some(false),
                Filter::Frames => signals.framed == Some(true),
                Filter::TimeZoneMismatch => signals
                    .offset(now)
                    .is_some_and(|offset| is_foreign(offset, &visitor.country, now)),
                Filter::TimeZones => signals
                    .offset(now)
                    .is_some_and(|offset| !self.offsets.contains(&whole_hours(offset))),
                Filter::NoSignals => signals.is_empty(),
                Filter::InApp => visitor.user_agent.is_in_app(),
                _ => false,
            })
    }
}

fn parse_offset(hours: &Field<'_>) -> Shaped<i64> {
    match hours.whole() {
        Ok(whole) if OFFSET_HOURS.contains(&whole) => Ok(whole),
        _ => Err(hours.error("must be an offset from UTC in whole hours, from -12 to 14")),
    }
}

fn whole_hours(offset: Offset) -> i64 {
    i64::from(offset.seconds()) / 3_600
}

/// Returns true if none of the country's time zones has this offset now. Returns false for an unknown country.
fn is_foreign(offset: Offset, country: &str, now: UnixMs) -> bool {
    let Some(zones) = ZONES_BY_COUNTRY.get(&*country.to_ascii_uppercase()) else {
        return false;
    };
    zones
        .iter()
        .all(|zone| zone.to_offset(now.timestamp()) != offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_listed_zone_is_in_the_database() {
        for line in include_str!("country_zones.txt").lines().skip(1) {
            assert_eq!(
                ZONES_BY_COUNTRY[&line[..2]].len(),
                line.split(' ').count() - 1,
                "{line}"
            );
        }
    }
}
