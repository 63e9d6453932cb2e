//! The caps on visitors' text, for each channel and hour.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;

use super::cell::{Cell, POOLED};
use super::read::{Scope, each_cell};
use crate::model::identity::Identity;
use crate::model::time::{HOUR, UnixMs};
use crate::store::{Grain, Stored, Tx};

/// A channel may have more publishers than placements.
const REFUSED_PER_PLACEMENT: usize = 10;

pub struct PlacementCap {
    limit: usize,
    /// By channel, for the hour in which it last had an event.
    named: HashMap<String, (UnixMs, Named), RandomState>,
    /// The hour in which this process began: only that one can have names that it has not seen.
    first_hour: UnixMs,
    latest_hour: UnixMs,
}

#[derive(Default)]
struct Named {
    /// Capping each of unit, slot and hostname would leave their product unbounded, so they count together.
    placements: Seen,
    sub_ids: Seen,
    /// Publishers and sub IDs of events that were not paid, which cost their sender nothing.
    refused: Seen,
}

#[derive(Default)]
struct Seen(HashSet<u64, RandomState>);

impl Seen {
    fn admits(&mut self, name: impl Hash, limit: usize) -> bool {
        let hash = self.0.hasher().hash_one(name);
        self.0.contains(&hash) || self.0.len() < limit && self.0.insert(hash)
    }
}

impl Named {
    /// A unit that the spec declares keeps its name.
    fn pool(&mut self, cell: &mut Cell<'_>, limit: usize) {
        let pool = |name: &str| {
            if name.is_empty() {
                &POOLED[..0]
            } else {
                POOLED
            }
        };
        if !cell.sub_id.is_empty() && !self.sub_ids.admits(cell.sub_id, limit) {
            cell.sub_id = POOLED;
        }
        if !cell.is_paid() {
            if !self.refused.admits(
                (cell.publisher, cell.sub_id),
                limit.saturating_mul(REFUSED_PER_PLACEMENT),
            ) {
                (cell.publisher, cell.sub_id) = (Identity::default(), POOLED);
            }
        } else if !self
            .placements
            .admits((cell.ad_unit, cell.ad_slot, &*cell.hostname), limit)
        {
            cell.ad_unit = if cell.unit_type.is_empty() {
                pool(cell.ad_unit)
            } else {
                cell.ad_unit
            };
            (cell.ad_slot, cell.hostname) = (pool(cell.ad_slot), pool(&cell.hostname).into());
        }
    }
}

impl PlacementCap {
    pub fn new(limit: usize, now: UnixMs) -> Self {
        Self {
            limit,
            named: HashMap::default(),
            first_hour: now.floor(HOUR),
            latest_hour: now.floor(HOUR),
        }
    }

    /// Pools those of the cell's names that are one too many.
    pub fn apply(&mut self, tx: &mut Tx<'_>, cell: &mut Cell<'_>) -> Stored<()> {
        let hour = cell.time.floor(HOUR);
        if hour > self.latest_hour {
            self.named.retain(|_, (named_in, _)| *named_in >= hour);
            self.latest_hour = hour;
        }
        if let Some((_, named)) = self
            .named
            .get_mut(cell.channel)
            .filter(|(named_in, _)| *named_in >= hour)
        {
            named.pool(cell, self.limit);
            return Ok(());
        }
        let mut named = Named::default();
        for grain in [Grain::Details, Grain::Outcomes]
            .into_iter()
            .filter(|_| hour <= self.first_hour)
        {
            let scope = Scope::Channels(cell.channel.parse().into_iter().collect());
            each_cell(tx, grain, &scope, hour..hour + HOUR, |stored, _| {
                named.pool(&mut stored.clone(), usize::MAX)
            })?;
        }
        named.pool(cell, self.limit);
        self.named.insert(cell.channel.to_owned(), (hour, named));
        Ok(())
    }
}
