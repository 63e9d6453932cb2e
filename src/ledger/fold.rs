//! Turns journal rows into open tallies, spend, analytics, windows, clicks and receipts, in the same
//! transaction that takes the rows from the journal.

use std::collections::BTreeMap;
use std::mem;

use indexmap::map::Entry;

use super::budget::{Budget, Deposits};
use super::clicks::{ClickRoom, NewClicks};
use super::record::Record;
use crate::analytics::{self, Cell, Cells, PlacementCap};
use crate::config::Config;
use crate::model::amount::Amount;
use crate::model::click::{Click, ClickKey};
use crate::model::earner::EarnerKey;
use crate::model::event_type::CLOSE;
use crate::model::identity::Identity;
use crate::model::progress::EventCounts;
use crate::model::receipt::ReceiptKey;
use crate::model::tally::{Ordered, Sum, Tally};
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::runtime::clock::Clock;
use crate::store::codec::{self, Unpacked};
use crate::store::{Access, ChannelNo, Store, Stored, StoredSpend, Tx, WindowBatch};

/// The journal bytes that one fold step reads. This bounds the step's memory, and how long it holds the
/// ledger's write lock.
const STEP_BYTES: usize = 1 << 20;
/// The limit on unfolded journal bytes. Above it the fold is not keeping up, and events are refused.
pub const MAX_BACKLOG_BYTES: u64 = 256 << 20;
/// The most steps in one fold, which is enough for everything that the journal can have held when the
/// fold began.
pub const MAX_STEPS: u64 = 2 * MAX_BACKLOG_BYTES / STEP_BYTES as u64;

const JOURNAL_ROW: &str = "journal row";

/// What one step of a fold did.
pub struct Folded {
    /// Whether the step emptied the journal. If false, the step hit its size limit and rows may remain.
    pub reached_end: bool,
    /// The idempotency keys whose receipts this step saved to the store.
    pub receipts: Vec<ReceiptKey>,
}

/// The settings that bound what a fold stores.
#[derive(Clone, Copy)]
pub struct FoldLimits {
    pub max_placements: usize,
    pub max_clicks: usize,
}

impl FoldLimits {
    pub fn of(config: &Config) -> Self {
        Self {
            max_placements: config.analytics.max_placements,
            max_clicks: config.limits.max_clicks,
        }
    }
}

/// What is kept in memory from one fold to the next.
pub struct FoldMemory {
    clicks: ClickRoom,
    cap: PlacementCap,
    deposits: Deposits,
}

impl FoldMemory {
    pub fn new(limits: FoldLimits, now: UnixMs) -> Self {
        Self {
            clicks: ClickRoom::new(limits.max_clicks),
            cap: PlacementCap::new(limits.max_placements, now),
            deposits: Deposits::default(),
        }
    }
}

#[derive(Default)]
struct FoldChanges<'a> {
    /// The changes to each channel, or `None` for a channel that has no usable stored spend.
    channels: Ordered<&'a str, Option<ChannelChanges<'a>>>,
    /// The encoded records of each channel that has no usable stored spend.
    orphans: Ordered<&'a str, Vec<u8>>,
    /// The analytics cells, in the order in which their events were accepted. The tallies are built
    /// from the cells, and so keep that order.
    cells: Cells<'a>,
    /// The channel of the most recent `Payouts` record. `Window` records name no channel, but they
    /// follow their request's payouts, so they belong to this one.
    last_paid: Option<&'a str>,
    operator_windows: Vec<Window>,
    receipts: Vec<ReceiptKey>,
}

struct ChannelChanges<'a> {
    spend: StoredSpend,
    /// The remaining budget, or `None` if the stored channel is damaged. Its payouts are then not capped.
    budget: Option<Budget>,
    tally: Tally,
    last_event: Option<UnixMs>,
    spent_in_bulk: Amount,
    windows: Vec<Window>,
    earners: Vec<EarnerKey>,
    clicks: Vec<(ClickKey, Box<Click>)>,
    refund: Option<(Identity, Amount)>,
    rules: Option<&'a str>,
}

/// Folds the rows that an earlier process left in the journal. Crash recovery needs no other step.
pub fn recover(store: &dyn Store, limits: FoldLimits, clock: &Clock) -> Stored<()> {
    let memory = &mut FoldMemory::new(limits, clock.now());
    for _ in 0..MAX_STEPS {
        let folded = store.transact(Access::Write, |tx| fold_step(tx, memory, clock.now()))?;
        if folded.reached_end {
            break;
        }
    }
    Ok(())
}

