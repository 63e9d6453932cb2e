//! Everything that decides whether an event may be paid.

use std::sync::Arc;

use smallvec::SmallVec;

use super::channels::{LiveChannel, Payee};
use super::filter_slot::FilterSlot;
use super::history::{Asking, HistoryPlan, Planner};
use super::submission::{Quote, Submission};
use crate::accounts::Directory;
use crate::admission::Rejection;
use crate::admission::captcha::Captcha;
use crate::admission::filters::{FilterDocument, FilterResult, FirstVisit, Networks, Screen};
use crate::admission::gate::{self, RequestKind};
use crate::admission::geo::Geo;
use crate::admission::limiter::{WindowKeys, WindowRequest, WindowRequests};
use crate::admission::rules::RuleLimit;
use crate::admission::ticket::Tickets;
use crate::admission::work::{Challenge, Challenges, Solved};
use crate::model::proof::ProofError;
use crate::model::rule::Limit;
use crate::model::tags::Author;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::net::upstream::UpstreamDown;
use crate::pricing::Priced;

/// The checks on a submission: the channel's state and rules, proofs, and both filter documents.
pub struct Policy {
    pub operator_filters: Arc<FilterSlot>,
    pub networks: Arc<Networks>,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
    pub geo: Arc<Geo>,
    pub allow_local_referrers: bool,
    pub challenges: Challenges,
    pub tickets: Tickets,
    pub captcha: Option<Captcha>,
    pub window_keys: WindowKeys,
}

/// The result of passing [`Policy::check`]. The submission must still take its windows and have its captcha verified.
pub struct Admitted<'a> {
    pub kind: RequestKind,
    pub first_visits: Vec<FirstVisit>,
    /// The documents whose filters look at earlier events.
    pub asking_history: SmallVec<[Asking; 2]>,
    limits: &'a [RuleLimit],
    solved: Option<Solved>,
    captcha_token: Option<String>,
}

impl Admitted<'_> {
    /// Whether a submission rule requires the request's captcha to be verified.
    pub fn has_captcha(&self) -> bool {
        self.captcha_token.is_some()
    }

    /// Whether a filter looks at earlier events.
    pub fn asks_history(&self) -> bool {
        !self.asking_history.is_empty()
    }

    /// Whether the request uses up something that a repeat of it could not use again, such as a window or a proof.
    pub fn is_limited(&self) -> bool {
        !self.limits.is_empty() || !self.first_visits.is_empty() || self.asks_history()
    }
}

