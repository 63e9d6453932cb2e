//! The settings of the filters that look at earlier events.

use std::time::Duration;

use crate::model::event_type::is_type_name;
use crate::model::rule::MAX_TIMEFRAME;
use crate::model::shape::{Field, Shaped};

const MAX_FREQUENCIES: usize = 16;

/// A frequency cap: at most `count` events of one type are paid in each `timeframe`.
#[derive(Debug)]
pub struct Frequency {
    pub event_type: String,
    pub per: Per,
    pub count: u32,
    pub timeframe: Duration,
}

/// Whether a frequency cap counts events per client address or per autonomous system. The discriminants are hashed into
/// stored keys, so they must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Per {
    Address = 0,
    Network = 1,
}

impl Frequency {
    pub fn parse_all(list: &Field<'_>, has_asn_database: bool) -> Shaped<Vec<Self>> {
        if list.items()?.len() > MAX_FREQUENCIES {
            return Err(list.error(format_args!("must hold at most {MAX_FREQUENCIES} entries")));
        }
        let mut all: Vec<Self> = Vec::new();
        for entry in list.items()? {
            let next = Self::parse(&entry, has_asn_database)?;
            if all.iter().any(|earlier| earlier.counts_the_same(&next)) {
                return Err(
                    entry.error("has the same event, per and timeframe as an earlier entry")
                );
            }
            all.push(next);
        }
        Ok(all)
    }

    fn parse(entry: &Field<'_>, has_asn_database: bool) -> Shaped<Self> {
        entry.only_keys(&["event", "per", "count", "timeframe"])?;
        let event = entry.get("event");
        if !is_type_name(event.text()?) {
            return Err(event.error("must be a paid type of event, such as IMPRESSION or CLICK"));
        }
        let per = entry
            .get("per")
            .choice(&[("ip", Per::Address), ("asn", Per::Network)])?;
        if per == Per::Network && !has_asn_database {
            return Err(entry
                .get("per")
                .error("is asn, and this sentry has no geo.asn_db"));
        }
        let count = entry.get("count");
        let Ok(allowed @ 1..) = u32::try_from(count.whole()?) else {
            return Err(count.error(format_args!("must be from 1 to {}", u32::MAX)));
        };
        Ok(Self {
            event_type: event.text()?.to_owned(),
            per,
            count: allowed,
            timeframe: parse_period(&entry.get("timeframe"))?,
        })
    }

    fn counts_the_same(&self, other: &Self) -> bool {
        self.event_type == other.event_type
            && self.per == other.per
            && self.timeframe == other.timeframe
    }
}

/// Reads a length of time in milliseconds, which cannot be zero.
pub fn parse_period(field: &Field<'_>) -> Shaped<Duration> {
    match field.whole().map(u64::try_from) {
        Ok(Ok(millis @ 1..)) if Duration::from_millis(millis) <= MAX_TIMEFRAME => {
            Ok(Duration::from_millis(millis))
        }
        _ => Err(field.error("must be a number of milliseconds, from 1 to 366 days' worth")),
    }
}
