//! Turns journal rows into open tallies, spend, windows and receipts, in the transaction that takes them.

use std::collections::BTreeMap;

use super::record::Record;
use crate::model::amount::Amount;
use crate::model::event::CLOSE;
use crate::model::identity::Identity;
use crate::model::receipt::ReceiptKey;
use crate::model::tally::{Ordered, Sum, Tally};
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::store::{StoreError, Stored, Tx, codec};

/// Bounds the memory of one fold, and how long it holds the ledger.
pub const STEP_BYTES: usize = 1 << 20;

pub struct Folded {
    /// False when the step was full, so that rows may be left.
    pub reached_end: bool,
    pub receipts: Vec<ReceiptKey>,
}

#[derive(Default)]
struct Changes<'a> {
    channels: Ordered<&'a str, ChannelChanges<'a>>,
    windows: Vec<Window>,
}

#[derive(Default)]
struct ChannelChanges<'a> {
    tally: Tally,
    refund: Option<(Identity, Amount)>,
    rules: Option<&'a str>,
}

pub fn fold_step(tx: &mut Tx<'_>, now: UnixMs) -> Stored<Folded> {
    let rows = tx.take_journal(STEP_BYTES)?;
    let reached_end = rows.iter().map(Vec::len).sum::<usize>() < STEP_BYTES;
    let rows = rows.iter().map(|row| codec::decompress(row)).collect::<Stored<Vec<_>>>()?;
    let (mut changes, mut receipts) = (Changes::default(), Vec::new());
    for row in &rows {
        codec::decode_each(row, |record| {
            if let Record::Receipt(receipt) = &record {
                tx.save_receipt(receipt)?;
                receipts.push(receipt.key);
            }
            changes.add(record);
            Ok(())
        })?;
    }
    for (channel, changes) in changes.channels {
        changes.save(tx, channel)?;
    }
    save_windows(tx, changes.windows, now)?;
    Ok(Folded { reached_end, receipts })
}

impl<'a> Changes<'a> {
    fn add(&mut self, record: Record<'a>) {
        match record {
            Record::Payouts { channel, payouts, .. } => {
                let tally = &mut self.channels.entry(channel).or_default().tally;
                payouts.iter().for_each(|payout| tally.add(payout.event_type, payout.publisher, &payout.sum));
            }
            Record::Close { channel, creator, deposit } => {
                self.channels.entry(channel).or_default().refund = Some((creator, deposit));
            }
            Record::UpdateTargeting { channel, rules } => {
                self.channels.entry(channel).or_default().rules = Some(rules)
            }
            Record::Window(window) => self.windows.push(window),
            Record::Probe(_) | Record::Receipt(_) => {}
        }
    }
}

impl ChannelChanges<'_> {
    fn save(mut self, tx: &mut Tx<'_>, channel: &str) -> Stored<()> {
        let missing =
            || StoreError::Damaged(format!("the journal has events of {channel}, an unknown channel"));
        let mut account = tx.account(channel)?.ok_or_else(missing)?;
        // Two closes may both be in the journal, and only the first refunds.
        if let Some((creator, paid)) = self.refund.filter(|_| !account.closed) {
            self.tally.add(CLOSE, creator, &Sum { count: 1, paid });
            account.closed = true;
        }
        if !self.tally.is_empty() {
            account.spent += &self.tally.spend();
            tx.save_account(&account)?;
            tx.add_open_tally(account.no, &self.tally)?;
        }
        self.rules.map_or(Ok(()), |rules| tx.save_updated_rules(account.no, rules))
    }
}

/// Batched by order of magnitude, so that one year-long window does not keep thousands of short ones on disk.
fn save_windows(tx: &mut Tx<'_>, windows: Vec<Window>, now: UnixMs) -> Stored<()> {
    let mut batches: BTreeMap<u32, Vec<Window>> = BTreeMap::new();
    for window in windows {
        if let Some(magnitude) = now.until(window.expires).as_millis().checked_ilog2() {
            batches.entry(magnitude).or_default().push(window);
        }
    }
    batches.values().try_for_each(|batch| tx.add_windows(batch))
}
