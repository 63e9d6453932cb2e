//! The `clicks` table, and `click_counts`, which says how many of its rows each channel has.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::channels::ChannelNo;
use super::codec;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::click::{Click, ClickKey};
use crate::model::time::UnixMs;

const DELETED_AT_ONCE: usize = 20_000;

impl Tx<'_> {
    /// Adds a click unless its key has one, and says whether it did. The caller must count the new row with
    /// [`Self::count_clicks`].
    pub fn add_click(&mut self, channel: ChannelNo, key: ClickKey, click: &Click) -> Stored<bool> {
        let sql = "INSERT INTO clicks (key, channel, expires, click) VALUES (?1, ?2, ?3, ?4)
            ON CONFLICT (key) DO NOTHING";
        let blob = codec::pack(click)?;
        Ok(self.execute_and_count(sql, params![&key.0[..], channel, click.expires(), &*blob])? > 0)
    }

    pub fn click(&mut self, key: ClickKey, now: UnixMs) -> Stored<Option<Click>> {
        let sql = "SELECT click FROM clicks WHERE key = ?1 AND expires > ?2";
        self.one(sql, params![&key.0[..], now], |row| {
            codec::unpack(row.bytes(0)?)
        })
    }

    pub fn count_clicks(&mut self, channel: ChannelNo, added: usize) -> Stored<()> {
        let sql = "INSERT INTO click_counts (channel, remembered) VALUES (?1, ?2)
            ON CONFLICT (channel) DO UPDATE SET remembered = click_counts.remembered + excluded.remembered";
        self.execute(sql, params![channel, added])
    }

    /// Returns the number of remembered clicks of each channel that has any.
    pub fn click_counts(&mut self) -> Stored<BTreeMap<ChannelNo, usize>> {
        let counts = self.all(
            "SELECT channel, remembered FROM click_counts",
            params![],
            |row| Ok((ChannelNo(row.int(0)?), row.int(1)?.try_into().unwrap_or(0))),
        )?;
        Ok(counts.into_iter().collect())
    }

    /// Deletes a bounded number of the clicks that expired within `past`.
    pub(super) fn delete_expired_clicks(&mut self, past: &RangeInclusive<UnixMs>) -> Stored<()> {
        let sql = "DELETE FROM clicks WHERE key IN
            (SELECT key FROM clicks WHERE expires BETWEEN ?1 AND ?2 LIMIT ?3) RETURNING channel";
        let mut deleted: BTreeMap<ChannelNo, usize> = BTreeMap::new();
        self.each(
            sql,
            params![*past.start(), *past.end(), DELETED_AT_ONCE],
            |row| {
                *deleted.entry(ChannelNo(row.int(0)?)).or_default() += 1;
                Ok(())
            },
        )?;
        for (channel, count) in deleted {
            let sql = "UPDATE click_counts SET remembered = remembered - ?2 WHERE channel = ?1";
            self.execute(sql, params![channel, count])?;
            let sql = "DELETE FROM click_counts WHERE channel = ?1 AND remembered <= 0";
            self.execute(sql, params![channel])?;
        }
        Ok(())
    }
}
