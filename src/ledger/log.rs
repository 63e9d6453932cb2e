//! Pages of a channel's log.

use crate::model::aggregate::{Aggregate, OwnRows};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::spend::Spend;
use crate::model::tally::Tally;
use crate::model::time::UnixMs;
use crate::store::{ChannelNo, Stored, Tx};

pub const PAGE_AGGREGATES: usize = 100;
/// The size limit of a page, in stored bytes. The page's JSON is about six times as long.
const PAGE_BYTES: usize = 4 << 20;

/// Returns one page of the aggregates that were created after `after`.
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
        // The size limit never cuts a page to one aggregate, because readers take a page of one as the
        // end of the log.
        Ok(page.len() < PAGE_AGGREGATES && (bytes < PAGE_BYTES || page.len() < 2))
    })?;
    Ok(page)
}

/// Returns whether this page is the end of the log. Waiting for an empty page would never end under
/// traffic, since each pull may seal another aggregate. A page that was cut short by the size limit
/// always has at least two aggregates.
pub fn is_last_page<T>(page: &[T]) -> bool {
    page.len() <= 1
}

/// Returns one page of an earner's rows from the aggregates created after `after`. Aggregates without
/// that earner do not count towards the page, since an empty page would signal the end of the log.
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
    /// Returns each publisher's earnings so far, from both the sealed log and the open tally.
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
