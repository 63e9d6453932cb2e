//! Pages of a channel's log.

use crate::model::aggregate::{Aggregate, OwnRows};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::spend::Spend;
use crate::model::tally::Tally;
use crate::model::time::UnixMs;
use crate::store::{ChannelNo, Stored, Tx};

pub const PAGE_AGGREGATES: usize = 100;
/// As stored. The JSON is about six times as long.
const PAGE_BYTES: usize = 4 << 20;

/// The aggregates after a cursor.
pub fn page(
    tx: &mut Tx<'_>,
    no: ChannelNo,
    channel: &ChannelId,
    after: UnixMs,
) -> Stored<Vec<Aggregate>> {
    let mut page = Vec::new();
    let mut bytes = 0;
    tx.walk_log(no, after, |stored| {
        bytes += stored.size_bytes();
        page.push(stored.decode(channel)?);
        // Never just one while there are more, so that a reader can tell that it has reached the
        // end.
        Ok(page.len() < PAGE_AGGREGATES && (bytes < PAGE_BYTES || page.len() < 2))
    })?;
    Ok(page)
}

/// Whether a reader has caught up with a log. Waiting for an empty page would never end under
/// traffic, since each pull may seal another aggregate. A page that is cut short for its size has
/// more than one.
pub fn is_last_page<T>(page: &[T]) -> bool {
    page.len() <= 1
}

/// One earner's rows after a cursor. It passes over aggregates without that earner, since an empty
/// page would say that the log had ended.
pub fn page_of_earner(
    tx: &mut Tx<'_>,
    no: ChannelNo,
    earner: Identity,
    after: UnixMs,
) -> Stored<Vec<OwnRows>> {
    let mut page = Vec::new();
    tx.walk_log(no, after, |stored| {
        if stored.may_pay(earner) {
            let own = OwnRows {
                created: stored.head.created,
                tally: stored.tally()?.of_earner(earner),
            };
            if !own.tally.is_empty() {
                page.push(own);
            }
        }
        Ok(page.len() < PAGE_AGGREGATES)
    })?;
    Ok(page)
}

/// Adds up each publisher's earnings, reading each link of the log once.
#[derive(Default)]
pub struct SpendReader {
    through: UnixMs,
    sealed: Spend,
}

impl SpendReader {
    /// Each publisher's earnings so far, sealed or not.
    pub fn read(&mut self, tx: &mut Tx<'_>, no: ChannelNo) -> Stored<Spend> {
        let add = |spend: &mut Spend, tally: Tally| {
            for (_, earner, sum) in tally.earnings() {
                spend.add_earning(earner, &sum.paid);
            }
        };
        tx.walk_log(no, self.through, |stored| {
            add(&mut self.sealed, stored.tally()?);
            self.through = stored.head.created;
            Ok(true)
        })?;
        let mut spend = self.sealed.clone();
        add(&mut spend, tx.open_tally(no)?);
        Ok(spend)
    }
}
