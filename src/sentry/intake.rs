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
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::runtime::clock::Clock;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::throttle::{Payer, Throttle};
use crate::runtime::turns::Turns;

/// A longer body is handled on another thread, where it holds up no other request.
const INLINE_BODY_BYTES: usize = 8 << 10;

/// Bytes of patterns times bytes of text. At worst, this much takes a fraction of a second.
const INLINE_MATCHING: usize = 2 << 30;
const SHORTEST_EVENT_BYTES: usize = 12;
const FIRST_PAUSE: Duration = Duration::from_millis(5);

/// Takes the bodies of `POST /channel/:id/events`.
pub struct Intake {
    pub ingest: Ingest,
    /// Of normal priority, since they take locks that the serving threads wait for.
    pub threads: HeavyWork,
    pub throttle: Arc<Throttle>,
    /// For large bodies, by sender.
    pub turns: Turns,
    /// For slow channels, by creator, however many visitors they have.
    pub slow_turns: Turns,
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

/// How one run of a request goes.
struct Attempt {
    claim: Option<Claim>,
    sends_in_bulk: bool,
    /// The time, if it runs at once on the serving thread.
    inline_at: Option<UnixMs>,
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
            if visitor.uid.is_none() {
                self.throttle.count_ad_view();
            }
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

    /// Runs a request once: here, or on another thread if it might hold up other requests.
    async fn attempt(
        self: &Arc<Self>,
        channel: &Arc<LiveChannel>,
        body: &Bytes,
        visitor: &Visitor<'_>,
        sender: Sender<'_>,
        claim: Option<Claim>,
    ) -> Result<Queued, ApiError> {
        let now = self.clock.now();
        let slow_channel = channel.pace.is_slow(now) || may_match_slowly(channel, body, visitor);
        let attempt = Attempt {
            claim,
            sends_in_bulk: sender.sends_in_bulk,
            inline_at: (!slow_channel && body.len() <= INLINE_BODY_BYTES).then_some(now),
        };
        if attempt.inline_at.is_some() {
            return self.parse_and_accept(channel, body, visitor, attempt).await;
        }
        let (turns, party) = if slow_channel {
            (
                &self.slow_turns,
                Party::Member(channel.terms.creator.identity),
            )
        } else {
            (&self.turns, sender.party)
        };
        let intake = Arc::clone(self);
        let channel = Arc::clone(channel);
        let body = body.clone();
        let visitor = visitor.clone().into_owned();
        // Boxed, so that the future of an ad view stays small.
        let work = Box::pin(async move {
            intake
                .parse_and_accept(&channel, &body, &visitor, attempt)
                .await
        });
        Box::pin(self.run_elsewhere(turns, party, work)).await
    }

    /// Waits for the party's turn, and runs `work` on another thread at its expense.
    async fn run_elsewhere(
        &self,
        turns: &Turns,
        party: Party,
        work: impl Future<Output = Result<Queued, ApiError>> + Send + 'static,
    ) -> Result<Queued, ApiError> {
        let payer = Payer {
            throttle: Arc::clone(&self.throttle),
            party,
        };
        let turn = turns.take(party).await?;
        payer.wait().await;
        self.ingest.ledger.wait_for_room().await?;
        payer.pays_for(self.threads.begin(turn, work)).await?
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
        attempt: Attempt,
    ) -> Result<Queued, ApiError> {
        let Batch {
            events,
            proofs,
            signals,
            upload,
        } = parse_events(body, &channel.terms.spec)
            .map_err(|error| self.refuse_unread(channel, error.into()))?;
        let idempotency = attempt.claim.map(|claim| Idempotency {
            claim,
            body_hash: BodyHash::of(body),
            always_kept: attempt.sends_in_bulk,
        });
        let now = attempt.inline_at.unwrap_or_else(|| self.clock.now());
        let mut submission = Submission::new(channel, events, Some(proofs), signals, visitor, now);
        submission.is_inline = attempt.inline_at.is_some();
        // A stranger must not be able to mark rows as paid.
        if attempt.sends_in_bulk {
            submission.upload = upload;
        }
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

/// Whether the channel's patterns could take so long over this request that it cannot be tried here
/// even once.
fn may_match_slowly(channel: &LiveChannel, body: &[u8], visitor: &Visitor<'_>) -> bool {
    // An event without a referrer of its own has the header's.
    let referrers = visitor.referrer.len() * (body.len() / SHORTEST_EVENT_BYTES);
    let text_bytes = visitor.user_agent_header.len() + body.len() + referrers;
    channel.filters.automaton_bytes().saturating_mul(text_bytes) > INLINE_MATCHING
}
