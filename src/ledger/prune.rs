//! Pruning: deciding which messages and channels can be removed, and removing them.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use super::approved::ApprovedStates;
use crate::analytics::owner_of_channel;
use crate::model::channel::ChannelId;
use crate::model::message::{MESSAGES_PER_PAGE, MessageKind};
use crate::model::spec::Role;
use crate::model::time::UnixMs;
use crate::store::{Access, ChannelNo, RowSelection, Store, Stored, Tx};

/// The number of messages kept for each sender and type. No route can return more, so pruning changes
/// no reply.
const MESSAGES_KEPT: usize = MESSAGES_PER_PAGE;

/// How long running sentries are given to see new tombstones before those channels' logs are deleted.
const NOTICE: Duration = Duration::from_secs(1);

/// Removes old messages, and channels that expired long ago.
pub struct Pruner<'a> {
    pub store: &'a dyn Store,
    pub messages_before: UnixMs,
    pub channels_before: UnixMs,
    pub dry_run: bool,
}

/// What was removed, or in a dry run would be.
#[derive(Default)]
pub struct Pruned {
    pub heartbeats: u64,
    pub other_messages: u64,
    pub channels: Vec<ChannelId>,
    /// The number of channels that were due, and are kept because no statement has covered all their earnings.
    pub uncovered: usize,
}

/// What a closed network's statements have covered.
struct Coverage {
    until: UnixMs,
    deferred: HashSet<ChannelId>,
}

impl Coverage {
    /// Returns `None` for an open network. The store decides that and not the settings, which a command may lack.
    fn read(tx: &mut Tx<'_>) -> Stored<Option<Self>> {
        if tx.closing()?.is_none() {
            return Ok(None);
        }
        let last = tx.last_statement()?;
        Ok(Some(Self {
            until: last.as_ref().map_or(UnixMs::MIN, |last| last.until.0),
            deferred: last
                .into_iter()
                .flat_map(|last| last.deferred)
                .map(|row| row.campaign)
                .collect(),
        }))
    }

    /// Whether the statements have covered all of a channel's log.
    fn includes(&self, tx: &mut Tx<'_>, no: ChannelNo, id: &ChannelId) -> Stored<bool> {
        let head = tx.head(no)?;
        Ok((head.seq == 0 || head.created < self.until) && !self.deferred.contains(id))
    }
}

impl Pruner<'_> {
    pub fn run(&self) -> Stored<Pruned> {
        let channels = self.store.transact(Access::Read, |tx| tx.channel_ends())?;
        let access = if self.dry_run {
            Access::Read
        } else {
            Access::Write
        };
        let mut pruned = Pruned::default();
        let buried = self
            .store
            .transact(access, |tx| self.bury(tx, &channels, &mut pruned))?;
        if !buried.is_empty() && !self.dry_run {
            std::thread::sleep(NOTICE);
        }
        let mut sharers: HashMap<_, usize> = HashMap::new();
        for (_, id, _) in &channels {
            *sharers.entry(owner_of_channel(id)).or_default() += 1;
        }
        for (no, id, _) in channels {
            if buried.contains(&no) {
                // Rollups are keyed by a hash of the channel's id, so they are kept if another channel
                // has the same hash.
                let owner = owner_of_channel(&id);
                let rollups = (sharers.get(&owner) == Some(&1)).then_some(owner);
                for rows in RowSelection::of_channel(no, rollups) {
                    self.remove(&rows)?;
                }
                pruned.channels.push(id);
                continue;
            }
            for (kind, rows) in self
                .store
                .transact(Access::Read, |tx| self.superseded(tx, no))?
            {
                let removed = self.remove(&rows)?;
                match kind {
                    MessageKind::Heartbeat => pruned.heartbeats += removed,
                    _ => pruned.other_messages += removed,
                }
            }
        }
        Ok(pruned)
    }

    /// Adds a tombstone for each channel that is due for removal. Returns those channels, along with
    /// any that got a tombstone in an earlier run and are not fully deleted yet.
    fn bury(
        &self,
        tx: &mut Tx<'_>,
        channels: &[(ChannelNo, ChannelId, UnixMs)],
        pruned: &mut Pruned,
    ) -> Stored<HashSet<ChannelNo>> {
        let unsealed: HashSet<_> = tx
            .unsealed_channels()?
            .into_iter()
            .map(|(no, _)| no)
            .collect();
        let coverage = Coverage::read(tx)?;
        let mut buried = HashSet::new();
        for (no, id, valid_until) in channels {
            let mut is_due = *valid_until < self.channels_before && !unsealed.contains(no);
            if is_due
                && let Some(coverage) = &coverage
                && !coverage.includes(tx, *no, id)?
            {
                is_due = false;
                pruned.uncovered += 1;
            }
            if is_due && !self.dry_run {
                tx.add_tombstone(id.as_str())?;
            }
            if is_due || tx.has_tombstone(id.as_str())? {
                buried.insert(*no);
            }
        }
        Ok(buried)
    }

    fn superseded(
        &self,
        tx: &mut Tx<'_>,
        no: ChannelNo,
    ) -> Stored<Vec<(MessageKind, RowSelection)>> {
        // The approved state of an unreadable channel cannot be identified, so all its messages are kept.
        let Some(channel) = tx.terms(no)? else {
            return Ok(Vec::new());
        };
        let approved = ApprovedStates::default().last(tx, no, &channel)?;
        let mut all = Vec::new();
        for sender in Role::BOTH {
            for kind in MessageKind::ALL {
                let latest = tx.latest_places(no, &[sender], &[kind], MESSAGES_KEPT)?;
                if let Some(first_kept) = latest.get(MESSAGES_KEPT - 1) {
                    let rows = RowSelection::messages(
                        (no, sender, kind),
                        self.messages_before,
                        *first_kept,
                        approved,
                    );
                    all.push((kind, rows));
                }
            }
        }
        Ok(all)
    }

    fn remove(&self, rows: &RowSelection) -> Stored<u64> {
        let count = self.store.transact(Access::Read, |tx| tx.count(rows))?;
        if self.dry_run {
            return Ok(count);
        }
        let mut left = count;
        while left > 0 {
            let began = Instant::now();
            let deleted = self
                .store
                .transact(Access::Write, |tx| tx.delete_some(rows))?;
            if deleted == 0 {
                break;
            }
            left = left.saturating_sub(deleted);
            // A running sentry polls for the write lock, so this pause gives it a chance to take the lock.
            std::thread::sleep(began.elapsed());
        }
        Ok(count)
    }
}
