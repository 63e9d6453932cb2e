//! The way of an event, from its body to its acknowledgement.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;

use super::live_channel::{State, Targeting};
use super::{LiveChannel, Sentry};
use crate::admission::gate::{self, Passage};
use crate::admission::windows::WindowSet;
use crate::ledger::{Claim, Commit, KeyState, Outcome, Record};
use crate::model::event::{Accepted, Event, Kind, parse_events};
use crate::model::identity::Identity;
use crate::model::receipt::{Receipt, ReceiptKey};
use crate::model::refusal::Refusal;
use crate::model::spend::Spend;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::pricing::{Priced, Pricer};
use crate::store::{Stored, codec};

pub const SMALL_BODY_BYTES: usize = 128 << 10;
pub const LARGE_BODY_BYTES: usize = 16 << 20;
/// A longer body is handled on another thread, where it holds up no other request.
const INLINE_BODY_BYTES: usize = 8 << 10;

pub struct Submission<'a> {
    pub body: Bytes,
    pub visitor: Visitor<'a>,
    pub idempotency_key: Option<&'a [u8]>,
}

/// What a request changes in memory, held until its commit says whether that stands.
struct Effects {
    windows: WindowSet,
    spend: Spend,
    closes: bool,
    targeting: Option<Arc<Targeting>>,
    receipt: Option<(Claim, Box<Receipt>)>,
}

impl Sentry {
    pub fn body_limit(&self, live: &LiveChannel, uid: Option<Identity>) -> usize {
        let sends_in_bulk =
            |uid| uid == live.channel.creator.identity || live.rules.names(uid) || self.is_admin(uid);
        if uid.is_some_and(sends_in_bulk) { LARGE_BODY_BYTES } else { SMALL_BODY_BYTES }
    }

    /// Succeeds only once the request is durable. It is safe to drop at any point.
    pub async fn submit(
        self: &Arc<Self>,
        live: Arc<LiveChannel>,
        request: Submission<'_>,
    ) -> Result<Accepted, Refusal> {
        let Submission { body, visitor, idempotency_key } = request;
        let claim = match visitor.uid.zip(idempotency_key) {
            None => None,
            Some((uid, key)) => {
                match Box::pin(self.ledger.claim(ReceiptKey::new(&live.channel.id, uid, key))).await? {
                    KeyState::Used(receipt) => return receipt.answer_to(&body),
                    KeyState::Unused(claim) => Some(claim),
                }
            }
        };
        let (answer, commit) = if body.len() <= INLINE_BODY_BYTES {
            self.admit(&live, &body, &visitor, claim)?
        } else {
            let (sentry, visitor) = (Arc::clone(self), visitor.into_owned());
            Box::pin(self.off_thread(move || sentry.admit(&live, &body, &visitor, claim))).await??
        };
        if let Some(commit) = commit {
            commit.durable().await?;
        }
        Ok(answer)
    }

