//! The `renewals` table, which lets a channel have one successor whichever node registers it.

use super::channels::ChannelNo;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::channel::ChannelId;

impl Tx<'_> {
    pub fn successor_of(&mut self, channel: ChannelNo) -> Stored<Option<String>> {
        let sql = "SELECT successor FROM renewals WHERE channel = ?1";
        self.one(sql, params![channel], |row| row.text(0).map(str::to_owned))
    }

    pub fn add_renewal(&mut self, channel: ChannelNo, successor: &ChannelId) -> Stored<()> {
        let sql = "INSERT INTO renewals (channel, successor) VALUES (?1, ?2) ON CONFLICT (channel) DO NOTHING";
        self.execute(sql, params![channel, successor.as_str()])
    }
}
