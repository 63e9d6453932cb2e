//! The steps between a request's body and [`Ingest`]: idempotency, parsing, and counting refused requests.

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
use crate::ledger::{KeyReservation, KeyState};
use crate::model::batch::{Batch, parse_events};
use crate::model::party::Party;
use crate::model::receipt::{BodyHash, ReceiptKey};
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::runtime::clock::Clock;
use crate::runtime::scheduler::{Scheduler, Work};

/// The largest body that is handled on the serving thread. A larger one goes to another thread, so that it does not
/// delay other requests.
const INLINE_BODY_BYTES: usize = 8 << 10;

/// The most pattern matching that is done on the serving thread, as bytes of compiled patterns times bytes of text. At
/// worst, this much takes a fraction of a second.
const INLINE_MATCHING: usize = 2 << 30;
const SHORTEST_EVENT_BYTES: usize = 12;
const FIRST_PAUSE: Duration = Duration::from_millis(5);

/// Takes the bodies of `POST /channel/:id/events`.
pub struct Intake {
    pub ingest: Ingest,
    pub scheduler: Arc<Scheduler>,
    pub clock: Clock,
}

/// The facts about a request's sender that are not part of its [`Visitor`].
#[derive(Clone, Copy)]
pub struct Sender<'a> {
    pub party: Party,
    /// Whether the sender may send in bulk: it is the channel's creator, an admin, or named in a submission rule.
    pub sends_in_bulk: bool,
    pub idempotency_key: Option<&'a [u8]>,
}

/// The parameters of one attempt at processing a request.
struct Attempt {
    reservation: Option<KeyReservation>,
    sends_in_bulk: bool,
    /// The current time if the attempt runs immediately on the serving thread, or `None` if it runs on another thread.
    inline_at: Option<UnixMs>,
}

impl Intake {
    /// Parses, checks, prices and queues a request. Both this future and the wait on the returned [`Queued`] are safe
    /// to cancel.
    pub async fn submit(
        self: &Arc<Self>,
        channel: Arc<LiveChannel>,
        body: Bytes,
        visitor: Visitor<'_>,
        sender: Sender<'_>,
    ) -> Result<Queued, ApiError> {
        let (Some(uid), Some(key)) = (visitor.uid, sender.idempotency_key) else {
            if visitor.uid.is_none() {
                self.scheduler.count_ad_view();
            }
            return self.attempt(&channel, &body, &visitor, sender, None).await;
        };
        let key = ReceiptKey::new(&channel.terms.id, uid, key);
        // The future is boxed so that the future of an ordinary ad view's request stays small.
        Box::pin(self.submit_keyed(&channel, &body, &visitor, sender, key)).await
    }

    /// Submits a request that has an idempotency key. A repeat gets the original request's answer, and waits for it if
    /// another node is still processing the original.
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
        // The key is checked before the body is parsed, because a repeat is answered from its receipt whatever the body
        // holds.
        let mut state = ledger.reserve_key(key).await?;
        loop {
            let reservation = match state {
                KeyState::Unused(reservation) => reservation,
                KeyState::Used(receipt) => {
                    let answer = receipt
                        .answer_to(body)
                        .map_err(|error| self.refuse_unread(channel, error.into()))?;
                    return Ok(Queued::done(answer));
                }
            };
            let rejection = match self
                .attempt(channel, body, visitor, sender, Some(reservation))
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
            // The original request may have been committed meanwhile, and may itself be what exhausted the channel.
            state = ledger.reserve_key(key).await?;
            if !waits && matches!(state, KeyState::Unused(_)) {
                return Err(rejection.into());
            }
        }
    }

    /// Processes a request once: on this thread, or on another if it might delay other requests.
    async fn attempt(
        self: &Arc<Self>,
        channel: &Arc<LiveChannel>,
        body: &Bytes,
        visitor: &Visitor<'_>,
        sender: Sender<'_>,
        reservation: Option<KeyReservation>,
    ) -> Result<Queued, ApiError> {
        let now = self.clock.now();
        let slow_channel = channel.pace.is_slow() || may_match_slowly(channel, body, visitor);
        let attempt = Attempt {
            reservation,
            sends_in_bulk: sender.sends_in_bulk,
            inline_at: (!slow_channel && body.len() <= INLINE_BODY_BYTES).then_some(now),
        };
        if attempt.inline_at.is_some() {
            return self.parse_and_accept(channel, body, visitor, attempt).await;
        }
        let (party, kind) = if slow_channel {
            (
                Party::Member(channel.terms.creator.identity),
                Work::SlowChannel,
            )
        } else {
            (sender.party, Work::Submission)
        };
        let intake = Arc::clone(self);
        let channel = Arc::clone(channel);
        let body = body.clone();
        let visitor = visitor.clone().into_owned();
        // The future is boxed so that the future of an ordinary ad view's request stays small.
        let work = Box::pin(async move {
            intake
                .parse_and_accept(&channel, &body, &visitor, attempt)
                .await
        });
        Box::pin(self.run_elsewhere(party, kind, work)).await
    }

    /// Waits for the party's turn, runs `work` on another thread, and charges the party for it.
    async fn run_elsewhere(
        &self,
        party: Party,
        kind: Work,
        work: impl Future<Output = Result<Queued, ApiError>> + Send + 'static,
    ) -> Result<Queued, ApiError> {
        let turn = self.scheduler.turn(party, kind).await?;
        self.ingest.ledger.wait_for_room().await?;
        turn.begin(work).await?
    }

    /// Counts a request that is refused before its events could be read, and returns its error.
    pub fn refuse_unread(&self, channel: &LiveChannel, error: ApiError) -> ApiError {
        self.ingest
            .outcomes
            .count_unread(channel, self.clock.now(), error.reason(), None);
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
        let idempotency = attempt.reservation.map(|reservation| Idempotency {
            reservation,
            body_hash: BodyHash::of(body),
            always_kept: attempt.sends_in_bulk,
        });
        let now = attempt.inline_at.unwrap_or_else(|| self.clock.now());
        let mut submission = Submission::new(channel, events, Some(proofs), signals, visitor, now);
        submission.is_inline = attempt.inline_at.is_some();
        // Only bulk senders may attach an upload note, or anyone could mark a file's rows as already paid.
        if attempt.sends_in_bulk {
            submission.upload = upload;
        }
        let accepted = self.ingest.accept(&mut submission, idempotency).await;
        if let Err(error) = &accepted
            && *error != ApiError::Rejected(Rejection::RepeatInFlight)
        {
            let outcomes = &self.ingest.outcomes;
            outcomes.count_refused(&submission, error.outcome_name());
        }
        accepted
    }
}

/// Whether matching the channel's filter patterns against this request could be too slow to risk on the serving thread
/// even once.
fn may_match_slowly(channel: &LiveChannel, body: &[u8], visitor: &Visitor<'_>) -> bool {
    // An event without a `ref` uses the `Referer` header, so the header may be matched once for every event.
    let referrers = visitor.referrer.len() * (body.len() / SHORTEST_EVENT_BYTES);
    let text_bytes = visitor.user_agent_header.len() + body.len() + referrers;
    channel.filters.automaton_bytes().saturating_mul(text_bytes) > INLINE_MATCHING
}
