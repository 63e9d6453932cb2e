//! Limits on the number of distinct visitor-supplied names in analytics, for each channel and hour.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;

use super::cell::{BLANK, Cell, POOLED};
use super::read::{Scope, each_cell};
use crate::model::identity::Identity;
use crate::model::time::{HOUR, UnixMs};
use crate::store::{Grain, StoreError, Stored, Tx};

/// The limit on names of unpaid events, as a multiple of the limit on placements. It is higher because a channel may
/// have more publishers than placements.
const REFUSED_PER_PLACEMENT: usize = 10;

/// Limits how many distinct names, such as hostnames and sub IDs, a channel's analytics accept in an hour.
pub struct PlacementCap {
    limit: usize,
    /// For each channel, the last hour in which it had an event, and the names seen in that hour.
    names: HashMap<String, (UnixMs, SeenNames), RandomState>,
    /// The hour in which this process started. For later hours the store has no names that this process has not seen.
    first_hour: UnixMs,
    latest_hour: UnixMs,
}

/// The names that one channel has had in one hour.
#[derive(Default)]
struct SeenNames {
    /// The combinations of ad unit, slot and hostname. They are counted together, because separate limits on the three
    /// would still allow a huge number of combinations.
    placements: Seen,
    sub_ids: Seen,
    /// The pairs of publisher and sub ID of unpaid events. They are limited because such events cost their sender
    /// nothing.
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

    /// Replaces any of the cell's names that exceed the limit with [`POOLED`].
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
        let mut names = SeenNames::default();
        if hour <= self.first_hour {
            match SeenNames::stored(tx, cell.channel, hour) {
                Ok(stored) => names = stored,
                // Damaged analytics must not stop a fold, so the hour's names are counted again from zero.
                Err(StoreError::Damaged(_)) => {}
                Err(other) => return Err(other),
            }
        }
        names.pool(cell, self.limit);
        self.names.insert(cell.channel.to_owned(), (hour, names));
        Ok(())
    }
}

impl SeenNames {
    /// Loads the names that are already stored for this channel and hour.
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

    /// Records the cell's names, and replaces those that exceed the limit.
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
        // An ad unit that the spec declares keeps its name.
        if cell.unit_type.is_empty() {
            cell.ad_unit = pooled(cell.ad_unit);
        }
        cell.ad_slot = pooled(cell.ad_slot);
        cell.hostname = pooled(&cell.hostname).into();
    }
}

impl Seen {
    /// Adds a name if there is room, and returns whether the name is now in the set.
    fn admits(&mut self, name: impl Hash, limit: usize) -> bool {
        let hash = self.0.hasher().hash_one(name);
        if self.0.len() >= limit {
            return self.0.contains(&hash);
        }
        self.0.insert(hash);
        true
    }
}
