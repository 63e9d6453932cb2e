//! The cap on visitors' text. Capping each of unit, slot and hostname would leave their product unbounded,
//! so the cap is on their combinations, the placements.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::cell::{Cell, POOLED};
use super::read::{Scope, each_cell};
use crate::model::time::{HOUR, UnixMs};
use crate::store::{Grain, Stored, Tx};

pub struct PlacementCap {
    per_channel_and_hour: usize,
    hasher: RandomState,
    /// By channel, for the hour in which it last had an event.
    named: HashMap<String, (UnixMs, HashSet<u64, RandomState>), RandomState>,
    /// The hour in which this process began: only that one can have placements that it has not seen.
    first_hour: UnixMs,
    latest_hour: UnixMs,
}

impl PlacementCap {
    pub fn new(per_channel_and_hour: usize, now: UnixMs) -> Self {
        let hour = now.floor(HOUR);
        Self {
            per_channel_and_hour,
            hasher: RandomState::default(),
            named: HashMap::default(),
            first_hour: hour,
            latest_hour: hour,
        }
    }

    /// Pools the cell's names if its placement is one too many. A unit that the spec declares keeps its name.
    pub fn apply(&mut self, tx: &mut Tx<'_>, cell: &mut Cell<'_>) -> Stored<()> {
        let hour = cell.time.floor(HOUR);
        if hour > self.latest_hour {
            self.named.retain(|_, (named_in, _)| *named_in >= hour);
            self.latest_hour = hour;
        }
        let placement = self.placement(cell);
        let fits = match self.named.get_mut(cell.channel).filter(|(named_in, _)| *named_in >= hour) {
            Some((_, named)) => admit(named, placement, self.per_channel_and_hour),
            None => {
                let mut named = self.stored(tx, cell.channel, hour)?;
                let fits = admit(&mut named, placement, self.per_channel_and_hour);
                self.named.insert(cell.channel.to_owned(), (hour, named));
                fits
            }
        };
        if !fits {
            let pool = |name: &str| if name.is_empty() { "" } else { POOLED };
            cell.ad_unit = if cell.unit_type.is_empty() { pool(cell.ad_unit) } else { cell.ad_unit };
            (cell.ad_slot, cell.hostname) = (pool(cell.ad_slot), pool(&cell.hostname).into());
        }
        Ok(())
    }

    fn placement(&self, cell: &Cell<'_>) -> u64 {
        self.hasher.hash_one((cell.ad_unit, cell.ad_slot, &*cell.hostname))
    }

    fn stored(&self, tx: &mut Tx<'_>, channel: &str, hour: UnixMs) -> Stored<HashSet<u64, RandomState>> {
        let mut named = HashSet::default();
        if hour <= self.first_hour {
            let scope = Scope::Channels(channel.parse().into_iter().collect());
            each_cell(tx, Grain::Details, &scope, hour..hour + HOUR, |cell, _| {
                _ = named.insert(self.placement(cell))
            })?;
        }
        Ok(named)
    }
}

fn admit(named: &mut HashSet<u64, RandomState>, placement: u64, cap: usize) -> bool {
    named.contains(&placement) || named.len() < cap && named.insert(placement)
}
