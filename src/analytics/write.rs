//! Writing fresh cells, and settling them into rollups.

use std::collections::BTreeMap;
use std::time::Duration;

use super::cell::{Cell, Cells, PERIOD, Side, StoredCell, shard_of};
use crate::model::tally::{Ordered, Sum};
use crate::model::time::{MINUTE, UnixMs};
use crate::store::codec::{self, Unpacked};
use crate::store::{Grain, Shard, Stored, Tx};

/// How long settling waits after a period ends, so that the period's last events can be folded. An event that is folded
/// later goes into a second rollup, which queries read too.
const SETTLE_DELAY: Duration = MINUTE;
/// These two limits bound the memory of one settling step, and how long it locks the ledger.
const STEP_BYTES: usize = 16 << 20;
const STEP_SHARDS: usize = 16;

/// Appends a fold's cells to their shards.
pub fn save_fresh(tx: &mut Tx<'_>, cells: &Cells<'_>) -> Stored<()> {
    let mut runs: Ordered<(UnixMs, Shard), Vec<u8>> = Ordered::default();
    let mut encoded = Vec::new();
    let mut add = |cell: &Cell<'_>, sum: &Sum, sides: &[Side]| {
        encoded.clear();
        codec::encode(&(cell, sum), &mut encoded)?;
        for side in sides {
            runs.entry((cell.time.floor(PERIOD), shard_of(side.owner_of(cell))))
                .or_default()
                .extend_from_slice(&encoded);
        }
        Stored::Ok(())
    };
    let mut public = Cells::default();
    for (cell, sum) in cells {
        add(cell, sum, &[Side::Channel, Side::Publisher])?;
        if cell.is_paid() {
            *public.entry(cell.public()).or_default() += sum;
        }
    }
    for (cell, sum) in &public {
        add(cell, sum, &[Side::Everyone])?;
    }
    for ((period, shard), run) in &runs {
        tx.add_fresh_cells(*period, *shard, &codec::pack_run::<StoredCell<'_>>(run))?;
    }
    Ok(())
}

/// Settles a limited batch of the fresh cells of finished periods into rollups. Returns true if none are left.
pub fn settle_step(tx: &mut Tx<'_>, now: UnixMs) -> Stored<bool> {
    let due = UnixMs::MIN..(now - SETTLE_DELAY).floor(PERIOD);
    let mut bytes = 0;
    for _ in 0..STEP_SHARDS {
        let Some((period, shard)) = tx.first_fresh(due.clone())? else {
            return Ok(true);
        };
        let fresh = take_fresh(tx, period, shard)?;
        settle(tx, period, Side::of_shard(shard), &fresh)?;
        bytes += fresh.iter().map(|run| run.bytes().len()).sum::<usize>();
        if bytes > STEP_BYTES {
            break;
        }
    }
    Ok(false)
}

/// Removes and returns a shard's rows, stopping once their uncompressed size reaches [`STEP_BYTES`].
fn take_fresh(tx: &mut Tx<'_>, period: UnixMs, shard: Shard) -> Stored<Vec<Unpacked>> {
    let check = |blob: &[u8]| {
        let run = Unpacked::new(blob)?;
        run.each(|_: StoredCell<'_>| Ok(()))?;
        Ok(run)
    };
    let mut taken = Vec::new();
    let mut bytes = 0;
    while bytes < STEP_BYTES
        && let Some(blob) = tx.take_fresh(period, shard)?
    {
        let run = tx.or_set_aside("analytics row", &blob, check(&blob))?;
        bytes += run.as_ref().map_or(blob.len(), |run| run.bytes().len());
        taken.extend(run);
    }
    Ok(taken)
}

/// Adds up one shard's cells of a period, into a rollup for each owner and grain.
fn settle(tx: &mut Tx<'_>, period: UnixMs, side: Side, fresh: &[Unpacked]) -> Stored<()> {
    let mut rollups: BTreeMap<_, Cells<'_>> = BTreeMap::new();
    for run in fresh {
        run.each(|(cell, sum): StoredCell<'_>| {
            let owner = side.owner_of(&cell);
            for grain in [Grain::Series, Grain::Details, Grain::Outcomes, Grain::Worth] {
                if cell.belongs_in(grain) {
                    let rollup = rollups.entry((owner, grain)).or_default();
                    *rollup.entry(cell.at_grain(grain, side)).or_default() += &sum;
                }
            }
            Ok(())
        })?;
    }
    for ((owner, grain), cells) in rollups {
        let mut run = Vec::new();
        for cell in &cells {
            codec::encode(&cell, &mut run)?;
        }
        let packed = codec::pack_run::<StoredCell<'_>>(&run);
        tx.add_rollup(grain, owner, period, &packed)?;
    }
    Ok(())
}
