//! Deciding what can be removed.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use crate::analytics::owner_of_channel;
use crate::model::channel::ChannelId;
use crate::model::message::{MESSAGES_PER_PAGE, MessageKind};
use crate::model::spec::Role;
use crate::model::time::UnixMs;
use crate::store::{Access, ChannelNo, Rows, Store, Stored, Tx};

/// Of each sender and type. No route can return more, so pruning changes no reply.
const MESSAGES_KEPT: usize = MESSAGES_PER_PAGE;

pub struct Pruner<'a> {
    pub store: &'a dyn Store,
    pub messages_before: UnixMs,
    pub channels_before: UnixMs,
    pub dry_run: bool,
}

#[derive(Default)]
pub struct Pruned {
    pub heartbeats: u64,
    pub other_messages: u64,
    pub channels: Vec<ChannelId>,
}

impl Pruner<'_> {
    pub fn run(&self) -> Stored<Pruned> {
        let (channels, unsealed) = self.store.transact(Access::Read, |tx| {
            Stored::Ok((tx.channel_ends()?, tx.unsealed_channels()?))
        })?;
        let unsealed: HashSet<ChannelNo> = unsealed.into_iter().map(|(no, _)| no).collect();
        let mut sharers: HashMap<_, usize> = HashMap::new();
        channels
            .iter()
            .for_each(|(_, id, _)| *sharers.entry(owner_of_channel(id)).or_default() += 1);
        let mut pruned = Pruned::default();
        for (no, id, valid_until) in channels {
            if valid_until < self.channels_before && !unsealed.contains(&no) {
                let rollups =
                    Some(owner_of_channel(&id)).filter(|owner| sharers.get(owner) == Some(&1));
                Rows::of_channel(no, rollups)
                    .iter()
                    .try_for_each(|rows| self.remove(rows).map(drop))?;
                pruned.channels.push(id);
                continue;
            }
            for (kind, rows) in self
                .store
                .transact(Access::Read, |tx| self.superseded(tx, no))?
            {
                let is_heartbeat = kind == MessageKind::Heartbeat;
                *if is_heartbeat {
                    &mut pruned.heartbeats
                } else {
                    &mut pruned.other_messages
                } += self.remove(&rows)?;
            }
        }
        Ok(pruned)
    }

    fn superseded(&self, tx: &mut Tx<'_>, no: ChannelNo) -> Stored<Vec<(MessageKind, Rows)>> {
        let approval = tx
            .latest_messages(no, &[Role::Follower], &[MessageKind::ApproveState], 1)?
            .pop();
        let approved = approval
            .map(|approval| tx.new_state_place(no, &approval.state_root))
            .transpose()?
            .flatten();
        let mut all = Vec::new();
        for (sender, kind) in Role::BOTH
            .into_iter()
            .flat_map(|sender| MessageKind::ALL.map(|kind| (sender, kind)))
        {
            if let Some(first_kept) = tx
                .latest_places(no, &[sender], &[kind], MESSAGES_KEPT)?
                .get(MESSAGES_KEPT - 1)
            {
                all.push((
                    kind,
                    Rows::messages(
                        (no, sender, kind),
                        self.messages_before,
                        *first_kept,
                        approved,
                    ),
                ));
            }
        }
        Ok(all)
    }

    fn remove(&self, rows: &Rows) -> Stored<u64> {
        let count = self.store.transact(Access::Read, |tx| tx.count(rows))?;
        let mut left = if self.dry_run { 0 } else { count };
        while left > 0 {
            let began = Instant::now();
            let deleted = self
                .store
                .transact(Access::Write, |tx| tx.delete_some(rows))?;
            left = if deleted == 0 {
                0
            } else {
                left.saturating_sub(deleted)
            };
            // A running sentry polls for the write lock, and must find it free.
            std::thread::sleep(began.elapsed());
        }
        Ok(count)
    }
}
