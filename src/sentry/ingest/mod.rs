//! The way of an event, from being parsed to being queued for the journal.
//!
//! Four things must stay true:
//!
//! - A hang-up changes nothing. Before a request is queued it leaves no trace, and afterwards it is
//!   recorded whole.
//! - Once a request is queued, the journal's writer owns its windows.
//! - A commit of unknown outcome keeps its windows.
//! - The windows of a refused request are back in Redis before the reply, and were never of use to
//!   another request.

mod entry;
mod in_flight;
mod reserve;

use std::sync::Arc;

use self::in_flight::InFlight;
pub use self::in_flight::Queued;
use self::reserve::Reservation;
pub use self::reserve::Reserver;
use super::channels::{ChannelFunds, FundsChange, Targeting};
use super::outcomes::{Outcomes, Subject};
use super::policy::{Admitted, Policy};
use super::submission::{Quote, Submission};
use crate::admission::Rejection;
use crate::admission::gate::RequestKind;
use crate::http::error::ApiError;
use crate::ledger::{KeyReservation, Ledger};
use crate::model::earner::EarnerKey;
use crate::model::event::{EventKind, SkipReason};
use crate::model::receipt::{BodyHash, Receipt};
use crate::pricing::{NoPayout, Priced};

/// Checks, prices and queues parsed events, whichever route they arrived by.
pub struct Ingest {
    pub policy: Arc<Policy>,
    pub reserver: Reserver,
    pub ledger: Arc<Ledger>,
    pub outcomes: Arc<Outcomes>,
}

/// An idempotency key that a request has reserved, and what a repeat of the request must match.
pub struct Idempotency {
    pub reservation: KeyReservation,
    pub body_hash: BodyHash,
    /// Whether a receipt is stored even if the request records nothing else. No rate limit applies to such a request,
    /// so only bulk senders get this.
    pub always_kept: bool,
}

impl Ingest {
    /// Checks, prices and queues a submission. It is safe to cancel.
    pub async fn accept(
        &self,
        submission: &mut Submission<'_>,
        idempotency: Option<Idempotency>,
    ) -> Result<Queued, ApiError> {
        let stopwatch = submission.start_stopwatch();
        let admitted = self.admit(submission)?;
        let quote = submission.price()?;
        drop(stopwatch);
        let key = idempotency.as_ref().map(|one| one.reservation.key);
        let reservation = &mut self.reserver.open(submission);
        let reserved = self
            .reserver
            .reserve(submission, &admitted, &quote, key, reservation);
        let queued = match reserved.await {
            Ok(()) => self.queue(submission, &admitted, quote, reservation, idempotency),
            Err(refusal) => Err(refusal),
        };
        match queued {
            Ok(_) => self
                .outcomes
                .count_savings(submission, &reservation.late_tags),
            Err(_) => reservation.lease.release().await,
        }
        queued
    }

    /// Runs the policy, and counts the tags of events that got as far as the filters' verdict.
    fn admit<'a>(&self, submission: &mut Submission<'a>) -> Result<Admitted<'a>, Rejection> {
        let checked = self.policy.check(submission);
        if matches!(checked, Ok(_) | Err(Rejection::Filtered)) {
            for event in &submission.events {
                self.outcomes.count_tags(submission, event, event.tags);
            }
        }
        checked
    }

    /// Checks the funds again and queues the request's records, all under the channel's lock, so that the journal's order
    /// is the order of admission. On success, the journal's writer has taken over the reservation's windows.
    fn queue<'s>(
        &self,
        submission: &'s Submission<'_>,
        admitted: &Admitted<'_>,
        quote: Quote<'s>,
        reservation: &mut Reservation,
        idempotency: Option<Idempotency>,
    ) -> Result<Queued, ApiError> {
        let mut funds = submission.channel.lock();
        let priced = confirm(&funds, submission, admitted, quote)?;
        let new_earners = funds.newcomers(self.policy.payees(&priced))?;
        let change = change_of(submission, &priced, &funds, new_earners);

        let has_effect = !priced.payouts.is_empty() || change.closes || change.targeting.is_some();
        let idempotency = idempotency.filter(|one| has_effect || one.always_kept);
        let keyed = idempotency.map(|one| {
            let key = one.reservation.key;
            let receipt = Receipt::new(key, one.body_hash, priced.answer.clone(), submission.now);
            (one.reservation, Arc::new(receipt))
        });
        let receipt = keyed.as_ref().map(|(_, receipt)| &**receipt);
        let records = entry::encode(
            submission,
            &priced,
            &change,
            receipt,
            reservation.lease.windows(),
        )?;
        if records.is_empty() {
            self.outcomes.count_skipped(submission, &priced.answer);
            return Ok(Queued::done(priced.answer));
        }
        let paid = priced
            .payouts
            .iter()
            .map(|payout| (Subject::of_payout(payout), payout.sum.count))
            .collect();

        // Nothing fails after this, so the funds and the journal change together.
        let slot = self.ledger.reserve()?;
        funds.begin(&change);
        let (windows, settlement) = reservation.lease.hand_over();
        let in_flight = InFlight {
            channel: Arc::clone(submission.channel),
            change,
            windows,
            paid,
            at: submission.now,
            outcomes: Arc::clone(&self.outcomes),
        };
        let commit = slot.fill(&records, keyed, move |outcome| in_flight.settle(outcome));
        self.outcomes.count_skipped(submission, &priced.answer);
        Ok(Queued::new(
            priced.answer,
            Some(commit),
            settlement,
            reservation.ticket,
        ))
    }
}

/// Checks the funds again under the channel's lock, so that no payout can follow a refund. If the quote depended on a
/// spend that has since changed, the events are priced again.
fn confirm<'s>(
    funds: &ChannelFunds,
    submission: &'s Submission<'_>,
    admitted: &Admitted<'_>,
    quote: Quote<'s>,
) -> Result<Priced<'s>, ApiError> {
    if admitted.kind == RequestKind::Billable {
        funds.check_has_funds()?;
    }
    if !quote.is_stale(funds) {
        return Ok(quote.priced);
    }
    let current = submission.price_against(funds)?;
    // The unique-visitor windows were taken for the event types that the first quote paid, so those must not change.
    for visit in &admitted.first_visits {
        let event_type = submission.events[visit.event].kind.name();
        if current.pays_for(event_type) != quote.pays_for(event_type) {
            return Err(NoPayout(Some(SkipReason::Targeting)).into());
        }
    }
    // Impressions and counts were likewise recorded for the events that the first quote paid.
    if admitted.asks_history() && current.priced.answer != quote.priced.answer {
        return Err(NoPayout(Some(SkipReason::Targeting)).into());
    }
    Ok(current.priced)
}

/// Works out how the events change the channel's funds. If several update the rules, the last one wins.
fn change_of(
    submission: &Submission<'_>,
    priced: &Priced<'_>,
    funds: &ChannelFunds,
    new_earners: Vec<EarnerKey>,
) -> FundsChange {
    let mut closes = false;
    let mut update = None;
    for event in &submission.events {
        match event.kind {
            EventKind::Close => closes = !funds.is_closed(),
            EventKind::UpdateTargeting(rules) => update = Some(rules),
            EventKind::Priced(_) => {}
        }
    }
    FundsChange {
        spend: priced.spend(submission.channel.tracks_earnings),
        closes,
        new_earners,
        targeting: update.map(|rules| Arc::new(Targeting::updated(rules.to_owned()))),
    }
}
