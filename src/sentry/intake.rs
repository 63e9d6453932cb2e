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

/// A request of events whose body has been read.
#[derive(Clone, Copy)]
pub struct EventRequest<'a> {
    pub channel: &'a Arc<LiveChannel>,
    pub body: &'a Bytes,
    pub visitor: &'a Visitor<'a>,
    pub party: Party,
    /// Whether the sender may send in bulk: it is the channel's creator, an admin, or named in a submission rule.
    pub sends_in_bulk: bool,
    /// The request's idempotency key. Only a sender with a uid can have one.
    pub key: Option<ReceiptKey>,
}

/// The thread that a request is parsed and priced on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Thread {
    Serving,
    Other,
}

impl Intake {
    /// Parses, checks, prices and queues a request. Both this future and the wait on the returned [`Queued`] are safe
    /// to cancel.
    pub async fn submit(self: &Arc<Self>, request: &EventRequest<'_>) -> Result<Queued, ApiError> {
        if request.visitor.uid.is_none() {
            self.scheduler.count_ad_view();
        }
        if request.key.is_none() && request.costly_work().is_none() {
            return self.accept(request, None, Thread::Serving).await;
        }
        // The future is boxed so that the future of an ordinary ad view's request stays small.
        Box::pin(self.submit_keyed_or_costly(request)).await
    }

    /// Submits a request that may have to wait. A repeat of an idempotency key gets the original request's answer, and
    /// waits for it if another node is still processing the original.
    async fn submit_keyed_or_costly(
        self: &Arc<Self>,
        request: &EventRequest<'_>,
    ) -> Result<Queued, ApiError> {
        let Some(key) = request.key else {
            return self.attempt(request, None).await;
        };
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
                        .answer_to(request.body)
                        .map_err(|error| self.refuse_unread(request.channel, error.into()))?;
                    return Ok(Queued::done(answer));
                }
            };
            let rejection = match self.attempt(request, Some(reservation)).await {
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

    /// Processes a request once: on this thread, or in a turn on another if it might delay other requests.
    async fn attempt(
        self: &Arc<Self>,
        request: &EventRequest<'_>,
        reservation: Option<KeyReservation>,
    ) -> Result<Queued, ApiError> {
        let Some((party, work)) = request.costly_work() else {
            return self.accept(request, reservation, Thread::Serving).await;
        };
        let turn = self.scheduler.turn(party, work).await?;
        self.ingest.ledger.wait_for_room().await?;

        // The other thread gets its own copy of the request, because it goes on if the client hangs up.
        let intake = Arc::clone(self);
        let channel = Arc::clone(request.channel);
        let body = request.body.clone();
        let visitor = request.visitor.clone().into_owned();
        let EventRequest {
            sends_in_bulk, key, ..
        } = *request;
        let accept = async move {
            let request = EventRequest {
                channel: &channel,
                body: &body,
                visitor: &visitor,
                party,
                sends_in_bulk,
                key,
            };
            intake.accept(&request, reservation, Thread::Other).await
        };
        turn.begin(accept).await?
    }

    /// Counts a request that is refused before its events could be read, and returns its error.
    pub fn refuse_unread(&self, channel: &LiveChannel, error: ApiError) -> ApiError {
        self.ingest
            .outcomes
            .count_unread(channel, self.clock.now(), error.reason(), None);
        error
    }

    async fn accept(
        &self,
        request: &EventRequest<'_>,
        reservation: Option<KeyReservation>,
        thread: Thread,
    ) -> Result<Queued, ApiError> {
        let EventRequest {
            channel,
            body,
            visitor,
            ..
        } = *request;
        let Batch {
            events,
            proofs,
            signals,
            upload,
            click_id,
        } = parse_events(body, &channel.terms.spec)
            .map_err(|error| self.refuse_unread(channel, error.into()))?;
        let idempotency = reservation.map(|reservation| Idempotency {
            reservation,
            body_hash: BodyHash::of(body),
            always_kept: request.sends_in_bulk,
        });
        let now = self.clock.now();
        let mut submission = Submission::new(channel, events, Some(proofs), signals, visitor, now);
        submission.is_inline = thread == Thread::Serving;
        submission.click_id = click_id;
        // Only bulk senders may attach an upload note, or anyone could mark a file's rows as already paid.
        if request.sends_in_bulk {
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

impl EventRequest<'_> {
    /// Returns whose turn the request needs and of what kind, or `None` if it is cheap enough for a serving thread.
    fn costly_work(&self) -> Option<(Party, Work)> {
        if self.channel.pace.is_slow() || self.may_match_slowly() {
            let creator = self.channel.terms.creator.identity;
            return Some((Party::Member(creator), Work::SlowChannel));
        }
        (self.body.len() > INLINE_BODY_BYTES).then_some((self.party, Work::Submission))
    }

    /// Whether matching the channel's filter patterns against this request could be too slow to risk on the serving
    /// thread even once.
    fn may_match_slowly(&self) -> bool {
        // An event without a `ref` uses the `Referer` header, so the header may be matched once for every event.
        let referrers = self.visitor.referrer.len() * (self.body.len() / SHORTEST_EVENT_BYTES);
        let text_bytes = self.visitor.user_agent_header.len() + self.body.len() + referrers;
        self.channel
            .filters
            .automaton_bytes()
            .saturating_mul(text_bytes)
            > INLINE_MATCHING
    }
}
