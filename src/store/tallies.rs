//! The `open_tallies` table: what has been folded and not sealed, a row per channel and fold.

use super::channels::{ChannelNo, read_id};
use super::codec;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::channel::ChannelId;
use crate::model::tally::Tally;
use crate::model::time::UnixMs;

/// The most rows in one stored tally, open or sealed. This bounds the size of a transaction and of a link.
pub const MAX_TALLY_ROWS: usize = 50_000;
const TALLIES_PER_READ: usize = 16;
const MAX_READS_PER_TAKE: usize = 64;

/// The oldest part of a channel's open tally.
pub struct Oldest {
    pub tally: Tally,
    /// Whether more of the open tally may remain in the store.
    pub has_more: bool,
}

impl Tx<'_> {
    pub fn add_open_tally(
        &mut self,
        channel: ChannelNo,
        tally: Tally,
        last_event: Option<UnixMs>,
    ) -> Stored<()> {
        let sql = "INSERT INTO open_tallies (channel, tally, last_event) VALUES (?1, ?2, ?3)";
        for piece in tally.split(MAX_TALLY_ROWS) {
            self.execute(sql, params![channel, &*codec::pack(&piece)?, last_event])?;
        }
        Ok(())
    }

    pub fn open_tally(&mut self, channel: ChannelNo) -> Stored<Tally> {
        let mut whole = Tally::default();
        let sql = "SELECT tally FROM open_tallies WHERE channel = ?1 ORDER BY id";
        self.each(sql, params![channel], |row| {
            whole.merge(&codec::unpack(row.bytes(0)?)?);
            Ok(())
        })?;
        Ok(whole)
    }

    /// Returns when the last event of a channel's open tally was taken, if that is known.
    pub fn last_open_event(&mut self, channel: ChannelNo) -> Stored<Option<UnixMs>> {
        let sql =
            "SELECT last_event FROM open_tallies WHERE channel = ?1 AND last_event IS NOT NULL
                   ORDER BY last_event DESC LIMIT 1";
        self.one(sql, params![channel], |row| row.time(0))
    }

    /// Removes and adds up the oldest tallies, until they reach [`MAX_TALLY_ROWS`].
    pub fn take_open_tally(&mut self, channel: ChannelNo) -> Stored<Oldest> {
        let read = "SELECT id, tally FROM open_tallies WHERE channel = ?1 ORDER BY id LIMIT ?2";
        let delete = "DELETE FROM open_tallies WHERE channel = ?1 AND id <= ?2";
        let mut tally = Tally::default();
        for _ in 0..MAX_READS_PER_TAKE {
            let page: Vec<(i64, Vec<u8>)> =
                self.all(read, params![channel, TALLIES_PER_READ], |row| {
                    Ok((row.int(0)?, row.bytes(1)?))
                })?;
            let mut through = None;
            for (id, blob) in &page {
                if let Some(next) = self.or_set_aside("open tally", blob, codec::unpack(blob))? {
                    tally.merge(&next);
                }
                through = Some(*id);
                if tally.row_count() >= MAX_TALLY_ROWS {
                    break;
                }
            }
            if let Some(id) = through {
                self.execute(delete, params![channel, id])?;
            }
            let is_full = tally.row_count() >= MAX_TALLY_ROWS;
            if is_full || page.len() < TALLIES_PER_READ {
                return Ok(Oldest {
                    tally,
                    has_more: is_full,
                });
            }
        }
        Ok(Oldest {
            tally,
            has_more: true,
        })
    }

    pub fn unsealed_channels(&mut self) -> Stored<Vec<(ChannelNo, ChannelId)>> {
        let sql = "SELECT no, id FROM channels WHERE no IN (SELECT channel FROM open_tallies)";
        self.all(sql, params![], |row| {
            Ok((ChannelNo(row.int(0)?), read_id(row, 1)?))
        })
    }
}