impl Policy {
    /// Makes every check that needs no other service, and gives the events their tags and sub IDs. It also
    /// marks those that a closed network or the campaign's sites bar, and changes nothing else.
    ///
    /// The first check that fails decides the status, so keep this order.
    pub fn check<'a>(&self, submission: &mut Submission<'a>) -> Result<Admitted<'a>, Rejection> {
        // Filters run first, so that an event has its sub ID whatever it is later refused for.
        let operator = self.operator_filters.document();
        let own = submission.channel.filters.document();
        let verdict = self.apply_filters(submission, operator.as_deref(), own.as_deref());
        if let Some(directory) = &self.directory {
            let sender = submission.sender();
            directory.bar(&submission.channel.terms, sender, &mut submission.events);
        }
        submission.bar_other_sites();

        let Submission {
            channel,
            visitor,
            now,
            ref events,
            ref snapshot,
            ..
        } = *submission;
        if snapshot.reported_exhausted {
            return Err(Rejection::Exhausted);
        }
        let kind = gate::check_period(&channel.terms, events, visitor, now)?;
        let mut limits: &[RuleLimit] = &[];
        if kind == RequestKind::Billable {
            gate::check_origin(visitor, self.allow_local_referrers)?;
            if !snapshot.has_funds {
                return Err(Rejection::Exhausted);
            }
            limits = channel.rules.limits_on(visitor.uid, events)?;
        }
        let solved = self.check_work(submission, limits)?;
        let captcha_token = captcha_token(submission, limits)?;
        if verdict.refuses {
            return Err(Rejection::Filtered);
        }
        let mut asking_history = SmallVec::new();
        for (author, document) in [(Author::Operator, operator), (Author::Channel, own)] {
            if let Some(document) = document
                && document.needs_history()
            {
                asking_history.push((author, document));
            }
        }
        Ok(Admitted {
            kind,
            asking_history,
            first_visits: verdict.first_visits,
            limits,
            solved,
            captcha_token,
        })
    }

    /// Returns the windows that a submission must take. A submission that has no payouts needs none.
    pub fn windows(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
    ) -> WindowRequests {
        let mut requests = WindowRequests::new();
        let Some(payout) = quote.priced.payouts.first() else {
            return requests;
        };
        let id = &submission.channel.terms.id;

        // A rate-limited request holds one event: `limits_on` refuses the rest.
        debug_assert!(admitted.limits.is_empty() || submission.events.len() == 1);
        for limit in admitted.limits {
            requests.extend(self.window_keys.for_limit(
                &submission.channel.terms,
                &submission.channel.key_stem,
                *limit,
                payout.event_type,
                submission.visitor,
                submission.now,
            ));
        }
        if let Some(solved) = &admitted.solved {
            requests.push(self.window_keys.for_proof(id, solved));
        }
        for visit in &admitted.first_visits {
            if !quote.pays_for(submission.events[visit.event].kind.name()) {
                continue;
            }
            let request = self.window_of_visit(submission, visit);
            // Both filter documents may ask for the same window, and then the stricter counts.
            match requests
                .iter_mut()
                .find(|other| other.window.key == request.window.key)
            {
                Some(other) => other.purpose = other.purpose.min(request.purpose),
                None => requests.push(request),
            }
        }
        requests
    }

    /// Returns the publishers of a request's payouts, as the cap on earners counts them.
    pub fn payees(&self, priced: &Priced<'_>) -> impl Iterator<Item = Payee> {
        priced.payouts.iter().map(|payout| Payee {
            key: self.window_keys.for_earner(payout.publisher),
            is_unpaid: payout.sum.paid.is_zero(),
        })
    }

    /// Plans which earlier events a submission must look up, and what it must record for later requests.
    pub fn history_plan(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
        now: UnixMs,
    ) -> HistoryPlan {
        let planner = Planner {
            submission,
            documents: &admitted.asking_history,
            keys: &self.window_keys,
            tickets: &self.tickets,
            geo: &self.geo,
            now,
        };
        planner.plan(&quote.priced.answer.skipped)
    }

    /// Returns the request for the window that decides whether a visit is the visitor's first.
    pub fn window_of_visit(
        &self,
        submission: &Submission<'_>,
        visit: &FirstVisit,
    ) -> WindowRequest {
        let event_type = submission.events[visit.event].kind.name();
        self.window_keys.for_visit(
            &submission.channel.terms,
            event_type,
            submission.visitor,
            visit.enforced,
        )
    }

    /// Verifies the captcha token with its provider, if a rule requires one and the request has a payout.
    pub async fn verify_captcha(
        &self,
        submission: &Submission<'_>,
        admitted: &Admitted<'_>,
        quote: &Quote<'_>,
    ) -> Result<(), Rejection> {
        let Some(token) = &admitted.captcha_token else {
            return Ok(());
        };
        if quote.priced.payouts.is_empty() {
            return Ok(());
        }
        let provider = self
            .captcha
            .as_ref()
            .ok_or(UpstreamDown("the captcha provider"))?;
        provider.check(token, submission.visitor.address).await
    }

    /// Issues a proof-of-work challenge. Its difficulty is the highest that any rule asks of this visitor, or 0 if no
    /// rule asks for a proof of work.
    pub fn challenge(
        &self,
        channel: &LiveChannel,
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> Result<Challenge, getrandom::Error> {
        let mut difficulty = 0;
        for bounds in &channel.terms.spec.bounds {
            if let Some(group) = channel.rules.matching(visitor.uid, &bounds.event_type) {
                difficulty = difficulty.max(difficulty_of(&group.limits).unwrap_or(0));
            }
        }
        self.challenges
            .issue(&channel.terms.id, visitor.address.key, difficulty, now)
    }

    fn apply_filters(
        &self,
        submission: &mut Submission<'_>,
        operator: Option<&FilterDocument>,
        own: Option<&FilterDocument>,
    ) -> FilterResult {
        let Submission {
            channel,
            visitor,
            now,
            ..
        } = *submission;
        let screen = Screen {
            channel: own,
            operator,
            networks: &self.networks,
            geo: &self.geo,
            visitor,
            signals: &submission.signals,
            now,
        };
        screen.apply(&mut submission.events, |event| {
            channel.skips_filters(visitor.uid, event)
        })
    }

    fn check_work(
        &self,
        submission: &Submission<'_>,
        limits: &[RuleLimit],
    ) -> Result<Option<Solved>, ProofError> {
        let Some(difficulty) = difficulty_of(limits) else {
            return Ok(None);
        };
        let Some(proofs) = &submission.proofs else {
            return Ok(None);
        };
        let solved = self.challenges.check(
            &proofs.work()?,
            &submission.channel.terms.id,
            submission.visitor.address.key,
            difficulty,
            submission.now,
        )?;
        Ok(Some(solved))
    }
}

/// The highest difficulty that these limits ask for.
fn difficulty_of(limits: &[RuleLimit]) -> Option<u8> {
    limits.iter().filter_map(|one| one.limit.difficulty()).max()
}

fn captcha_token(
    submission: &Submission<'_>,
    limits: &[RuleLimit],
) -> Result<Option<String>, ProofError> {
    if limits.iter().any(|one| one.limit == Limit::Captcha)
        && let Some(proofs) = &submission.proofs
    {
        return proofs.captcha().map(Some);
    }
    Ok(None)
}
