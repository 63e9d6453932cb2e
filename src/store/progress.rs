//! The columns of `accounts` that a market paces and ranks by.

use super::channels::{ChannelNo, read_id};
use super::error::Stored;
use super::sql::{Row, Tx, params};
use crate::model::amount::Amount;
use crate::model::progress::{ChannelProgress, EventCounts, Progress};
use crate::model::time::UnixMs;

impl Tx<'_> {
    pub fn add_counts(&mut self, channel: ChannelNo, more: EventCounts) -> Stored<()> {
        let sql = "UPDATE accounts SET impressions = impressions + ?2, clicks = clicks + ?3,
            conversions = conversions + ?4 WHERE channel = ?1";
        self.execute(
            sql,
            params![channel, more.impressions, more.clicks, more.conversions],
        )
    }

    pub fn add_bulk_spend(&mut self, channel: ChannelNo, more: &Amount) -> Stored<()> {
        let sql = "SELECT spent_in_bulk FROM accounts WHERE channel = ?1";
        // A damaged figure only misleads the pacing, so it must not stop a fold.
        let stored = self.one(sql, params![channel], |row| Ok(read_amount(row, 0)))?;
        let mut sum = stored.flatten().unwrap_or_default();
        sum += more;
        let sql = "UPDATE accounts SET spent_in_bulk = ?2 WHERE channel = ?1";
        self.execute(sql, params![channel, &*sum.to_string()])
    }

    /// Returns the progress of each channel that is valid after `valid_after` and has had an event. Unreadable rows are
    /// skipped, because their channels were already set aside when they were loaded.
    pub fn progress(&mut self, valid_after: UnixMs) -> Stored<Vec<ChannelProgress>> {
        let sql = "SELECT id, spent, spent_in_bulk, impressions, clicks, conversions, closed
            FROM channels JOIN accounts ON channel = no
            WHERE valid_until > ?1 AND (spent <> '0' OR impressions > 0 OR clicks > 0 OR closed > 0)";
        let rows = self.all(sql, params![valid_after], |row| Ok(read_progress(row)))?;
        Ok(rows.into_iter().flatten().collect())
    }
}

fn read_amount(row: Row<'_>, index: usize) -> Option<Amount> {
    Amount::parse_sum(row.text(index).ok()?).ok()
}

fn read_progress(row: Row<'_>) -> Option<ChannelProgress> {
    let count = |index| Some(row.int(index).ok()?.unsigned_abs());
    let progress = Progress {
        spent: read_amount(row, 1)?,
        closed: row.flag(6).ok()?,
        spent_in_bulk: read_amount(row, 2).unwrap_or_default(),
        counts: EventCounts {
            impressions: count(3)?,
            clicks: count(4)?,
            conversions: count(5)?,
        },
    };
    Some(ChannelProgress {
        id: read_id(row, 0).ok()?,
        progress,
    })
}
