//! Validators' messages.

use std::sync::Arc;

use super::balance::BalanceMessages;
use super::channels::LiveChannel;
use super::post::{Post, Retention};
use crate::http::error::ApiError;
use crate::ledger::approved::ApprovedStates;
use crate::ledger::{Ledger, LedgerError};
use crate::model::heartbeat::LastHeartbeats;
use crate::model::identity::Identity;
use crate::model::mark::Marks;
use crate::model::message::{MESSAGES_PER_PAGE, MessageKind, StoredMessage};
use crate::model::reply::{ApprovedPair, Envelope, LastApproved};
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};
use crate::runtime::clock::Clock;
use crate::runtime::panic::detached;
use crate::store::{Stored, Tx};

const HEARTBEATS_PER_VALIDATOR: usize = 2;

/// Stores and reads the messages that a channel's validators send each other.
pub struct MessageStore {
    pub ledger: Arc<Ledger>,
    pub retention: Retention,
    pub approved: Arc<ApprovedStates>,
    pub clock: Clock,
}

impl MessageStore {
    /// Stores a validator's messages. Fails if the post has a condition that does not hold.
    pub async fn post(&self, post: Post) -> Result<(), ApiError> {
        let channel = Arc::clone(&post.channel);
        let exhausted_for = post.exhausted_for.clone();
        let stored = self.store_all(vec![post]);
        // The task is detached so that the store and memory change together, even if the client hangs up.
        detached(async move {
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

    /// Stores posts in one transaction, and returns whether all their conditions held. Unlike [`Self::post`], it does not
    /// tell the channels in memory that a validator reports them exhausted.
    pub fn store_all(
        &self,
        posts: Vec<Post>,
    ) -> impl Future<Output = Result<bool, LedgerError>> + use<> {
        let now = self.clock.now();
        let retention = self.retention;
        let approved = Arc::clone(&self.approved);
        let ledger = Arc::clone(&self.ledger);
        let store = move |tx: &mut Tx<'_>| {
            let mut are_all_stored = true;
            for post in posts {
                are_all_stored &= post.store(tx, now, retention, &approved)?;
            }
            Ok(are_all_stored)
        };
        async move { ledger.write(store).await }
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

    /// Returns the time of a validator's latest heartbeat on each of its channels that is valid after `valid_after`.
    pub async fn last_heartbeats(
        &self,
        validator: Identity,
        valid_after: UnixMs,
    ) -> Result<LastHeartbeats, LedgerError> {
        let read = move |tx: &mut Tx<'_>| tx.last_heartbeats(validator, valid_after);
        let channels = self.ledger.look_up(read).await?;
        Ok(LastHeartbeats { channels })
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