    /// Checks, prices and queues a request, in the order of the contract.
    fn admit(
        self: &Arc<Self>,
        live: &Arc<LiveChannel>,
        body: &[u8],
        visitor: &Visitor<'_>,
        claim: Option<Claim>,
    ) -> Result<(Accepted, Option<Commit>), Refusal> {
        let (channel, now) = (&live.channel, self.clock.now());
        let events = parse_events(body, &channel.spec)?;

        let state = live.state.lock();
        state.check_not_reported_exhausted()?;
        let (has_funds, closed, targeting) =
            (state.check_has_funds(channel), state.closed, Arc::clone(&state.targeting));
        // A price that depends on the spend must see every request before it, so then the lock is kept.
        let tracks_spend = self.config.channels.spend_variables;
        let held = (tracks_spend && targeting.rules.reads_spend).then_some(state);
        let passage = gate::check_period(channel, &events, visitor, now)?;
        let limits = match passage {
            Passage::Control => &[],
            Passage::Ordinary => {
                gate::check_origin(visitor, self.config.filters.allow_local_referrers)?;
                has_funds?;
                live.rules.limits_on(visitor.uid, &events)?
            }
        };

        let spend = held.as_ref().map(|state| &state.spend);
        let priced = Pricer { channel, rules: &targeting.rules, visitor, now, spend }.price_all(&events)?;

        let mut effects = Effects::of(&events, priced.spend(tracks_spend), closed);
        if let Some(event) = events.first().filter(|_| effects.records_events(&priced)) {
            effects.windows = self.windows.needed(&channel.id, limits, event.kind.name(), visitor, now);
        }
        effects.receipt = claim.map(|claim| {
            let receipt = Receipt::new(claim.key, body, priced.answer.clone(), now);
            (claim, Box::new(receipt))
        });
        let records = effects.encode(live, &priced, visitor, now)?;
        if records.is_empty() {
            return Ok((priced.answer, None));
        }

        let mut state = held.unwrap_or_else(|| live.state.lock());
        if passage == Passage::Ordinary {
            // Again, now that nothing can come between: no payout may follow the refund.
            state.check_has_funds(channel)?;
        }
        self.windows.take(&effects.windows, now)?;
        let slot = self.ledger.reserve(&records).inspect_err(|_| self.windows.give_back(&effects.windows))?;
        effects.begin(&mut state);
        let (sentry, live) = (Arc::clone(self), Arc::clone(live));
        Ok((priced.answer, Some(slot.fill(move |outcome| effects.settle(outcome, &sentry, &live)))))
    }
}

impl Effects {
    fn of(events: &[Event<'_>], spend: Spend, already_closed: bool) -> Self {
        let targeting = events.iter().rev().find_map(|event| match event.kind {
            Kind::UpdateTargeting(rules) => Some(Arc::new(Targeting::updated(rules.to_owned()))),
            _ => None,
        });
        let closes = !already_closed && events.iter().any(|event| matches!(event.kind, Kind::Close));
        Self { windows: WindowSet::new(), spend, closes, targeting, receipt: None }
    }

    fn records_events(&self, priced: &Priced<'_>) -> bool {
        !priced.payouts.is_empty() || self.closes || self.targeting.is_some()
    }

    fn encode(
        &self,
        live: &LiveChannel,
        priced: &Priced<'_>,
        visitor: &Visitor<'_>,
        at: UnixMs,
    ) -> Stored<Vec<u8>> {
        let mut records = Vec::with_capacity(384);
        let mut add = |record: Record<'_>| codec::encode(&record, &mut records);
        let channel = live.channel.id.as_str();
        if !priced.payouts.is_empty() {
            add(Record::Payouts {
                channel,
                at,
                country: &visitor.country,
                os: visitor.user_agent.os_family(),
                payouts: Cow::from(&priced.payouts),
            })?;
        }
        if self.closes {
            add(Record::Close {
                channel,
                creator: live.channel.creator.identity,
                deposit: live.channel.deposit.clone(),
            })?;
        }
        if let Some(rules) = self.targeting.as_ref().and_then(|targeting| targeting.update.as_ref()) {
            add(Record::UpdateTargeting { channel, rules: rules.get() })?;
        }
        if let Some((_, receipt)) = &self.receipt {
            add(Record::Receipt(Cow::Borrowed(receipt)))?;
        }
        self.windows.iter().try_for_each(|window| add(Record::Window(*window)))?;
        Ok(records)
    }

    fn begin(&self, state: &mut State) {
        state.spend.add(&self.spend);
        state.closes_in_flight += usize::from(self.closes);
    }

    fn settle(self, outcome: Outcome, sentry: &Sentry, live: &LiveChannel) {
        let mut state = live.state.lock();
        state.closes_in_flight -= usize::from(self.closes);
        match outcome {
            Outcome::Durable => {
                state.closed |= self.closes;
                if let Some(targeting) = self.targeting {
                    state.targeting = targeting;
                }
                self.receipt.into_iter().for_each(|(claim, receipt)| claim.fulfil(*receipt));
            }
            Outcome::Failed => {
                state.spend.subtract(&self.spend);
                sentry.windows.give_back(&self.windows);
            }
        }
    }
}
