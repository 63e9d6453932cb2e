//! Storing one post of a validator's messages, and removing those that it supersedes.

use std::sync::Arc;

use super::channels::LiveChannel;
use crate::auth::Denied;
use crate::ledger::approved::ApprovedStates;
use crate::model::heartbeat::is_plain_heartbeat;
use crate::model::identity::Identity;
use crate::model::message::{MESSAGES_PER_PAGE, Message, MessageKind, NO_STATE};
use crate::model::spec::Role;
use crate::model::time::UnixMs;
use crate::store::{ChannelNo, MessagePlace, Stored, Tx};

/// The most extra old messages, left by an import or an earlier release, that each post also removes.
const BACKLOG_PER_POST: usize = 200;
/// The limit for heartbeats is lower, because hundreds of them share a transaction.
const BACKLOG_PER_HEARTBEAT: usize = 2;

/// The limits on how many messages, and how many bytes of them, are kept for each channel, sender and type.
#[derive(Clone, Copy)]
pub struct Retention {
    pub count: usize,
    pub bytes: usize,
}

/// One request's messages.
pub struct Post {
    pub channel: Arc<LiveChannel>,
    uid: Identity,
    messages: Vec<Message>,
    /// The root that the sender's latest message of the first message's type must have, if the post has that condition.
    pub follows: Option<String>,
    /// The roles in which the sender reports the channel exhausted.
    pub exhausted_for: Vec<Role>,
}

impl Post {
    /// Prepares a post with no condition. Fails if the caller is not one of the channel's validators.
    pub fn new(
        channel: Arc<LiveChannel>,
        uid: Option<Identity>,
        messages: Vec<Message>,
    ) -> Result<Self, Denied> {
        let spec = &channel.terms.spec;
        let Some(uid) = uid.filter(|uid| spec.role_of(*uid).is_some()) else {
            return Err(Denied::Unauthorized(
                "only the channel's validators may post messages",
            ));
        };
        let mut exhausted_for = Vec::new();
        if messages.iter().any(|message| message.says_exhausted) {
            exhausted_for = spec.roles_of(uid);
        }
        Ok(Self {
            channel,
            uid,
            messages,
            follows: None,
            exhausted_for,
        })
    }

    /// Whether the post is one plain heartbeat with no condition, so that it can be stored together with others.
    pub fn is_lone_heartbeat(&self) -> bool {
        self.follows.is_none()
            && matches!(&self.messages[..], [message] if is_plain_heartbeat(message))
    }

    /// Stores the messages and removes those that they supersede. Returns false, and stores nothing, if `follows` does
    /// not match the sender's latest message.
    pub fn store(
        &self,
        tx: &mut Tx<'_>,
        now: UnixMs,
        retention: Retention,
        approved: &ApprovedStates,
    ) -> Stored<bool> {
        let LiveChannel { no, ref terms, .. } = *self.channel;
        let sender_of =
            |kind: MessageKind| kind.sender(&terms.spec, self.uid).unwrap_or(Role::Leader);
        if let (Some(follows), Some(first)) = (&self.follows, self.messages.first()) {
            let latest = tx.latest_root(no, sender_of(first.kind), first.kind)?;
            if latest.as_deref().unwrap_or(NO_STATE) != follows {
                return Ok(false);
            }
        }
        // "Latest" must mean last sent, even after the clock has stepped back.
        let received = now.max(tx.last_received(no)?.unwrap_or(now));
        for message in &self.messages {
            tx.add_message(no, sender_of(message.kind), received, message)?;
        }
        for kind in MessageKind::ALL {
            let added = self
                .messages
                .iter()
                .filter(|message| message.kind == kind)
                .count();
            if added == 0 {
                continue;
            }
            let mut superseded = retention.superseded(tx, no, sender_of(kind), kind, added)?;
            if kind == MessageKind::NewState && !superseded.is_empty() {
                let spared = approved.last(tx, no, terms)?;
                superseded.retain(|place| Some(*place) != spared);
            }
            for place in superseded {
                tx.remove_message(place)?;
            }
        }
        for role in &self.exhausted_for {
            tx.mark_exhausted(no, *role)?;
        }
        Ok(true)
    }
}

impl Retention {
    /// Returns the messages that are beyond either limit, and so can be removed. The newest is always kept. So is the
    /// `NewState` before the newest, because the follower may still be answering it.
    fn superseded(
        self,
        tx: &mut Tx<'_>,
        channel: ChannelNo,
        sender: Role,
        kind: MessageKind,
        added: usize,
    ) -> Stored<Vec<MessagePlace>> {
        // No route shows more than a page of heartbeats, and a round rewrites the index entries of all that are kept.
        let (count, backlog) = match kind {
            MessageKind::Heartbeat => (MESSAGES_PER_PAGE, BACKLOG_PER_HEARTBEAT),
            _ => (self.count, BACKLOG_PER_POST),
        };
        let limit = count + added + backlog;
        let always_kept = if kind == MessageKind::NewState { 2 } else { 1 };
        let mut past = Vec::new();
        let mut bytes = 0;
        let sizes = tx.message_sizes(channel, sender, kind, limit)?;
        for (newer, (place, size)) in sizes.into_iter().enumerate() {
            bytes += size;
            if newer >= always_kept && (newer >= count || bytes > self.bytes) {
                past.push(place);
            }
        }
        Ok(past)
    }
}
