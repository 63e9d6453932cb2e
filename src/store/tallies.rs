//! The `open_tallies` table: what has been folded and not sealed, a row per channel and fold.

use super::channels::{ChannelNo, damaged};
use super::codec;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::channel::ChannelId;
use crate::model::tally::Tally;

impl Tx<'_> {
    pub fn add_open_tally(&mut self, channel: ChannelNo, tally: &Tally) -> Stored<()> {
        let sql = "INSERT INTO open_tallies (channel, tally) VALUES (?1, ?2)";
        self.execute(sql, params![channel, &*codec::pack(tally)?])
            .map(drop)
    }

    pub fn open_tally(&mut self, channel: ChannelNo) -> Stored<Tally> {
        let mut whole = Tally::default();
        self.each(
            "SELECT tally FROM open_tallies WHERE channel = ?1 ORDER BY id",
            params![channel],
            |row| {
                whole.merge(&codec::unpack(row.bytes(0)?)?);
                Ok(())
            },
        )?;
        Ok(whole)
    }

    pub fn clear_open_tally(&mut self, channel: ChannelNo) -> Stored<()> {
        self.execute(
            "DELETE FROM open_tallies WHERE channel = ?1",
            params![channel],
        )
        .map(drop)
    }

    pub fn unsealed_channels(&mut self) -> Stored<Vec<(ChannelNo, ChannelId)>> {
        self.all(
            "SELECT no, id FROM channels WHERE no IN (SELECT channel FROM open_tallies)",
            params![],
            |row| {
                Ok((
                    ChannelNo(row.int(0)?),
                    row.text(1)?.parse().map_err(damaged)?,
                ))
            },
        )
    }
}
