//! Validators' messages.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::channels::LiveChannel;
use super::error::SentryError;
use crate::auth::Denied;
use crate::ledger::{Ledger, LedgerError};
use crate::model::identity::Identity;
use crate::model::message::{Envelope, MESSAGES_PER_PAGE, Message, MessageKind, Received};
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};
use crate::runtime::clock::Clock;
use crate::runtime::panic::detached;
use crate::store::{ChannelNo, Stored, Tx};

const HEARTBEATS_PER_VALIDATOR: usize = 2;
/// A post also removes this many that an import or an earlier release has left.
const BACKLOG_PER_POST: usize = 200;

/// Stores and reads the messages that a channel's validators send each other.
pub struct Messages {
    pub ledger: Arc<Ledger>,

    pub retention: Retention,
    pub clock: Clock,
}

/// How much is kept of one sender's messages of one type, on one channel.
#[derive(Clone, Copy)]
pub struct Retention {
    pub count: usize,
    pub bytes: usize,
}

/// The latest state that both validators have signed, and their latest heartbeats if asked for.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct LastApproved {
    last_approved: Option<ApprovedState>,
    #[serde(skip_serializing_if = "Option::is_none")]
    heartbeats: Option<Vec<Envelope>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ApprovedState {
    new_state: Envelope,
    approve_state: Envelope,
}

impl Messages {
    /// Stores messages, if the caller is one of the channel's validators.
    pub async fn post(
        &self,
        channel: Arc<LiveChannel>,
        messages: Vec<Message>,
        uid: Option<Identity>,
    ) -> Result<(), SentryError> {
        let Some(sender) = channel.role_of(uid) else {
            let message = "only the channel's validators may post messages";
            return Err(Denied::Unauthorized(message).into());
        };
        let says_exhausted = messages.iter().any(|message| message.says_exhausted);
        let no = channel.no;
        let now = self.clock.now();
        let retention = self.retention;
        let store = move |tx: &mut Tx<'_>| {
            // "Latest" must mean last sent, even after the clock has stepped back.
            let last = tx
                .latest_places(no, &Role::BOTH, &MessageKind::ALL, 1)?
                .pop();
            let received = now.max(last.map_or(UnixMs::MIN, |last| last.received));
            for message in &messages {
                tx.add_message(no, sender, received, message)?;
            }
            for kind in MessageKind::ALL {
                let added = messages
                    .iter()
                    .filter(|message| message.kind == kind)
                    .count();
                if added > 0 {
                    retention.remove_superseded(tx, no, sender, kind, added)?;
                }
            }
            if says_exhausted {
                tx.mark_exhausted(no, sender)?;
            }
            Ok(())
        };
        let ledger = Arc::clone(&self.ledger);
        // The store and memory change together, even if the client hangs up.
        detached(async move {
            ledger.write(store).await?;
            if says_exhausted {
                channel.lock().report_exhausted(sender);
            }
            Ok(())
        })
        .await?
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
        let read = move |tx: &mut Tx<'_>| {
            let mut reply = LastApproved {
                last_approved: approved_state(tx, &channel)?,
                heartbeats: None,
            };
            if with_heartbeats {
                reply.heartbeats = Some(heartbeats(tx, &channel)?);
            }
            Ok(reply)
        };
        self.ledger.look_up(read).await
    }
}

impl Retention {
    /// Removes what is past either limit, but never the newest or the approved state.
    fn remove_superseded(
        self,
        tx: &mut Tx<'_>,
        channel: ChannelNo,
        sender: Role,
        kind: MessageKind,
        added: usize,
    ) -> Stored<()> {
        let limit = self.count + added + BACKLOG_PER_POST;
        let sizes = tx.message_sizes(channel, sender, kind, limit)?;
        let mut approved = None;
        if kind == MessageKind::NewState {
            approved = tx.approved_state_place(channel)?;
        }
        let mut bytes = 0;
        for (newer, (place, size)) in sizes.into_iter().enumerate() {
            bytes += size;
            let is_past = newer >= self.count || bytes > self.bytes;
            if is_past && newer > 0 && Some(place) != approved {
                tx.remove_message(place)?;
            }
        }
        Ok(())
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
        found.extend(latest(
            tx,
            channel,
            &[sender],
            &kinds,
            HEARTBEATS_PER_VALIDATOR,
        )?);
    }
    Ok(found)
}

fn approved_state(tx: &mut Tx<'_>, channel: &LiveChannel) -> Stored<Option<ApprovedState>> {
    let kinds = [MessageKind::ApproveState];
    let Some(approval) = tx
        .latest_messages(channel.no, &[Role::Follower], &kinds, 1)?
        .pop()
    else {
        return Ok(None);
    };
    let Some(state) = tx.new_state(channel.no, &approval.state_root)? else {
        return Ok(None);
    };
    Ok(Some(ApprovedState {
        new_state: envelope(channel, state),
        approve_state: envelope(channel, approval),
    }))
}

fn envelope(channel: &LiveChannel, message: Received) -> Envelope {
    Envelope {
        from: channel.terms.spec.validator(message.sender).id.text.clone(),
        received: IsoTime(message.at),
        msg: message.json,
    }
}
