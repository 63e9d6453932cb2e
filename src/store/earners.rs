//! The `earners` table: who has been paid on each channel, a row per fold that met someone new,
//! or on a cluster per request.

use super::channels::ChannelNo;
use super::codec::{self, Version, Versioned};
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::earner::EarnerKey;

/// A place in the table.
#[derive(Clone, Copy, Default)]
pub struct EarnersNo(i64);

impl Versioned<'_> for Vec<EarnerKey> {
    const VERSION: Version = 1;
}

impl Tx<'_> {
    pub fn add_earners(&mut self, channel: ChannelNo, earners: Vec<EarnerKey>) -> Stored<()> {
        let sql = "INSERT INTO earners (channel, batch) VALUES (?1, ?2)";
        self.execute(sql, params![channel, &*codec::pack(&earners)?])
            .map(drop)
    }

    /// One channel's rows after a place, each with its own place.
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

    /// Visits the rows after a place, each with its channel's id, and returns the last place.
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
