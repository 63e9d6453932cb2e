//! Validators' messages.

use std::sync::Arc;

use super::balance::BalanceMessages;
use super::channels::LiveChannel;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::ledger::approved::ApprovedStates;
use crate::ledger::{Ledger, LedgerError};
use crate::model::identity::Identity;
use crate::model::mark::Marks;
use crate::model::message::{MESSAGES_PER_PAGE, Message, MessageKind, NO_STATE, StoredMessage};
use crate::model::reply::{ApprovedPair, Envelope, LastApproved};
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};
use crate::runtime::clock::Clock;
use crate::runtime::panic::detached;
use crate::store::{ChannelNo, MessagePlace, Stored, Tx};

const HEARTBEATS_PER_VALIDATOR: usize = 2;
/// The most extra old messages, left by an import or an earlier release, that each post also removes.
const BACKLOG_PER_POST: usize = 200;

/// Stores and reads the messages that a channel's validators send each other.
pub struct MessageStore {
    pub ledger: Arc<Ledger>,

    pub retention: Retention,
    pub approved: Arc<ApprovedStates>,
    pub clock: Clock,
}

/// The limits on how many messages, and how many bytes of them, are kept for each channel, sender and type.
#[derive(Clone, Copy)]
pub struct Retention {
    pub count: usize,
    pub bytes: usize,
}

impl MessageStore {
    /// Stores a validator's messages. Fails if the caller is not one of the channel's validators, or if `follows` is
    /// given and is not the state root of the caller's latest message of the first message's type.
    pub async fn post(
        &self,
        channel: Arc<LiveChannel>,
        messages: Vec<Message>,
        uid: Option<Identity>,
        follows: Option<String>,
    ) -> Result<(), ApiError> {
        let Some(uid) = uid.filter(|uid| channel.terms.spec.role_of(*uid).is_some()) else {
            let message = "only the channel's validators may post messages";
            return Err(Denied::Unauthorized(message).into());
        };
        let mut exhausted_for = Vec::new();
        if messages.iter().any(|message| message.says_exhausted) {
            exhausted_for = channel.terms.spec.roles_of(uid);
        }
        let post = Post {
            channel: Arc::clone(&channel),
            uid,
            messages,
            follows,
            exhausted_for: exhausted_for.clone(),
        };
        let now = self.clock.now();
        let retention = self.retention;
        let approved = Arc::clone(&self.approved);
        let ledger = Arc::clone(&self.ledger);
        // The task is detached so that the store and memory change together, even if the client hangs up.
        detached(async move {
            let stored = ledger.write(move |tx| post.store(tx, now, retention, &approved));
            if !stored.await? {
                return Err(ApiError::StateMoved);
            }
            for role in exhausted_for {
                channel.lock().report_exhausted(role);
            }
            Ok(())
        })
        .await?
    }

    /// Returns the change markers of a validator's channels that are valid after `valid_after`. They reflect every
    /// event that has been acknowledged.
    pub async fn marks(
        &self,
        validator: Identity,
        valid_after: UnixMs,
    ) -> Result<Marks, LedgerError> {
        self.ledger.catch_up().await?;
        let channels = self
            .ledger
            .look_up(move |tx| tx.channel_marks(validator, valid_after))
            .await?;
        Ok(Marks { channels })
    }

    /// Returns one of the follower's approvals, with the state that it approves if that is still stored. An `age` of 0
    /// is the latest approval, 1 the one before, and so on. Returns `None` if there is no such approval.
    pub async fn approval(
        &self,
        channel: Arc<LiveChannel>,
        age: usize,
    ) -> Result<Option<(StoredMessage, Option<StoredMessage>)>, LedgerError> {
        let approved = Arc::clone(&self.approved);
        self.ledger
            .scan(move |tx| approval(tx, &channel, &approved, age))
            .await
    }

