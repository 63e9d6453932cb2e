//! The `postback_keys` table.

use super::channels::ChannelNo;
use super::error::Stored;
use super::sql::{Tx, params};

impl Tx<'_> {
    /// Returns how often a channel's key for conversions has been replaced.
    pub fn postback_key_number(&mut self, channel: ChannelNo) -> Stored<u64> {
        let sql = "SELECT replaced FROM postback_keys WHERE channel = ?1";
        let number = self.one(sql, params![channel], |row| row.int(0))?;
        Ok(number.unwrap_or(0).unsigned_abs())
    }

    /// Raises a channel's number, and returns the new one.
    pub fn replace_postback_key(&mut self, channel: ChannelNo) -> Stored<u64> {
        let sql = "INSERT INTO postback_keys (channel, replaced) VALUES (?1, 1)
            ON CONFLICT (channel) DO UPDATE SET replaced = postback_keys.replaced + 1";
        self.execute(sql, params![channel])?;
        self.postback_key_number(channel)
    }
}
