//! What a request records, and what it changes in memory until its commit says whether that stands.

use std::borrow::Cow;
use std::sync::Arc;

use smallvec::SmallVec;

use super::live_channel::{State, Targeting};
use super::outcomes::Subject;
use super::{LiveChannel, Sentry};
use crate::admission::filters::Verdict;
use crate::admission::gate::Passage;
use crate::admission::rules::RuleLimit;
use crate::admission::wanted::{Wanted, WindowKeys, WindowSet};
use crate::admission::work::Solved;
use crate::http::error::ApiError;
use crate::ledger::{Claim, Outcome, Record};
use crate::model::channel::Channel;
use crate::model::event::{Event, Kind};
use crate::model::receipt::Receipt;
use crate::model::spend::Spend;
use crate::model::tags::Tags;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::model::window::WindowKey;
use crate::pricing::Priced;
use crate::store::{Stored, codec};

pub(super) struct Effects {
    pub at: UnixMs,
    pub passage: Passage,
    pub records: Vec<u8>,
    /// False when every event was skipped, though a receipt may still be recorded.
    pub records_events: bool,
    pub wanted: SmallVec<[Wanted; 2]>,
    pub held: WindowSet,
    /// Whom the payouts are for, and how many events each.
    pub paid: SmallVec<[(Subject, u64); 1]>,
    /// What to count if a unique-visitor window turns out to be in use.
    pub first_visits: Vec<(WindowKey, Subject, Tags)>,
    spend: Spend,
    closes: bool,
    targeting: Option<Arc<Targeting>>,
    receipt: Option<(Claim, Arc<Receipt>)>,
}

impl Effects {
    pub fn new(
        passage: Passage,
        events: &[Event<'_>],
        priced: &Priced<'_>,
        closed: bool,
        tracks_spend: bool,
        at: UnixMs,
    ) -> Self {
        let targeting = events.iter().rev().find_map(|event| match event.kind {
            Kind::UpdateTargeting(rules) => Some(Arc::new(Targeting::updated(rules.to_owned()))),
            _ => None,
        });
        let closes = !closed && events.iter().any(|event| matches!(event.kind, Kind::Close));
        Self {
            at,
            passage,
            records: Vec::with_capacity(384),
            records_events: !priced.payouts.is_empty() || closes || targeting.is_some(),
            wanted: SmallVec::new(),
            held: WindowSet::new(),
            paid: priced
                .payouts
                .iter()
                .map(|payout| (Subject::of_payout(payout), payout.sum.count))
                .collect(),
            first_visits: Vec::new(),
            spend: priced.spend(tracks_spend),
            closes,
            targeting,
            receipt: None,
        }
    }

    /// Under any limit there is one event.
    pub fn want_windows(
        &mut self,
        keys: &WindowKeys,
        channel: &Channel,
        limits: &[RuleLimit],
        solved: Option<Solved>,
        events: &[Event<'_>],
        visitor: &Visitor<'_>,
    ) {
        let Some(event) = events.first().filter(|_| self.records_events) else {
            return;
        };
        let for_limit = |limit: &RuleLimit| {
            keys.for_limit(&channel.id, *limit, event.kind.name(), visitor, self.at)
        };
        self.wanted = limits.iter().filter_map(for_limit).collect();
        self.wanted
            .extend(solved.map(|solved| keys.for_proof(&channel.id, &solved)));
    }

    /// Both filter documents may ask for the same window, and then the stricter counts.
    pub fn want_first_visits(
        &mut self,
        keys: &WindowKeys,
        channel: &Channel,
        verdict: &Verdict,
        events: &[Event<'_>],
        priced: &Priced<'_>,
        visitor: &Visitor<'_>,
    ) {
        for visit in &verdict.first_visits {
            let is_paid = |event: &&Event<'_>| {
                priced
                    .payouts
                    .iter()
                    .any(|payout| payout.event_type == event.kind.name())
            };
            let Some(event) = events.get(visit.event).filter(is_paid) else {
                continue;
            };
            let wanted = keys.for_visit(channel, event.kind.name(), visitor, visit.enforced);
            match self
                .wanted
                .iter_mut()
                .find(|other| other.window.key == wanted.window.key)
            {
                Some(other) => other.purpose = other.purpose.min(wanted.purpose),
                None => self.wanted.push(wanted),
            }
            self.first_visits
                .push((wanted.window.key, Subject::of_event(event), visit.tags));
        }
    }

    /// With a claim on an idempotency key comes the request's body.
    pub fn encode(
        &mut self,
        channel: &Channel,
        priced: &Priced<'_>,
        visitor: &Visitor<'_>,
        claim: Option<(Claim, &[u8])>,
    ) -> Stored<()> {
        let id = channel.id.as_str();
        let at = self.at;
        let mut add = |record: Record<'_>| codec::encode(&record, &mut self.records);
        if !priced.payouts.is_empty() {
            let country = &*visitor.country;
            let os = visitor.user_agent.os_family();
            add(Record::Payouts {
                channel: id,
                at,
                country,
                os,
                payouts: Cow::from(&priced.payouts),
            })?;
        }
        if self.closes {
            add(Record::Close {
                channel: id,
                creator: channel.creator.identity,
                deposit: channel.deposit.clone(),
            })?;
        }
        if let Some(rules) = self
            .targeting
            .as_ref()
            .and_then(|targeting| targeting.update.as_ref())
        {
            add(Record::UpdateTargeting {
                channel: id,
                rules: rules.get(),
            })?;
        }
        if let Some((claim, body)) = claim {
            let receipt = Receipt::new(claim.key, body, priced.answer.clone(), at);
            add(Record::Receipt(Cow::Borrowed(&receipt)))?;
            self.receipt = Some((claim, Arc::new(receipt)));
        }
        Ok(())
    }

    pub fn hold(&mut self, windows: WindowSet) -> Stored<()> {
        self.held = windows;
        self.held
            .iter()
            .try_for_each(|window| codec::encode(&Record::Window(*window), &mut self.records))
    }

    pub fn take_claim(&mut self) -> Option<(Claim, Arc<Receipt>)> {
        self.receipt.take()
    }

    pub fn begin(&self, state: &mut State) {
        state.spend.add(&self.spend);
        state.closes_in_flight += usize::from(self.closes);
    }

    pub fn settle(self: Box<Self>, outcome: Outcome, sentry: &Arc<Sentry>, live: &LiveChannel) {
        let mut state = live.state.lock();
        state.closes_in_flight -= usize::from(self.closes);
        match outcome {
            Outcome::Durable => {
                sentry
                    .metrics
                    .paid
                    .inc_by(self.paid.iter().map(|(_, count)| count).sum());
                state.closed |= self.closes;
                if let Some(targeting) = self.targeting {
                    (state.targeting, state.targeting_set) =
                        (targeting, tokio::time::Instant::now());
                }
            }
            Outcome::Failed => {
                state.spend.subtract(&self.spend);
                sentry.turn_back(live, &self, &ApiError::StoreUnavailable);
            }
            Outcome::Repeat => {
                state.spend.subtract(&self.spend);
                sentry.give_back_soon(&self.held, self.at);
            }
            // It may have been recorded, so its windows stay taken, and a retry cannot be paid as well.
            Outcome::Unknown => state.spend.subtract(&self.spend),
        }
    }
}
