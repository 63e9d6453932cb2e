//! From a request's body to [`Ingest`]: idempotency, parsing, and counting what is refused.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::time::{Instant, sleep};

use super::channels::LiveChannel;
use super::ingest::{Idempotency, Ingest, Queued};
use super::submission::Submission;
use crate::admission::Rejection;
use crate::admission::limiter::REPEAT_WINDOW;
use crate::http::error::ApiError;
use crate::ledger::{Claim, KeyState};
use crate::model::batch::{Batch, parse_events};
use crate::model::party::Party;
use crate::model::receipt::{BodyHash, ReceiptKey};
use crate::model::visitor::Visitor;
use crate::runtime::clock::Clock;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::turns::Turns;

/// A longer body is handled on another thread, where it holds up no other request.
const INLINE_BODY_BYTES: usize = 8 << 10;

const FIRST_PAUSE: Duration = Duration::from_millis(5);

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
        let (Some(uid), Some(key)) = (visitor.uid, sender.idempotency_key) else {
            return self.attempt(&channel, &body, &visitor, sender, None).await;
        };
        let key = ReceiptKey::new(&channel.terms.id, uid, key);
        // Boxed, so that the future of an ad view stays small.
        Box::pin(self.submit_keyed(&channel, &body, &visitor, sender, key)).await
    }

    /// Gives a repeat the first answer, and waits for that while another node has the first.
    async fn submit_keyed(
        self: &Arc<Self>,
        channel: &Arc<LiveChannel>,
        body: &Bytes,
        visitor: &Visitor<'_>,
        sender: Sender<'_>,
        key: ReceiptKey,
    ) -> Result<Queued, ApiError> {
        let ledger = &self.ingest.ledger;
        let began = Instant::now();
        // Before parsing, since a repeat gets its answer whatever the body holds.
        let mut state = ledger.claim(key).await?;
        loop {
            let claim = match state {
                KeyState::Unused(claim) => claim,
                KeyState::Used(receipt) => {
                    let answer = receipt
                        .answer_to(body)
                        .map_err(|error| self.refuse_unread(channel, error.into()))?;
                    return Ok(Queued::done(answer));
                }
            };
            let rejection = match self
                .attempt(channel, body, visitor, sender, Some(claim))
                .await
            {
                Err(ApiError::Rejected(rejection)) => rejection,
                settled => return settled,
            };
            let waits =
                rejection == Rejection::RepeatInFlight && began.elapsed() < 2 * REPEAT_WINDOW;
            if waits {
                sleep(FIRST_PAUSE + began.elapsed() / 2).await;
            }
            // The first may have been committed meanwhile, and be what has exhausted the channel.
            state = ledger.claim(key).await?;
            if !waits && matches!(state, KeyState::Unused(_)) {
                return Err(rejection.into());
            }
        }
    }

    /// Runs a request once, here or on another thread.
    async fn attempt(
        self: &Arc<Self>,
        channel: &Arc<LiveChannel>,
        body: &Bytes,
        visitor: &Visitor<'_>,
        sender: Sender<'_>,
        claim: Option<Claim>,
    ) -> Result<Queued, ApiError> {
        let keyed = claim.map(|claim| Keyed {
            claim,
            sends_in_bulk: sender.sends_in_bulk,
        });
        if body.len() <= INLINE_BODY_BYTES {
            return self.parse_and_accept(channel, body, visitor, keyed).await;
        }
        Box::pin(self.attempt_elsewhere(
            Arc::clone(channel),
            body.clone(),
            visitor.clone().into_owned(),
            sender.party,
            keyed,
        ))
        .await
    }

    async fn attempt_elsewhere(
        self: &Arc<Self>,
        channel: Arc<LiveChannel>,
        body: Bytes,
        visitor: Visitor<'static>,
        party: Party,
        keyed: Option<Keyed>,
    ) -> Result<Queued, ApiError> {
        let turn = self.turns.take(party).await?;
        self.ingest.ledger.wait_for_room().await?;
        let intake = Arc::clone(self);
        let work = async move {
            let _turn = turn;
            intake
                .parse_and_accept(&channel, &body, &visitor, keyed)
                .await
        };
        self.heavy_work.begin(work).await?
    }

    /// Counts a request that is refused before its events could be read, and returns its error.
    pub fn refuse_unread(&self, channel: &LiveChannel, error: ApiError) -> ApiError {
        self.ingest
            .outcomes
            .count_unread(channel, self.clock.now(), error.reason());
        error
    }

    async fn parse_and_accept(
        &self,
        channel: &Arc<LiveChannel>,
        body: &[u8],
        visitor: &Visitor<'_>,
        keyed: Option<Keyed>,
    ) -> Result<Queued, ApiError> {
        let Batch { events, proofs } = parse_events(body, &channel.terms.spec)
            .map_err(|error| self.refuse_unread(channel, error.into()))?;
        let idempotency = keyed.map(|keyed| Idempotency {
            claim: keyed.claim,
            body_hash: BodyHash::of(body),
            always_kept: keyed.sends_in_bulk,
        });
        let mut submission =
            Submission::new(channel, events, Some(proofs), visitor, self.clock.now());
        let accepted = self.ingest.accept(&mut submission, idempotency).await;
        accepted.map_err(|error| {
            let error = ApiError::from(error);
            if error != ApiError::Rejected(Rejection::RepeatInFlight) {
                self.ingest
                    .outcomes
                    .count_refused(&submission, error.outcome_name());
            }
            error
        })
    }
}
