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

use std::sync::Arc;

use self::in_flight::InFlight;
pub use self::in_flight::Queued;
use super::channels::{ChannelFunds, FundsChange, Payee, Targeting, take_places};
use super::outcomes::{Outcomes, Subject};
use super::policy::{Admitted, Policy};
use super::submission::{Quote, Submission};
use crate::admission::Rejection;
use crate::admission::gate::RequestKind;
use crate::admission::limiter::{Lease, Limiter};
use crate::admission::ticket::Ticket;
use crate::http::error::ApiError;
use crate::ledger::{KeyReservation, Ledger, LedgerError};
use crate::model::earner::EarnerKey;
use crate::model::event::{EventKind, SkipReason};
use crate::model::receipt::{BodyHash, Receipt, ReceiptKey};
use crate::model::tags::LateTags;
use crate::pricing::{NoPayout, Priced};
use crate::runtime::clock::Clock;

/// Checks, prices and queues parsed events, whichever route they arrived by.
pub struct Ingest {
    pub policy: Arc<Policy>,
    pub limiter: Limiter,
    pub ledger: Arc<Ledger>,
    pub outcomes: Arc<Outcomes>,
    pub clock: Clock,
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
        // Windows are taken before the captcha is verified, because its token works only once and a 429 should not use
        // it up.
        let key = idempotency.as_ref().map(|one| one.reservation.key);
        let (mut lease, mut late_tags) = self
            .take_windows(submission, &admitted, &quote, key)
            .await?;

