//! The `channels` and `accounts` tables.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{StoreError, Stored};
use super::sql::{Row, Tx, Value, params};
use crate::model::amount::Amount;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::spec::Role;
use crate::model::time::UnixMs;

/// A channel's row number, which other tables refer to it by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ChannelNo(pub(super) i64);

impl fmt::Display for ChannelNo {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl From<ChannelNo> for Value<'_> {
    fn from(no: ChannelNo) -> Self {
        Self::Int(no.0)
    }
}

/// A channel's stored spend, as of the last fold, and whether the channel is closed.
#[derive(Clone, Debug)]
pub struct StoredSpend {
    pub no: ChannelNo,
    pub spent: Amount,
    pub closed: bool,
}

/// A row of `channels`, whose content may be damaged.
pub struct ChannelRow {
    pub no: ChannelNo,
    pub id: String,
    pub content: Stored<StoredChannel>,
}

/// A channel, with all that has changed since it was registered.
pub struct StoredChannel {
    pub spend: StoredSpend,
    pub channel: Channel,
    /// The JSON of the latest `UPDATE_TARGETING`.
    pub updated_rules: Option<String>,
    pub rules_revision: i64,
    /// Whether each validator has reported the channel as exhausted in a message, leader first.
    pub exhausted: [bool; 2],
    /// Whether `limits.max_earners` applies. It is false for a channel stored before that limit existed.
    pub caps_earners: bool,
}

/// The parts of a channel that can change after it is registered.
pub struct ChannelState {
    pub id: ChannelId,
    pub spend: StoredSpend,
    pub rules_revision: i64,
    pub exhausted: [bool; 2],
}

impl Tx<'_> {
    /// Adds a channel, with a spend of zero. Returns `None` if the id is in use or belonged to a pruned channel.
    pub fn add_channel(&mut self, channel: &Channel) -> Stored<Option<StoredSpend>> {
        if self.has_tombstone(channel.id.as_str())? {
            return Ok(None);
        }
        let document = checked_text(channel)?;
        let [leader, follower] = Role::BOTH.map(|role| &channel.spec.validator(role).id.identity);
        let added = self.one(
            "INSERT INTO channels (id, valid_until, leader, follower, document, caps_earners)
             VALUES (?1, ?2, ?3, ?4, ?5, 1) ON CONFLICT (id) DO NOTHING RETURNING no",
            params![
                channel.id.as_str(),
                channel.valid_until,
                leader,
                follower,
                &*document
            ],
            |row| row.int(0).map(ChannelNo),
        )?;
        let Some(no) = added else { return Ok(None) };
        let sql = "INSERT INTO accounts (channel, spent, closed) VALUES (?1, '0', 0)";
        self.execute(sql, params![no])?;
        Ok(Some(StoredSpend {
            no,
            spent: Amount::ZERO,
            closed: false,
        }))
    }

    /// Returns the channels whose number is above `after`. Numbers rise in commit order, so a reader
    /// that remembers the last number misses no channel.
    pub fn channels_after(&mut self, after: ChannelNo) -> Stored<Vec<ChannelRow>> {
        let sql = "SELECT no, spent, closed, rules_revision, leader_exhausted, follower_exhausted,
                          document, updated_rules, id, caps_earners
                   FROM channels JOIN accounts ON channel = no WHERE no > ?1 ORDER BY no";
        self.all(sql, params![after], |row| {
            Ok(ChannelRow {
                no: ChannelNo(row.int(0)?),
                id: row.text(8).unwrap_or_default().to_owned(),
                content: read_channel(row),
            })
        })
    }

    /// Returns the state of each channel that is valid after `valid_after`. Unreadable rows are
    /// skipped, because their channels were already set aside when they were loaded.
    pub fn channel_states(&mut self, valid_after: UnixMs) -> Stored<Vec<ChannelState>> {
        let sql =
            "SELECT no, spent, closed, rules_revision, leader_exhausted, follower_exhausted, id
             FROM channels JOIN accounts ON channel = no WHERE valid_until > ?1";
        let states = self.all(sql, params![valid_after], |row| Ok(read_state(row)))?;
        Ok(states.into_iter().flatten().collect())
    }

    /// Returns a channel's parsed document, or `None` if it is missing or damaged.
    pub fn terms(&mut self, channel: ChannelNo) -> Stored<Option<Channel>> {
        let read = |row: Row<'_>| Ok(Channel::parse_stored(row.text(0)?).ok());
        let sql = "SELECT document FROM channels WHERE no = ?1";
        Ok(self.one(sql, params![channel], read)?.flatten())
    }

    pub fn updated_rules(&mut self, channel: ChannelNo) -> Stored<Option<String>> {
        let sql = "SELECT updated_rules FROM channels WHERE no = ?1 AND updated_rules IS NOT NULL";
        self.one(sql, params![channel], |row| row.text(0).map(str::to_owned))
    }

    /// Returns one page of the ids of channels that are valid after `valid_after`, and the total number
    /// of such channels.
    pub fn valid_channels(
        &mut self,
        validator: Option<Identity>,
        valid_after: UnixMs,
        skip: usize,
        limit: usize,
    ) -> Stored<(Vec<ChannelId>, usize)> {
        // This query reads only the index, so it stays fast however many channels have expired.
        let mut numbers = self.all(
            "SELECT no FROM channels WHERE valid_until > ?1 \
             AND (?2 = 1 OR leader = ?3 OR follower = ?3)",
            params![
                valid_after,
                validator.is_none(),
                &validator.unwrap_or_default()
            ],
            |row| row.int(0),
        )?;
        numbers.sort_unstable();
        let mut ids = Vec::new();
        for no in numbers.iter().skip(skip).take(limit) {
            let sql = "SELECT id FROM channels WHERE no = ?1";
            ids.extend(self.one(sql, params![*no], |row| read_id(row, 0))?);
        }
        Ok((ids, numbers.len()))
    }

    pub fn stored_spend(&mut self, channel_id: &str) -> Stored<Option<StoredSpend>> {
        self.stored_spend_if_readable(channel_id)?.transpose()
    }

    /// Returns a channel's stored spend like [`Self::stored_spend`], but reports a damaged row in the inner
    /// result, and a database failure in the outer one.
    pub fn stored_spend_if_readable(
        &mut self,
        channel_id: &str,
    ) -> Stored<Option<Stored<StoredSpend>>> {
        let sql = "SELECT no, spent, closed FROM channels JOIN accounts ON channel = no
                   WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM tombstones WHERE channel_id = ?1)";
        self.one(sql, params![channel_id], |row| Ok(read_spend(row)))
    }

    pub fn save_spend(&mut self, spend: &StoredSpend) -> Stored<()> {
        let sql = "UPDATE accounts SET spent = ?2, closed = ?3 WHERE channel = ?1";
        let spent = spend.spent.to_string();
        self.execute(sql, params![spend.no, &*spent, spend.closed])
    }

    pub fn mark_exhausted(&mut self, channel: ChannelNo, by: Role) -> Stored<()> {
        let sql = match by {
            Role::Leader => "UPDATE channels SET leader_exhausted = 1 WHERE no = ?1",
            Role::Follower => "UPDATE channels SET follower_exhausted = 1 WHERE no = ?1",
        };
        self.execute(sql, params![channel])
    }

    /// Replaces a channel's document. The new document must differ only in fields that are allowed to change.
    pub fn replace_document(&mut self, no: ChannelNo, channel: &Channel) -> Stored<()> {
        let document = checked_text(channel)?;
        let sql = "UPDATE channels SET document = ?2 WHERE no = ?1";
        self.execute(sql, params![no, &*document])
    }

    pub fn save_updated_rules(&mut self, channel: ChannelNo, rules: &str) -> Stored<()> {
        let sql = "UPDATE channels SET updated_rules = ?2, rules_revision = rules_revision + 1 \
                   WHERE no = ?1";
        self.execute(sql, params![channel, rules])
    }
}

