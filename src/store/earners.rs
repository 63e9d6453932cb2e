//! The `earners` table, which lists who has been paid on each channel. A row holds the new earners of
//! one fold, or on a cluster of one request.

use super::channels::ChannelNo;
use super::codec::{self, Version, Versioned};
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::earner::EarnerKey;

/// The id of a row in the `earners` table, used as a cursor.
#[derive(Clone, Copy, Default)]
pub struct EarnersNo(i64);

impl Versioned<'_> for Vec<EarnerKey> {
    const VERSION: Version = 1;
}

impl Tx<'_> {
    pub fn add_earners(&mut self, channel: ChannelNo, earners: Vec<EarnerKey>) -> Stored<()> {
        let sql = "INSERT INTO earners (channel, batch) VALUES (?1, ?2)";
        self.execute(sql, params![channel, &*codec::pack(&earners)?])
    }

    /// Returns one channel's rows after the cursor `after`, each with its id.
    pub fn earners_of(
        &mut self,
        channel: ChannelNo,
        after: EarnersNo,
    ) -> Stored<Vec<(EarnersNo, Stored<Vec<EarnerKey>>)>> {
        let sql = "SELECT id, batch FROM earners WHERE channel = ?1 AND id > ?2 ORDER BY id";
        self.all(sql, params![channel, after.0], |row| {
            Ok((EarnersNo(row.int(0)?), codec::unpack(row.bytes(1)?)))
        })
    }

    /// Visits the rows after the cursor `after`, each with its channel's id, and returns the new cursor.
    pub fn each_earners_after(
        &mut self,
        after: EarnersNo,
        mut visit: impl FnMut(&str, Stored<Vec<EarnerKey>>),
    ) -> Stored<EarnersNo> {
        let sql = "SELECT earners.id, channels.id, batch FROM earners JOIN channels ON channel = no
                   WHERE earners.id > ?1 ORDER BY earners.id";
        let mut last = after;
        self.each(sql, params![after.0], |row| {
            last = EarnersNo(row.int(0)?);
            visit(row.text(1)?, codec::unpack(row.bytes(2)?));
            Ok(())
        })?;
        Ok(last)
    }
}
