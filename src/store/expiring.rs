//! The `windows` and `receipts` tables, whose rows are deleted when their time is up.

use std::ops::RangeInclusive;

use super::codec;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::receipt::{RECEIPT_LIFETIME, Receipt, ReceiptKey};
use crate::model::time::UnixMs;
use crate::model::window::Window;

impl Tx<'_> {
    /// Adds windows as one row, which stays until the last of them has expired.
    pub fn add_windows(&mut self, windows: Vec<Window>) -> Stored<()> {
        let Some(last) = windows.iter().map(|window| window.expires).max() else {
            return Ok(());
        };
        let sql = "INSERT INTO windows (expires, batch) VALUES (?1, ?2)";
        self.execute(sql, params![last, &*codec::pack(&windows)?])
            .map(drop)
    }

    pub fn each_live_window(&mut self, now: UnixMs, mut visit: impl FnMut(Window)) -> Stored<()> {
        self.each(
            "SELECT batch FROM windows WHERE expires > ?1",
            params![now],
            |row| {
                let batch: Vec<Window> = codec::unpack(row.bytes(0)?)?;
                for window in batch {
                    if window.expires > now {
                        visit(window);
                    }
                }
                Ok(())
            },
        )
    }

    /// The windows of some rows after the row `cursor`, and the cursor for the next call unless
    /// there were none.
    pub fn windows_after(
        &mut self,
        cursor: i64,
        now: UnixMs,
        rows: usize,
    ) -> Stored<(Vec<Window>, Option<i64>)> {
        let sql =
            "SELECT id, batch FROM windows WHERE id > ?1 AND expires > ?2 ORDER BY id LIMIT ?3";
        let found: Vec<(i64, Vec<Window>)> = self.all(sql, params![cursor, now, rows], |row| {
            Ok((row.int(0)?, codec::unpack(row.bytes(1)?)?))
        })?;
        let last = found.last().map(|(id, _)| *id);
        Ok((
            found.into_iter().flat_map(|(_, batch)| batch).collect(),
            last,
        ))
    }

    /// Saves a receipt unless its key has one that is still valid, and says whether it did.
    pub fn save_receipt(&mut self, receipt: &Receipt) -> Stored<bool> {
        let sql = "INSERT INTO receipts (key, expires, receipt) VALUES (?1, ?2, ?3)
                   ON CONFLICT (key) DO UPDATE SET expires = excluded.expires, \
                   receipt = excluded.receipt
                   WHERE receipts.expires <= ?4";
        let made = receipt.expires - RECEIPT_LIFETIME;
        Ok(self.execute(
            sql,
            params![
                &receipt.key.0[..],
                receipt.expires,
                &*codec::pack(receipt)?,
                made
            ],
        )? > 0)
    }

    pub fn receipt(&mut self, key: ReceiptKey, now: UnixMs) -> Stored<Option<Receipt>> {
        let sql = "SELECT receipt FROM receipts WHERE key = ?1 AND expires > ?2";
        self.one(sql, params![&key.0[..], now], |row| {
            codec::unpack(row.bytes(0)?)
        })
    }

    /// Deletes rows that expired in this range: a bounded number, so that the transaction stays
    /// short.
    pub fn delete_expired(&mut self, past: RangeInclusive<UnixMs>) -> Stored<()> {
        for sql in [
            "DELETE FROM windows WHERE id IN
             (SELECT id FROM windows WHERE expires BETWEEN ?1 AND ?2 LIMIT 500)",
            "DELETE FROM receipts WHERE expires <= ?2 AND key IN
             (SELECT key FROM receipts WHERE expires BETWEEN ?1 AND ?2 LIMIT 20000)",
        ] {
            self.execute(sql, params![*past.start(), *past.end()])?;
        }
        Ok(())
    }
}
