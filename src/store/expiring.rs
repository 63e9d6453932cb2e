//! The `windows` and `receipts` tables, whose rows are deleted when their time is up.

use super::sql::params;
use super::{Stored, Tx, codec};
use crate::model::receipt::{Receipt, ReceiptKey};
use crate::model::time::UnixMs;
use crate::model::window::Window;

impl Tx<'_> {
    /// One row, which stays until the last of its windows has expired.
    pub fn add_windows(&mut self, windows: &[Window]) -> Stored<()> {
        let Some(last) = windows.iter().map(|window| window.expires).max() else { return Ok(()) };
        let sql = "INSERT INTO windows (expires, batch) VALUES (?1, ?2)";
        self.execute(sql, params![last, &*codec::pack(&windows)?]).map(drop)
    }

    pub fn each_live_window(&mut self, now: UnixMs, mut visit: impl FnMut(Window)) -> Stored<()> {
        self.each("SELECT batch FROM windows WHERE expires > ?1", params![now], |row| {
            let batch: Vec<Window> = codec::unpack(row.bytes(0)?)?;
            batch.into_iter().filter(|window| window.expires > now).for_each(&mut visit);
            Ok(())
        })
    }

    pub fn save_receipt(&mut self, receipt: &Receipt) -> Stored<()> {
        self.execute(
            "INSERT INTO receipts (key, expires, receipt) VALUES (?1, ?2, ?3)
             ON CONFLICT (key) DO UPDATE SET expires = excluded.expires, receipt = excluded.receipt",
            params![&receipt.key.0[..], receipt.expires, &*codec::pack(receipt)?],
        )
        .map(drop)
    }

    pub fn receipt(&mut self, key: ReceiptKey, now: UnixMs) -> Stored<Option<Receipt>> {
        let sql = "SELECT receipt FROM receipts WHERE key = ?1 AND expires > ?2";
        self.one(sql, params![&key.0[..], now], |row| codec::unpack(row.bytes(0)?))
    }

    /// Deletes a bounded number of rows, so that the transaction stays short.
    pub fn delete_expired(&mut self, now: UnixMs) -> Stored<()> {
        for sql in [
            "DELETE FROM windows WHERE id IN (SELECT id FROM windows WHERE expires <= ?1 LIMIT 500)",
            "DELETE FROM receipts WHERE key IN (SELECT key FROM receipts WHERE expires <= ?1 LIMIT 20000)",
        ] {
            self.execute(sql, params![now])?;
        }
        Ok(())
    }
}
