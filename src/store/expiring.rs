//! The `windows` and `receipts` tables, whose rows are deleted when their time is up.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::channels::ChannelNo;
use super::codec::{self, Input, Version, Versioned};
use super::error::{StoreError, Stored};
use super::sql::{Tx, params};
use crate::model::receipt::{RECEIPT_LIFETIME, Receipt, ReceiptKey};
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::runtime::set_aside::SetAside;

const WINDOW_ROWS_PER_READ: usize = 16;

/// Windows grouped by channel. Version 1 stored a plain list, so its windows have `None` as their channel.
#[derive(Default, Serialize, Deserialize)]
pub struct WindowBatch(pub Vec<(Option<ChannelNo>, Vec<Window>)>);

impl<'a> Versioned<'a> for WindowBatch {
    const VERSION: Version = 2;

    fn upgrade(_: Version, input: &mut Input<'a>) -> Stored<Self> {
        Ok(Self(vec![(None, input.take()?)]))
    }
}

impl WindowBatch {
    pub fn push(&mut self, channel: ChannelNo, window: Window) {
        match self.0.last_mut() {
            Some((last, windows)) if *last == Some(channel) => windows.push(window),
            _ => self.0.push((Some(channel), vec![window])),
        }
    }

    pub fn windows(&self) -> impl Iterator<Item = &Window> {
        self.0.iter().flat_map(|(_, windows)| windows)
    }
}

impl Tx<'_> {
    /// Adds windows as one row, which stays until the last of them has expired.
    pub fn add_windows(&mut self, batch: &WindowBatch) -> Stored<()> {
        let Some(last) = batch.windows().map(|window| window.expires).max() else {
            return Ok(());
        };
        let sql = "INSERT INTO windows (expires, batch) VALUES (?1, ?2)";
        self.execute(sql, params![last, &*codec::pack(batch)?])
    }

    /// Returns the unexpired windows of the next few rows after the row `cursor`, and the next cursor,
    /// which is `None` if no rows were left. A damaged row is reported to `set_aside` and skipped.
    pub fn windows_after(
        &mut self,
        cursor: i64,
        now: UnixMs,
        set_aside: &SetAside,
    ) -> Stored<(WindowBatch, Option<i64>)> {
        let sql =
            "SELECT id, batch FROM windows WHERE id > ?1 AND expires > ?2 ORDER BY id LIMIT ?3";
        let mut found = WindowBatch::default();
        let mut last = None;
        self.each(sql, params![cursor, now, WINDOW_ROWS_PER_READ], |row| {
            let id = row.int(0)?;
            last = Some(id);
            match codec::unpack::<WindowBatch>(row.bytes(1)?) {
                Ok(batch) => found.0.extend(batch.0),
                Err(StoreError::Damaged(cause)) => set_aside.add("windows", id, cause),
                Err(other) => return Err(other),
            }
            Ok(())
        })?;
        for (_, windows) in &mut found.0 {
            windows.retain(|window| window.expires > now);
        }
        Ok((found, last))
    }

    /// Saves a receipt unless its key has one that is still valid, and says whether it did.
    pub fn save_receipt(&mut self, receipt: &Receipt) -> Stored<bool> {
        let sql = "INSERT INTO receipts (key, expires, receipt) VALUES (?1, ?2, ?3)
                   ON CONFLICT (key) DO UPDATE SET expires = excluded.expires, \
                   receipt = excluded.receipt
                   WHERE receipts.expires <= ?4";
        let made = receipt.expires - RECEIPT_LIFETIME;
        let blob = codec::pack(receipt)?;
        let values = params![&receipt.key.0[..], receipt.expires, &*blob, made];
        Ok(self.execute_and_count(sql, values)? > 0)
    }

    pub fn receipt(&mut self, key: ReceiptKey, now: UnixMs) -> Stored<Option<Receipt>> {
        let sql = "SELECT receipt FROM receipts WHERE key = ?1 AND expires > ?2";
        self.one(sql, params![&key.0[..], now], |row| {
            codec::unpack(row.bytes(0)?)
        })
    }

    /// Deletes windows, receipts, uploads and clicks that expired within `past`. One call deletes a bounded
    /// number of rows, so that the transaction stays short.
    pub fn delete_expired(&mut self, past: RangeInclusive<UnixMs>) -> Stored<()> {
        for sql in [
            "DELETE FROM windows WHERE id IN
             (SELECT id FROM windows WHERE expires BETWEEN ?1 AND ?2 LIMIT 500)",
            "DELETE FROM receipts WHERE expires <= ?2 AND key IN
             (SELECT key FROM receipts WHERE expires BETWEEN ?1 AND ?2 LIMIT 20000)",
            "DELETE FROM uploads WHERE id IN
             (SELECT id FROM uploads WHERE expires BETWEEN ?1 AND ?2 LIMIT 500)",
        ] {
            self.execute(sql, params![*past.start(), *past.end()])?;
        }
        self.delete_expired_clicks(&past)
    }
}