/// Folds the oldest rows of the journal. Data that cannot be folded is moved to the `set_aside` table.
pub fn fold_step(tx: &mut Tx<'_>, memory: &mut FoldMemory, now: UnixMs) -> Stored<Folded> {
    let blobs = tx.take_journal(STEP_BYTES)?;
    let reached_end = blobs.iter().map(Vec::len).sum::<usize>() < STEP_BYTES;
    let mut rows = Vec::new();
    for blob in &blobs {
        if let Some(row) = tx.or_set_aside(JOURNAL_ROW, blob, Unpacked::new(blob))? {
            rows.push((blob, row));
        }
    }
    let mut changes = FoldChanges::default();
    for (blob, row) in &rows {
        let records = tx.or_set_aside(JOURNAL_ROW, blob, row.all())?;
        for record in records.unwrap_or_default() {
            changes.add(tx, memory, record)?;
        }
    }

    let FoldChanges {
        mut channels,
        orphans,
        cells,
        operator_windows,
        receipts,
        ..
    } = changes;
    for (cell, sum) in cells.iter().filter(|(cell, _)| cell.is_paid()) {
        if let Some(Some(channel)) = channels.get_mut(cell.channel) {
            channel.tally.add(cell.event_type, cell.publisher, sum);
        }
    }
    let owned = channels
        .values()
        .flatten()
        .map(|channel| (channel.spend.no, &channel.windows));
    save_windows(
        tx,
        owned.chain([(ChannelNo::OPERATOR, &operator_windows)]),
        now,
    )?;
    let mut new_clicks = Vec::new();
    for (id, changes) in channels {
        let Some(mut changes) = changes else {
            continue;
        };
        if !changes.clicks.is_empty() {
            new_clicks.push(NewClicks {
                no: changes.spend.no,
                id,
                clicks: mem::take(&mut changes.clicks),
            });
        }
        changes.save(tx)?;
    }
    memory.clicks.remember(tx, &new_clicks)?;
    for (channel, records) in orphans {
        let cause = format!("its channel, {channel}, is pruned, unknown or damaged");
        tx.set_aside(
            JOURNAL_ROW,
            &cause,
            &codec::pack_run::<Record<'_>>(&records),
        )?;
    }
    analytics::save_fresh(tx, &cells)?;

    Ok(Folded {
        reached_end,
        receipts,
    })
}

impl<'a> FoldChanges<'a> {
    fn add(&mut self, tx: &mut Tx<'_>, memory: &mut FoldMemory, record: Record<'a>) -> Stored<()> {
        let FoldMemory { cap, deposits, .. } = memory;
        if let Record::Payouts { channel, .. } = record {
            self.last_paid = Some(channel);
        }
        let mut changed = None;
        if let Some(channel) = record.changed_channel() {
            changed = match self.channels.entry(channel) {
                Entry::Occupied(known) => known.into_mut().as_mut(),
                Entry::Vacant(new) => new
                    .insert(ChannelChanges::begin(tx, deposits, channel)?)
                    .as_mut(),
            };
            if changed.is_none() {
                return codec::encode(&record, self.orphans.entry(channel).or_default());
            }
        }
        match record {
            Record::Payouts {
                channel,
                at,
                country,
                os,
                payouts,
            } => {
                let mut payouts = payouts.into_owned();
                if let Some(channel) = changed {
                    channel.last_event = channel.last_event.max(Some(at));
                    if let Some(budget) = &mut channel.budget {
                        budget.pay(&mut payouts);
                    }
                }
                for payout in payouts {
                    let (mut cell, sum) = Cell::of(channel, at, country, os, payout);
                    cap.apply(tx, &mut cell)?;
                    *self.cells.entry(cell).or_default() += &sum;
                }
            }
            Record::Close {
                creator, deposit, ..
            } => {
                if let Some(channel) = changed {
                    channel.close(creator, deposit);
                }
            }
            Record::UpdateTargeting { rules, .. } => {
                if let Some(channel) = changed {
                    channel.rules = Some(rules);
                }
            }
            Record::Window(window) => {
                if let Some(id) = self.last_paid
                    && let Some(Some(channel)) = self.channels.get_mut(id)
                {
                    channel.windows.push(window);
                }
            }
            Record::Receipt(receipt) => {
                tx.save_receipt(&receipt)?;
                self.receipts.push(receipt.key);
            }
            Record::Outcome {
                channel,
                at,
                publisher,
                sub_id,
                outcome,
                count,
            } => {
                let cell = Cell::unpaid(channel, at, publisher, sub_id, outcome);
                self.unpaid(tx, cap, cell)?.count += count;
            }
            Record::Saving {
                channel,
                at,
                publisher,
                sub_id,
                tag,
                paid,
            } => {
                let cell = Cell::unpaid(channel, at, publisher, sub_id, tag);
                self.unpaid(tx, cap, cell)?.paid += &paid;
            }
            Record::OperatorWindow(window) => self.operator_windows.push(window),
            Record::Earners { keys, .. } => {
                if let Some(channel) = changed {
                    channel.earners.extend_from_slice(&keys);
                }
            }
            Record::UploadV1 { expires, batch, .. } => {
                if let Some(channel) = changed {
                    tx.add_upload_batch(channel.spend.no, expires, &batch.into())?;
                }
            }
            Record::Upload { expires, batch, .. } => {
                if let Some(channel) = changed {
                    tx.add_upload_batch(channel.spend.no, expires, &batch)?;
                }
            }
            Record::Bulk { paid, .. } => {
                if let Some(channel) = changed {
                    channel.spent_in_bulk += &paid;
                }
            }
            Record::Click { key, click, .. } => {
                if let Some(channel) = changed {
                    channel.clicks.push((key, click));
                }
            }
            Record::Worth {
                channel,
                at,
                country,
                os,
                sale,
            } => {
                let (mut cell, sum) = Cell::of(channel, at, country, os, sale);
                // The cell is capped while it still looks like a paid one, so that it gets the same names as its conversion.
                cap.apply(tx, &mut cell)?;
                *self.cells.entry(cell.into_worth()).or_default() += &sum;
            }
            Record::Probe(_) => {}
        }
        Ok(())
    }