        let queued = async {
            let asks_history = !admitted.asking_history.is_empty();
            if asks_history && admitted.has_captcha() {
                Box::pin(self.foresee_history(submission, &admitted, &quote)).await?;
            }
            // Verifying the captcha is slow and may fail, so no count or impression is held meanwhile: other requests
            // would come to depend on them.
            self.policy
                .verify_captcha(submission, &admitted, &quote)
                .await?;
            let mut ticket = None;
            if asks_history {
                // The future is boxed so that the future of a request that needs no history stays small.
                ticket = Box::pin(self.check_history(
                    submission,
                    &admitted,
                    &quote,
                    &mut lease,
                    &mut late_tags,
                ))
                .await?;
            }
            if self.needs_shared_places(submission, &quote)? {
                let payees = self.payees(&quote.priced).collect();
                Box::pin(take_places(&self.ledger, submission.channel, payees)).await?;
            }

            // There must be no await from here on, so that the journal's order is the order of admission.
            let mut funds = submission.channel.lock();
            let priced = confirm(&funds, submission, &admitted, quote)?;
            let new_earners = funds.newcomers(self.payees(&priced))?;
            let change = change_of(submission, &priced, &funds, new_earners);
            let mut queued = self.append(
                &mut funds,
                submission,
                priced,
                change,
                &mut lease,
                idempotency,
            )?;
            queued.ticket = ticket;
            Ok(queued)
        }
        .await;
        match queued {
            Ok(_) => self.outcomes.count_savings(submission, &late_tags),
            Err(_) => lease.release().await,
        }
        queued
    }

    /// Refuses a request early if the filters on earlier events would refuse it, so that its captcha token is not used
    /// up. It reserves nothing.
    async fn foresee_history(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
    ) -> Result<(), Rejection> {
        let now = submission.now;
        let plan = self.policy.history_plan(submission, admitted, quote, now);
        let findings = plan
            .foresee(&self.limiter, submission.channel.no, now)
            .await?;
        if !findings.refuses {
            return Ok(());
        }
        for (&event, &tags) in &findings.tags {
            self.outcomes
                .count_tags(submission, &submission.events[event], tags);
        }
        Err(Rejection::Filtered)
    }

    /// Runs the filters that look at earlier events, and returns the ticket for an impression.
    async fn check_history(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
        lease: &mut Lease,
        late_tags: &mut LateTags,
    ) -> Result<Option<Ticket>, Rejection> {
        let channel = submission.channel;
        // Windows may have lapsed and been swept while the request waited for its captcha.
        let now = self.clock.now();
        let plan = self.policy.history_plan(submission, admitted, quote, now);
        let findings = plan
            .carry_out(&self.limiter, lease, channel.no, now)
            .await?;
        for (&event, &tags) in &findings.tags {
            self.outcomes
                .count_tags(submission, &submission.events[event], tags);
            *late_tags.entry(event).or_default() |= tags;
        }
        if findings.refuses {
            return Err(Rejection::Filtered);
        }
        let issue = |(publisher, impression)| {
            self.policy
                .tickets
                .issue(&channel.terms.id, publisher, impression)
        };
        Ok(findings.impression.map(issue))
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

    /// Acquires the windows, and counts the tags of visits that turn out not to be the first.
    async fn take_windows(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
        key: Option<ReceiptKey>,
    ) -> Result<(Lease, LateTags), Rejection> {
        let mut requests = self.policy.windows(submission, admitted, quote);
        if let Some(key) = key
            && self.limiter.is_shared()
            && admitted.is_limited()
            && !quote.priced.payouts.is_empty()
        {
            let id = &submission.channel.terms.id;
            requests.push(self.policy.window_keys.for_repeat(id, key, submission.now));
        }
        let acquired = self
            .limiter
            .acquire(submission.channel.no, &requests, submission.now)
            .await;
        let in_use = match &acquired {
            Ok(lease) => lease.in_use(),
            Err(conflict) => &conflict.in_use,
        };
        let mut late_tags = LateTags::new();
        for used in in_use {
            for visit in &admitted.first_visits {
                if self.policy.window_of_visit(submission, visit).window.key == used.key {
                    let event = &submission.events[visit.event];
                    self.outcomes.count_tags(submission, event, visit.tags);
                    *late_tags.entry(visit.event).or_default() |= visit.tags;
                }
            }
        }
        let lease = acquired.map_err(|conflict| conflict.rejection)?;
        Ok((lease, late_tags))
    }

    /// Whether the request has new earners on a cluster, where other nodes compete for the room under the cap.
    fn needs_shared_places(
        &self,
        submission: &Submission<'_>,
        quote: &Quote<'_>,
    ) -> Result<bool, Rejection> {
        if !self.limiter.is_shared() {
            return Ok(false);
        }
        let funds = submission.channel.lock();
        Ok(!funds.newcomers(self.payees(&quote.priced))?.is_empty())
    }

    /// The publishers of a request's payouts, as the cap on earners counts them.
    fn payees(&self, priced: &Priced<'_>) -> impl Iterator<Item = Payee> {
        priced.payouts.iter().map(|payout| Payee {
            key: self.policy.window_keys.for_earner(payout.publisher),
            is_unpaid: payout.sum.paid.is_zero(),
        })
    }

    /// Queues the request's records. On success, the journal's writer has taken over the lease's windows.
    fn append(
        &self,
        funds: &mut ChannelFunds,
        submission: &Submission<'_>,
        priced: Priced<'_>,
        change: FundsChange,
        lease: &mut Lease,
        idempotency: Option<Idempotency>,
    ) -> Result<Queued, LedgerError> {
        let has_effect = !priced.payouts.is_empty() || change.closes || change.targeting.is_some();
        let idempotency = idempotency.filter(|one| has_effect || one.always_kept);
        let reservation = idempotency.map(|one| {
            let key = one.reservation.key;
            let receipt = Receipt::new(key, one.body_hash, priced.answer.clone(), submission.now);
            (one.reservation, Arc::new(receipt))
        });
        let receipt = reservation.as_ref().map(|(_, receipt)| &**receipt);
        let records = entry::encode(submission, &priced, &change, receipt, lease.windows())?;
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
        let (windows, settlement) = lease.hand_over();
        let in_flight = InFlight {
            channel: Arc::clone(submission.channel),
            change,
            windows,
            paid,
            at: submission.now,
            outcomes: Arc::clone(&self.outcomes),
        };
        let commit = slot.fill(&records, reservation, move |outcome| {
            in_flight.settle(outcome)
        });
        self.outcomes.count_skipped(submission, &priced.answer);
        Ok(Queued::new(priced.answer, Some(commit), settlement))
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
    if !admitted.asking_history.is_empty() && current.priced.answer != quote.priced.answer {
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
