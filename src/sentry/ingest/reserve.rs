//! All that a request must hold before it is queued: its windows, its captcha, what it notes for later events, and on a
//! cluster its new earners' places.

use std::sync::Arc;

use crate::admission::Rejection;
use crate::admission::limiter::{Lease, Limiter, WindowRequests};
use crate::admission::ticket::Ticket;
use crate::http::error::ApiError;
use crate::ledger::Ledger;
use crate::model::receipt::ReceiptKey;
use crate::model::tags::LateTags;
use crate::runtime::clock::Clock;
use crate::sentry::channels::take_places;
use crate::sentry::outcomes::Outcomes;
use crate::sentry::policy::{Admitted, Policy};
use crate::sentry::submission::{Quote, Submission};

/// Makes the checks that depend on other requests or on other servers.
pub struct Reserver {
    pub policy: Arc<Policy>,
    pub limiter: Limiter,
    pub ledger: Arc<Ledger>,
    pub outcomes: Arc<Outcomes>,
    pub clock: Clock,
}

/// What a request holds until it is queued. Dropping the reservation frees it.
pub struct Reservation {
    pub lease: Lease,
    /// The tags that events have got from earlier events.
    pub late_tags: LateTags,
    /// The ticket for the request's impression.
    pub ticket: Option<Ticket>,
}

impl Reserver {
    /// Returns a reservation that holds nothing yet.
    pub fn open(&self, submission: &Submission<'_>) -> Reservation {
        Reservation {
            lease: self.limiter.lease(submission.channel.no, submission.now),
            late_tags: LateTags::new(),
            ticket: None,
        }
    }

    /// Takes all that a request needs. After a refusal the reservation may hold a part of it. The future is safe to
    /// cancel.
    pub async fn reserve(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
        key: Option<ReceiptKey>,
        reservation: &mut Reservation,
    ) -> Result<(), ApiError> {
        // Windows are taken before the captcha is verified, because its token works only once and a 429 should not use
        // it up.
        let windows = self.windows(submission, admitted, quote, key);
        let taken = reservation.lease.take(&windows).await;
        self.tag_repeated_visits(submission, admitted, reservation);
        taken?;
        if admitted.has_captcha() || admitted.asks_history() || self.limiter.is_shared() {
            // The future is boxed so that the future of a request that needs only windows stays small.
            Box::pin(self.take_the_rest(submission, admitted, quote, reservation)).await?;
        }
        Ok(())
    }

    async fn take_the_rest(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
        reservation: &mut Reservation,
    ) -> Result<(), ApiError> {
        if admitted.asks_history() && admitted.has_captcha() {
            self.foresee_history(submission, admitted, quote).await?;
        }
        // Verifying the captcha is slow and may fail, so no count or impression is held meanwhile: other requests would
        // come to depend on them.
        self.policy
            .verify_captcha(submission, admitted, quote)
            .await?;
        if admitted.asks_history() {
            self.check_history(submission, admitted, quote, reservation)
                .await?;
        }
        if self.needs_shared_places(submission, quote)? {
            let payees = self.policy.payees(&quote.priced).collect();
            take_places(&self.ledger, submission.channel, payees).await?;
        }
        Ok(())
    }

    /// Returns the windows that the policy asks for, and on a cluster the one that marks an idempotency key as in use.
    fn windows(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
        key: Option<ReceiptKey>,
    ) -> WindowRequests {
        let mut requests = self.policy.windows(submission, admitted, quote);
        if let Some(key) = key
            && self.limiter.is_shared()
            && admitted.is_limited()
            && !quote.priced.payouts.is_empty()
        {
            let id = &submission.channel.terms.id;
            requests.push(self.policy.window_keys.for_repeat(id, key, submission.now));
        }
        requests
    }

    /// Counts the tags of visits that have turned out not to be the first.
    fn tag_repeated_visits(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        reservation: &mut Reservation,
    ) {
        for used in reservation.lease.in_use() {
            for visit in &admitted.first_visits {
                if self.policy.window_of_visit(submission, visit).window.key == used.key {
                    let event = &submission.events[visit.event];
                    self.outcomes.count_tags(submission, event, visit.tags);
                    *reservation.late_tags.entry(visit.event).or_default() |= visit.tags;
                }
            }
        }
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

    /// Runs the filters that look at earlier events, and issues the ticket for an impression.
    async fn check_history(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
        reservation: &mut Reservation,
    ) -> Result<(), Rejection> {
        let channel = submission.channel;
        // Windows may have lapsed and been swept while the request waited for its captcha.
        let now = self.clock.now();
        let plan = self.policy.history_plan(submission, admitted, quote, now);
        let findings = plan
            .carry_out(&self.limiter, &mut reservation.lease, channel.no, now)
            .await?;
        for (&event, &tags) in &findings.tags {
            self.outcomes
                .count_tags(submission, &submission.events[event], tags);
            *reservation.late_tags.entry(event).or_default() |= tags;
        }
        if findings.refuses {
            return Err(Rejection::Filtered);
        }
        let issue = |(publisher, impression)| {
            self.policy
                .tickets
                .issue(&channel.terms.id, publisher, impression)
        };
        reservation.ticket = findings.impression.map(issue);
        Ok(())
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
        Ok(!funds
            .newcomers(self.policy.payees(&quote.priced))?
            .is_empty())
    }
}
