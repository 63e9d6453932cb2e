//! Validators' messages.

use std::sync::Arc;

use bytes::Bytes;
use schemars::JsonSchema;
use serde::Serialize;

use super::{LiveChannel, Sentry, detached};
use crate::http::error::ApiError;
use crate::model::identity::Identity;
use crate::model::message::{Envelope, MESSAGES_PER_PAGE, MessageKind, Received, parse_messages};
use crate::model::shape::body_text;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};
use crate::store::{Stored, Tx};

const HEARTBEATS_PER_VALIDATOR: usize = 2;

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

impl LiveChannel {
    pub fn role_of(&self, uid: Option<Identity>) -> Option<Role> {
        self.channel.spec.role_of(uid?)
    }

    fn envelope(
        &self,
        Received {
            sender, at, json, ..
        }: Received,
    ) -> Envelope {
        Envelope {
            from: self.channel.spec.validator(sender).id.text.clone(),
            received: IsoTime(at),
            msg: json,
        }
    }

    fn latest(
        &self,
        tx: &mut Tx<'_>,
        senders: &[Role],
        kinds: &[MessageKind],
        limit: usize,
    ) -> Stored<Vec<Envelope>> {
        Ok(tx
            .latest_messages(self.no, senders, kinds, limit)?
            .into_iter()
            .map(|found| self.envelope(found))
            .collect())
    }

    fn approved_state(&self, tx: &mut Tx<'_>) -> Stored<Option<ApprovedState>> {
        let approval = tx
            .latest_messages(self.no, &[Role::Follower], &[MessageKind::ApproveState], 1)?
            .pop();
        let Some(approval) = approval else {
            return Ok(None);
        };
        let state = tx.new_state(self.no, &approval.state_root)?;
        Ok(state.map(|state| ApprovedState {
            new_state: self.envelope(state),
            approve_state: self.envelope(approval),
        }))
    }
}

impl Sentry {
    pub async fn post_messages(
        &self,
        live: Arc<LiveChannel>,
        body: Bytes,
        uid: Option<Identity>,
    ) -> Result<(), ApiError> {
        let messages = self
            .heavy_work
            .run(move || parse_messages(body_text(&body)?))
            .await??;
        let sender =
            live.role_of(uid)
                .ok_or(ApiError::Denied(crate::auth::Denied::Unauthorized(
                    "only the channel's validators may post messages",
                )))?;
        let says_exhausted = messages.iter().any(|message| message.says_exhausted);
        let ledger = Arc::clone(&self.ledger);
        let no = live.no;
        let now = self.clock.now();
        let store = move |tx: &mut Tx<'_>| {
            // "Latest" must mean last sent, even after the clock has stepped back.
            let last = tx
                .latest_places(no, &Role::BOTH, &MessageKind::ALL, 1)?
                .pop();
            let received = now.max(last.map_or(UnixMs::MIN, |last| last.received));
            messages
                .iter()
                .try_for_each(|message| tx.add_message(no, sender, received, message))?;
            if says_exhausted {
                tx.mark_exhausted(no, sender)
            } else {
                Ok(())
            }
        };
        detached(async move {
            ledger.write(store).await?;
            live.state.lock().exhausted[sender as usize] |= says_exhausted;
            Ok(())
        })
        .await
    }

    /// Newest first.
    pub async fn messages(
        &self,
        live: Arc<LiveChannel>,
        senders: Vec<Role>,
        kinds: Vec<MessageKind>,
        limit: usize,
    ) -> Result<Vec<Envelope>, ApiError> {
        self.ledger
            .look_up(move |tx| live.latest(tx, &senders, &kinds, limit.min(MESSAGES_PER_PAGE)))
            .await
            .map_err(ApiError::from)
    }

    pub async fn last_approved(
        &self,
        live: Arc<LiveChannel>,
        with_heartbeats: bool,
    ) -> Result<LastApproved, ApiError> {
        let read = move |tx: &mut Tx<'_>| {
            let mut heartbeats = Vec::new();
            for sender in Role::BOTH.into_iter().filter(|_| with_heartbeats) {
                heartbeats.extend(live.latest(
                    tx,
                    &[sender],
                    &[MessageKind::Heartbeat],
                    HEARTBEATS_PER_VALIDATOR,
                )?);
            }
            Ok(LastApproved {
                last_approved: live.approved_state(tx)?,
                heartbeats: with_heartbeats.then_some(heartbeats),
            })
        };
        self.ledger.look_up(read).await.map_err(ApiError::from)
    }
}
