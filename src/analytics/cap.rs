//! The caps on visitors' text, for each channel and hour.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;

use super::cell::{BLANK, Cell, POOLED};
use super::read::{Scope, each_cell};
use crate::model::identity::Identity;
use crate::model::time::{HOUR, UnixMs};
use crate::store::{Grain, StoreError, Stored, Tx};

/// A channel may have more publishers than placements.
const REFUSED_PER_PLACEMENT: usize = 10;

/// Bounds how many different names a channel's analytics take in an hour.
pub struct PlacementCap {
    limit: usize,
    /// By channel, for the hour in which it last had an event.
    names: HashMap<String, (UnixMs, Names), RandomState>,
    /// The hour in which this process began: only that one can have names that it has not seen.
    first_hour: UnixMs,
    latest_hour: UnixMs,
}

/// The names that one channel has had in one hour.
#[derive(Default)]
struct Names {
    /// Capping each of unit, slot and hostname would leave their product unbounded, so they count
    /// together.
    placements: Seen,
    sub_ids: Seen,
    /// Publishers and sub IDs of events that were not paid, which cost their sender nothing.
    refused: Seen,
}

#[derive(Default)]
struct Seen(HashSet<u64, RandomState>);

impl PlacementCap {
    pub fn new(limit: usize, now: UnixMs) -> Self {
        Self {
            limit,
            names: HashMap::default(),
            first_hour: now.floor(HOUR),
            latest_hour: now.floor(HOUR),
        }
    }

    /// Pools those of the cell's names that are one too many.
    pub fn apply(&mut self, tx: &mut Tx<'_>, cell: &mut Cell<'_>) -> Stored<()> {
        let hour = cell.time.floor(HOUR);
        if hour > self.latest_hour {
            self.names.retain(|_, (seen_in, _)| *seen_in >= hour);
            self.latest_hour = hour;
        }
        if let Some((seen_in, names)) = self.names.get_mut(cell.channel)
            && *seen_in >= hour
        {
            names.pool(cell, self.limit);
            return Ok(());
        }
        let mut names = Names::default();
        if hour <= self.first_hour {
            match Names::stored(tx, cell.channel, hour) {
                Ok(stored) => names = stored,
                // Damaged analytics must not stop a fold. The hour's count begins again.
                Err(StoreError::Damaged(_)) => {}
                Err(other) => return Err(other),
            }
        }
        names.pool(cell, self.limit);
        self.names.insert(cell.channel.to_owned(), (hour, names));
        Ok(())
    }
}

impl Names {
    /// Those that the store has.
    fn stored(tx: &mut Tx<'_>, channel: &str, hour: UnixMs) -> Stored<Self> {
        let mut names = Self::default();
        let scope = Scope::Channels(channel.parse().into_iter().collect());
        for grain in [Grain::Details, Grain::Outcomes] {
            each_cell(tx, grain, &scope, hour..hour + HOUR, |stored, _| {
                names.pool(&mut stored.clone(), usize::MAX)
            })?;
        }
        Ok(names)
    }

    /// Notes the cell's names, and replaces those that there is no room for.
    fn pool(&mut self, cell: &mut Cell<'_>, limit: usize) {
        if !cell.sub_id.is_empty() && !self.sub_ids.admits(cell.sub_id, limit) {
            cell.sub_id = POOLED;
        }
        if !cell.is_paid() {
            let limit = limit.saturating_mul(REFUSED_PER_PLACEMENT);
            if !self.refused.admits((cell.publisher, cell.sub_id), limit) {
                cell.publisher = Identity::default();
                cell.sub_id = POOLED;
            }
            return;
        }
        if self
            .placements
            .admits((cell.ad_unit, cell.ad_slot, &*cell.hostname), limit)
        {
            return;
        }
        let pooled = |name: &str| if name.is_empty() { BLANK } else { POOLED };
        // A unit that the spec declares keeps its name.
        if cell.unit_type.is_empty() {
            cell.ad_unit = pooled(cell.ad_unit);
        }
        cell.ad_slot = pooled(cell.ad_slot);
        cell.hostname = pooled(&cell.hostname).into();
    }
}

impl Seen {
    /// Whether the name is known, or there was room to add it.
    fn admits(&mut self, name: impl Hash, limit: usize) -> bool {
        let hash = self.0.hasher().hash_one(name);
        if self.0.len() >= limit {
            return self.0.contains(&hash);
        }
        self.0.insert(hash);
        true
    }
}