    /// Returns the messages from which a channel's signed balances and health are worked out.
    pub async fn balance_messages(
        &self,
        channel: Arc<LiveChannel>,
    ) -> Result<BalanceMessages, LedgerError> {
        let approved = Arc::clone(&self.approved);
        let read = move |tx: &mut Tx<'_>| {
            let mut books = |sender| {
                Stored::Ok(latest(tx, &channel, &[sender], &[MessageKind::Accounting], 1)?.pop())
            };
            let books = [books(Role::Leader)?, books(Role::Follower)?];
            let answers = [MessageKind::ApproveState, MessageKind::RejectState];
            Ok(BalanceMessages {
                answer: latest(tx, &channel, &[Role::Follower], &answers, 1)?.pop(),
                approval: approval(tx, &channel, &approved, 0)?,
                books,
            })
        };
        self.ledger.scan(read).await
    }

    /// The latest messages of these senders and kinds, newest first.
    pub async fn latest(
        &self,
        channel: Arc<LiveChannel>,
        senders: Vec<Role>,
        kinds: Vec<MessageKind>,
        limit: usize,
    ) -> Result<Vec<Envelope>, LedgerError> {
        let limit = limit.min(MESSAGES_PER_PAGE);
        self.ledger
            .look_up(move |tx| latest(tx, &channel, &senders, &kinds, limit))
            .await
    }

    pub async fn last_approved(
        &self,
        channel: Arc<LiveChannel>,
        with_heartbeats: bool,
    ) -> Result<LastApproved, LedgerError> {
        let approved = Arc::clone(&self.approved);
        let read = move |tx: &mut Tx<'_>| {
            let mut reply = LastApproved {
                last_approved: None,
                heartbeats: None,
            };
            if let Some((approval, Some(state))) = approval(tx, &channel, &approved, 0)? {
                reply.last_approved = Some(ApprovedPair {
                    new_state: envelope(&channel, state),
                    approve_state: envelope(&channel, approval),
                });
            }
            if with_heartbeats {
                reply.heartbeats = Some(heartbeats(tx, &channel)?);
            }
            Ok(reply)
        };
        self.ledger.look_up(read).await
    }
}

/// One request's messages.
struct Post {
    channel: Arc<LiveChannel>,
    uid: Identity,
    messages: Vec<Message>,
    follows: Option<String>,
    /// The roles in which the sender reports the channel exhausted.
    exhausted_for: Vec<Role>,
}

impl Post {
    /// Stores the messages and removes those that they supersede. Returns false, and stores nothing, if `follows` does
    /// not match the sender's latest message.
    fn store(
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
        let last = tx
            .latest_places(no, &Role::BOTH, &MessageKind::ALL, 1)?
            .pop();
        let received = now.max(last.map_or(UnixMs::MIN, |last| last.received));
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
        let limit = self.count + added + BACKLOG_PER_POST;
        let always_kept = if kind == MessageKind::NewState { 2 } else { 1 };
        let mut past = Vec::new();
        let mut bytes = 0;
        let sizes = tx.message_sizes(channel, sender, kind, limit)?;
        for (newer, (place, size)) in sizes.into_iter().enumerate() {
            bytes += size;
            if newer >= always_kept && (newer >= self.count || bytes > self.bytes) {
                past.push(place);
            }
        }
        Ok(past)
    }
}

fn latest(
    tx: &mut Tx<'_>,
    channel: &LiveChannel,
    senders: &[Role],
    kinds: &[MessageKind],
    limit: usize,
) -> Stored<Vec<Envelope>> {
    let found = tx.latest_messages(channel.no, senders, kinds, limit)?;
    Ok(found
        .into_iter()
        .map(|one| envelope(channel, one))
        .collect())
}

fn heartbeats(tx: &mut Tx<'_>, channel: &LiveChannel) -> Stored<Vec<Envelope>> {
    let mut found = Vec::new();
    for sender in Role::BOTH {
        let kinds = [MessageKind::Heartbeat];
        let own = latest(tx, channel, &[sender], &kinds, HEARTBEATS_PER_VALIDATOR)?;
        found.extend(own);
    }
    Ok(found)
}

fn approval(
    tx: &mut Tx<'_>,
    channel: &LiveChannel,
    approved: &ApprovedStates,
    age: usize,
) -> Stored<Option<(StoredMessage, Option<StoredMessage>)>> {
    let kinds = [MessageKind::ApproveState];
    let places = tx.latest_places(channel.no, &[Role::Follower], &kinds, age + 1)?;
    let Some(place) = places.get(age) else {
        return Ok(None);
    };
    let Some(approval) = tx.message(*place)? else {
        return Ok(None);
    };
    let state = match approved.with_root(tx, channel.no, &channel.terms, &approval.state_root)? {
        Some(place) => tx.message(place)?,
        None => None,
    };
    Ok(Some((approval, state)))
}

fn envelope(channel: &LiveChannel, message: StoredMessage) -> Envelope {
    Envelope {
        from: channel.terms.spec.validator(message.sender).id.text.clone(),
        received: IsoTime(message.at),
        msg: message.json,
    }
}