    /// Returns the running sum of a cell that counts an outcome or a filter tag. Such cells go to
    /// analytics only, and never into a tally.
    fn unpaid(
        &mut self,
        tx: &mut Tx<'_>,
        cap: &mut PlacementCap,
        mut cell: Cell<'a>,
    ) -> Stored<&mut Sum> {
        cap.apply(tx, &mut cell)?;
        Ok(self.cells.entry(cell).or_default())
    }
}

impl ChannelChanges<'_> {
    /// Starts collecting a channel's changes. Returns `None` if its stored spend is missing or unreadable.
    fn begin(tx: &mut Tx<'_>, deposits: &mut Deposits, channel: &str) -> Stored<Option<Self>> {
        let Some(Ok(spend)) = tx.stored_spend_if_readable(channel)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            budget: deposits.budget_of(tx, &spend)?,
            spend,
            tally: Tally::default(),
            last_event: None,
            spent_in_bulk: Amount::ZERO,
            windows: Vec::new(),
            earners: Vec::new(),
            clicks: Vec::new(),
            refund: None,
            rules: None,
        }))
    }

    /// Notes the creator's refund and empties the budget. Another node may still journal events after
    /// the close, and those must pay nothing.
    fn close(&mut self, creator: Identity, deposit: Amount) {
        self.refund = Some((creator, deposit));
        if let Some(budget) = &mut self.budget {
            budget.close();
        }
    }

    fn save(mut self, tx: &mut Tx<'_>) -> Stored<()> {
        let mut spend = self.spend;
        // Two closes may both be in the journal, and only the first refunds.
        if !spend.closed
            && let Some((creator, paid)) = self.refund
        {
            self.tally.add(CLOSE, creator, &Sum { count: 1, paid });
            spend.closed = true;
        }
        if !self.tally.is_empty() {
            spend.spent += &self.tally.spend();
            tx.save_spend(&spend)?;
            let mut counts = EventCounts::default();
            for (event_type, _, sum) in self.tally.earnings() {
                counts.count(event_type, sum.count);
            }
            tx.add_counts(spend.no, counts)?;
            tx.add_open_tally(spend.no, self.tally, self.last_event)?;
        }
        if !self.spent_in_bulk.is_zero() {
            tx.add_bulk_spend(spend.no, &self.spent_in_bulk)?;
        }
        if !self.earners.is_empty() {
            tx.add_earners(spend.no, self.earners)?;
        }
        if let Some(rules) = self.rules {
            tx.save_updated_rules(spend.no, rules)?;
        }
        Ok(())
    }
}

/// Saves the unexpired windows, batched by the order of magnitude of their remaining time. A row is
/// deleted only when all its windows have expired, so one year-long window would otherwise keep
/// thousands of short ones on disk.
fn save_windows<'a>(
    tx: &mut Tx<'_>,
    owned: impl Iterator<Item = (ChannelNo, &'a Vec<Window>)>,
    now: UnixMs,
) -> Stored<()> {
    let mut batches: BTreeMap<u32, WindowBatch> = BTreeMap::new();
    for (owner, windows) in owned {
        for window in windows {
            if let Some(magnitude) = now.until(window.expires).as_millis().checked_ilog2() {
                batches.entry(magnitude).or_default().push(owner, *window);
            }
        }
    }
    for batch in batches.values() {
        tx.add_windows(batch)?;
    }
    Ok(())
}
