//! From a request's body to [`Ingest`]: idempotency, parsing, and counting what is refused.

use std::sync::Arc;

use bytes::Bytes;

use super::channels::LiveChannel;
use super::ingest::{Idempotency, Ingest, Queued};
use super::submission::Submission;
use crate::http::error::ApiError;
use crate::ledger::{Claim, KeyState};
use crate::model::batch::{Batch, parse_events};
use crate::model::party::Party;
use crate::model::receipt::{BodyHash, ReceiptKey};
use crate::model::visitor::Visitor;
use crate::runtime::clock::Clock;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::turns::{Turn, Turns};

/// A longer body is handled on another thread, where it holds up no other request.
const INLINE_BODY_BYTES: usize = 8 << 10;

/// Takes the bodies of `POST /channel/:id/events`.
pub struct Intake {
    pub ingest: Ingest,
    pub heavy_work: HeavyWork,
    /// For the requests that are handled there.
    pub turns: Turns,
    pub clock: Clock,
}

/// What a request's head says beside its visitor.
#[derive(Clone, Copy)]
pub struct Sender<'a> {
    pub party: Party,
    /// Whether the channel names it, as its creator or in a rule, or it is an admin.
    pub sends_in_bulk: bool,
    pub idempotency_key: Option<&'a [u8]>,
}

/// A key that a request has claimed.
struct Keyed {
    claim: Claim,
    sends_in_bulk: bool,
}

impl Intake {
    /// Parses, checks, prices and queues a request. It is safe to cancel, and so is what it
    /// returns.
    pub async fn submit(
        self: &Arc<Self>,
        channel: Arc<LiveChannel>,
        body: Bytes,
        visitor: Visitor<'_>,
        sender: Sender<'_>,
    ) -> Result<Queued, ApiError> {
        // Before parsing, since a repeat gets its answer whatever the body holds.
        let mut claim = None;
        if let Some(uid) = visitor.uid
            && let Some(key) = sender.idempotency_key
        {
            let key = ReceiptKey::new(&channel.terms.id, uid, key);
            match Box::pin(self.ingest.ledger.claim(key)).await? {
                KeyState::Unused(unused) => {
                    claim = Some(Keyed {
                        claim: unused,
                        sends_in_bulk: sender.sends_in_bulk,
                    })
                }
                KeyState::Used(receipt) => {
                    let answer = receipt
                        .answer_to(&body)
                        .map_err(|error| self.refuse_unread(&channel, error.into()))?;
                    return Ok(Queued::done(answer));
                }
            }
        }
        if body.len() <= INLINE_BODY_BYTES {
            return self
                .parse_and_accept(&channel, &body, &visitor, claim)
                .await;
        }
        let intake = Arc::clone(self);
        let visitor = visitor.into_owned();
        let turn = Box::pin(self.wait_for_turn(sender.party)).await?;
        let work = Box::pin(async move {
            let _turn = turn;
            intake
                .parse_and_accept(&channel, &body, &visitor, claim)
                .await
        });
        self.heavy_work.begin(work).await?
    }

    /// Counts a request that is refused before its events could be read, and returns its error.
    pub fn refuse_unread(&self, channel: &LiveChannel, error: ApiError) -> ApiError {
        self.ingest
            .outcomes
            .count_unread(channel, self.clock.now(), error.reason());
        error
    }

    async fn wait_for_turn(&self, party: Party) -> Result<Turn, ApiError> {
        let turn = self.turns.take(party).await?;
        self.ingest.ledger.wait_for_room().await?;
        Ok(turn)
    }

    async fn parse_and_accept(
        &self,
        channel: &Arc<LiveChannel>,
        body: &[u8],
        visitor: &Visitor<'_>,
        claim: Option<Keyed>,
    ) -> Result<Queued, ApiError> {
        let Batch { events, proofs } = parse_events(body, &channel.terms.spec)
            .map_err(|error| self.refuse_unread(channel, error.into()))?;
        let idempotency = claim.map(|keyed| Idempotency {
            claim: keyed.claim,
            body_hash: BodyHash::of(body),
            always_kept: keyed.sends_in_bulk,
        });
        let mut submission =
            Submission::new(channel, events, Some(proofs), visitor, self.clock.now());
        let accepted = self.ingest.accept(&mut submission, idempotency).await;
        accepted.map_err(|error| {
            let error = ApiError::from(error);
            self.ingest
                .outcomes
                .count_refused(&submission, error.outcome_name());
            error
        })
    }
}