/// Serializes a channel for storage, and checks that the text can be parsed again.
fn checked_text(channel: &Channel) -> Stored<String> {
    let text = channel.stored_text().map_err(damaged)?;
    Channel::parse_stored(&text).map_err(damaged)?;
    Ok(text)
}

fn read_spend(row: Row<'_>) -> Stored<StoredSpend> {
    let spent = Amount::parse_sum(row.text(1)?).map_err(damaged)?;
    Ok(StoredSpend {
        no: ChannelNo(row.int(0)?),
        spent,
        closed: row.flag(2)?,
    })
}

fn read_state(row: Row<'_>) -> Stored<ChannelState> {
    Ok(ChannelState {
        id: read_id(row, 6)?,
        spend: read_spend(row)?,
        rules_revision: row.int(3)?,
        exhausted: [row.flag(4)?, row.flag(5)?],
    })
}

fn read_channel(row: Row<'_>) -> Stored<StoredChannel> {
    Ok(StoredChannel {
        spend: read_spend(row)?,
        rules_revision: row.int(3)?,
        exhausted: [row.flag(4)?, row.flag(5)?],
        caps_earners: row.flag(9)?,
        channel: Channel::parse_stored(row.text(6)?).map_err(damaged)?,
        updated_rules: if row.is_null(7) {
            None
        } else {
            Some(row.text(7)?.to_owned())
        },
    })
}

/// Reads a channel's id from a column of a row.
pub(super) fn read_id(row: Row<'_>, column: usize) -> Stored<ChannelId> {
    row.text(column)?.parse().map_err(damaged)
}

fn damaged(cause: impl std::fmt::Display) -> StoreError {
    StoreError::Damaged(format!("a stored channel cannot be read: {cause}"))
}
