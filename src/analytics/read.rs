//! Reading the cells of a scope, both from rollups and from the fresh cells that are not yet in one.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;
use std::time::{Duration, Instant};

use super::cell::{Cell, PERIOD, Side, StoredCell, owner_of_channel, shard_of};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::tally::Sum;
use crate::model::time::{MINUTE, UnixMs};
use crate::store::codec::Unpacked;
use crate::store::{Grain, OwnerKey, StoreError, Stored, Tx};

/// The longest that a query may run. A reader holds a snapshot open, and the database's write-ahead log cannot be
/// truncated until it ends.
const MAX_READ_TIME: Duration = Duration::from_secs(30);

/// A set of channel ids.
pub type ChannelSet = HashSet<ChannelId, foldhash::fast::RandomState>;

/// The data that a query is allowed to see. The query's filters can only narrow it.
pub enum Scope {
    /// The totals of all channels, broken down only by country and ad unit type.
    Public,
    Channels(ChannelSet),
    /// One publisher's events on the given channels, or on all channels if `None`.
    Publisher(Identity, Option<ChannelSet>),
}

impl Scope {
    fn owners(&self) -> BTreeSet<OwnerKey> {
        match self {
            Self::Public => [Side::Everyone.key(b"")].into(),
            Self::Channels(ids) => ids.iter().map(owner_of_channel).collect(),
            Self::Publisher(publisher, _) => [Side::Publisher.key(publisher.as_bytes())].into(),
        }
    }

    fn holds(&self, cell: &Cell<'_>) -> bool {
        match self {
            Self::Public => true,
            Self::Channels(ids) => ids.contains(cell.channel),
            Self::Publisher(publisher, ids) => {
                cell.publisher == *publisher
                    && ids.as_ref().is_none_or(|ids| ids.contains(cell.channel))
            }
        }
    }
}

/// Visits the cells that overlap `range`. A cell covers a minute or a [`PERIOD`], as its grain says.
pub fn each_cell(
    tx: &mut Tx<'_>,
    grain: Grain,
    scope: &Scope,
    range: Range<UnixMs>,
    mut visit: impl FnMut(&Cell<'_>, &Sum),
) -> Stored<()> {
    let resolution = match grain {
        Grain::Series | Grain::Worth => MINUTE,
        Grain::Details | Grain::Outcomes => PERIOD,
    };
    let times = range.start.floor(resolution)..range.end;
    let mut periods = range.start.floor(PERIOD)..range.end;
    let deadline = Instant::now() + MAX_READ_TIME;
    let mut read = |run: &Unpacked| {
        if Instant::now() > deadline {
            return Err(StoreError::Unavailable(
                "an analytics query took too long".to_owned(),
            ));
        }
        run.each(|(mut cell, sum): StoredCell<'_>| {
            cell.time = cell.time.floor(resolution);
            if cell.belongs_in(grain) && scope.holds(&cell) && times.contains(&cell.time) {
                visit(&cell, &sum);
            }
            Ok(())
        })
    };
    let owners = scope.owners();
    for owner in &owners {
        tx.each_rollup(grain, *owner, periods.clone(), &mut read)?;
    }
    let shards: BTreeSet<_> = owners.into_iter().map(shard_of).collect();
    while let Some((period, _)) = tx.first_fresh(periods.clone())? {
        for shard in &shards {
            tx.each_fresh(period, *shard, &mut read)?;
        }
        periods.start = period + PERIOD;
    }
    Ok(())
}
