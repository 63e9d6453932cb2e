//! The way of an event, from its body to its acknowledgement.

use std::net::IpAddr;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::MutexGuard;

use super::effects::Effects;
use super::live_channel::State;
use super::{LiveChannel, Sentry, detached};
use crate::admission::Rejection;
use crate::admission::gate::{self, Passage};
use crate::admission::rules::RuleLimit;
use crate::admission::wanted::Taking;
use crate::admission::work::Solved;
use crate::http::error::ApiError;
use crate::ledger::{Claim, Commit, KeyState};
use crate::model::event::{Accepted, Batch, parse_events};
use crate::model::identity::Identity;
use crate::model::proof::Proofs;
use crate::model::receipt::ReceiptKey;
use crate::model::rule::Limit;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::pricing::Pricer;

pub const SMALL_BODY_BYTES: usize = 128 << 10;
pub const LARGE_BODY_BYTES: usize = 16 << 20;
/// A longer body is handled on another thread, where it holds up no other request.
const INLINE_BODY_BYTES: usize = 8 << 10;

pub struct Submission<'a> {
    pub body: Bytes,
    pub visitor: Visitor<'a>,
    pub idempotency_key: Option<&'a [u8]>,
}

/// A request that has passed every check but those of the windows and of other services.
struct Prepared {
    answer: Accepted,
    effects: Box<Effects>,
    captcha: Option<(String, IpAddr)>,
}

enum Admitted {
    Queued(Queued),
    NeedsOtherServices(Prepared),
}

/// A request that waits for its commit. Its answer can be had only after that.
pub struct Queued {
    answer: Accepted,
    commit: Option<Commit>,
}

impl Queued {
    pub async fn durable(self) -> Result<Accepted, ApiError> {
        let Some(commit) = self.commit else {
            return Ok(self.answer);
        };
        Ok(commit.durable().await?.unwrap_or(self.answer))
    }
}

type Locked<'a> = MutexGuard<'a, State>;

impl Sentry {
    pub fn body_limit(&self, live: &LiveChannel, uid: Option<Identity>) -> usize {
        let sends_in_bulk = |uid| {
            uid == live.channel.creator.identity || live.rules.names(uid) || self.is_admin(uid)
        };
        if uid.is_some_and(sends_in_bulk) {
            LARGE_BODY_BYTES
        } else {
            SMALL_BODY_BYTES
        }
    }

    /// Checks, prices and queues a request. It is safe to drop at any point, and so is what it returns.
    pub async fn submit(
        self: &Arc<Self>,
        live: Arc<LiveChannel>,
        request: Submission<'_>,
    ) -> Result<Queued, ApiError> {
        let Submission {
            body,
            visitor,
            idempotency_key,
        } = request;
        let key = visitor
            .uid
            .zip(idempotency_key)
            .map(|(uid, key)| ReceiptKey::new(&live.channel.id, uid, key));
        let claim = match key {
            None => None,
            Some(key) => match Box::pin(self.ledger.claim(key)).await? {
                KeyState::Used(receipt) => {
                    let answer = receipt
                        .answer_to(&body)
                        .map_err(ApiError::from)
                        .inspect_err(|refusal| self.count_unread(&live, refusal))?;
                    return Ok(Queued {
                        answer,
                        commit: None,
                    });
                }
                KeyState::Unused(claim) => Some(claim),
            },
        };
        let admitted = if body.len() <= INLINE_BODY_BYTES {
            self.admit(&live, &body, &visitor, claim)?
        } else {
            let sentry = Arc::clone(self);
            let live = Arc::clone(&live);
            let body = body.clone();
            let visitor = visitor.into_owned();
            Box::pin(
                self.heavy_work
                    .run(move || sentry.admit(&live, &body, &visitor, claim)),
            )
            .await??
        };
        match admitted {
            Admitted::Queued(queued) => Ok(queued),
            Admitted::NeedsOtherServices(prepared) => {
                Box::pin(detached(Arc::clone(self).admit_remotely(live, prepared))).await
            }
        }
    }

    fn admit(
        self: &Arc<Self>,
        live: &Arc<LiveChannel>,
        body: &[u8],
        visitor: &Visitor<'_>,
        claim: Option<Claim>,
    ) -> Result<Admitted, ApiError> {
        let mut batch = parse_events(body, &live.channel.spec)
            .map_err(ApiError::from)
            .inspect_err(|refusal| self.count_unread(live, refusal))?;
        let prepared = self.prepare(live, &mut batch, visitor, claim.map(|claim| (claim, body)));
        let (prepared, held) =
            prepared.inspect_err(|refusal| self.count_refused(live, &batch.events, refusal))?;
        if prepared.captcha.is_some()
            || self.shared_windows.is_some() && !prepared.effects.wanted.is_empty()
        {
            return Ok(Admitted::NeedsOtherServices(prepared));
        }
        let state = held.unwrap_or_else(|| live.state.lock());
        let commit = self.enqueue(live, state, prepared.effects, None)?;
        Ok(Admitted::Queued(Queued {
            answer: prepared.answer,
            commit,
        }))
    }

    /// Checks and prices a request, in the order of the contract.
    fn prepare<'l>(
        &self,
        live: &'l LiveChannel,
        Batch { events, proofs }: &mut Batch<'_>,
        visitor: &Visitor<'_>,
        claim: Option<(Claim, &[u8])>,
    ) -> Result<(Prepared, Option<Locked<'l>>), ApiError> {
        let channel = &live.channel;
        let now = self.clock.now();
        let tracks_spend = self.config.channels.spend_variables;
        let state = live.state.lock();
        let seen = state.snapshot(channel);
        // A price that depends on the spend must see every request before it, so then the lock is kept.
        let held = (tracks_spend && seen.targeting.rules.reads_spend).then_some(state);
        // Early, so that an event has its sub ID whatever it is refused for.
        let verdict = self.screen(live, seen.filters.as_deref(), events, visitor, now);

        seen.not_reported_exhausted?;
        let passage = gate::check_period(channel, events, visitor, now)?;
        let limits = match passage {
            Passage::Control => &[],
            Passage::Ordinary => {
                gate::check_origin(visitor, self.config.filters.allow_local_referrers)?;
                seen.has_funds?;
                live.rules.limits_on(visitor.uid, events)?
            }
        };
        let (solved, captcha) = self.check_proofs(live, limits, proofs, visitor, now)?;
        self.count_tags(live, events, now);
        if verdict.refuses {
            return Err(ApiError::Rejected(crate::admission::Rejection::Filtered));
        }

        let spend = held.as_ref().map(|state| &state.spend);
        let priced = Pricer {
            channel,
            rules: &seen.targeting.rules,
            visitor,
            now,
            spend,
        }
        .price_all(events)?;
        self.count_skipped(live, events, &priced.answer, now);

        let mut effects = Box::new(Effects::new(
            passage,
            events,
            &priced,
            seen.closed,
            tracks_spend,
            now,
        ));
        effects.want_windows(&self.window_keys, channel, limits, solved, events, visitor);
        effects.want_first_visits(
            &self.window_keys,
            channel,
            &verdict,
            events,
            &priced,
            visitor,
        );
        effects.encode(channel, &priced, visitor, claim)?;
        let captcha = captcha
            .filter(|_| effects.records_events)
            .map(|token| (token, visitor.address.ip));
        Ok((
            Prepared {
                answer: priced.answer,
                effects,
                captcha,
            },
            held,
        ))
    }

    /// Returns the solved challenge, and the captcha token that the provider has yet to see.
    fn check_proofs(
        &self,
        live: &LiveChannel,
        limits: &[RuleLimit],
        proofs: &Proofs<'_>,
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> Result<(Option<Solved>, Option<String>), Rejection> {
        let difficulty = limits
            .iter()
            .filter_map(|limit| limit.limit.difficulty())
            .max();
        let check = |difficulty| {
            self.challenges.check(
                &proofs.work()?,
                &live.channel.id,
                visitor.address.key,
                difficulty,
                now,
            )
        };
        let solved = difficulty.map(check).transpose()?;
        let needs_captcha = limits.iter().any(|limit| limit.limit == Limit::Captcha);
        Ok((solved, needs_captcha.then(|| proofs.captcha()).transpose()?))
    }

    /// The windows are taken before the captcha is checked: a token is good once, and a 429 should not spend it.
    async fn admit_remotely(
        self: Arc<Self>,
        live: Arc<LiveChannel>,
        prepared: Prepared,
    ) -> Result<Queued, ApiError> {
        let Prepared {
            answer,
            effects,
            captcha,
        } = prepared;
        let mut taking = match self.known_refusal(&effects.wanted, effects.at) {
            Some(refused) => refused,
            None => self.take_everywhere(&effects.wanted, effects.at).await,
        };
        if let Some((token, client)) = captcha.filter(|_| taking.refusal.is_none()) {
            taking.refusal = match &self.captcha {
                Some(provider) => provider.check(&token, client).await.err(),
                None => Some(crate::admission::Rejection::Upstream(
                    crate::net::upstream::UpstreamDown("the captcha provider"),
                )),
            };
        }
        if taking.refusal.is_some() {
            // Before the answer, so that a retry finds them free.
            self.give_back_everywhere(&std::mem::take(&mut taking.held), effects.at)
                .await;
        }
        Ok(Queued {
            answer,
            commit: self.enqueue(&live, live.state.lock(), effects, Some(taking))?,
        })
    }

    /// Takes the windows, unless that has been done, and queues the records.
    fn enqueue(
        self: &Arc<Self>,
        live: &Arc<LiveChannel>,
        mut state: Locked<'_>,
        mut effects: Box<Effects>,
        taking: Option<Taking>,
    ) -> Result<Option<Commit>, ApiError> {
        if effects.records.is_empty() {
            return Ok(None);
        }
        let taking = taking.unwrap_or_else(|| self.windows.take(&effects.wanted, effects.at));
        self.count_repeats(live, &effects, &taking);
        let Taking { held, refusal, .. } = taking;
        let encoded = effects.hold(held).map_err(ApiError::from);
        // Again, now that nothing can come between: no payout may follow the refund.
        let has_funds = if effects.passage == Passage::Ordinary {
            state.check_has_funds(&live.channel)
        } else {
            Ok(())
        };
        let passed = encoded
            .and(has_funds)
            .and(refusal.map_or(Ok(()), Err).map_err(ApiError::from));
        let slot = passed
            .and_then(|()| self.ledger.reserve().map_err(ApiError::from))
            .inspect_err(|refusal| self.turn_back(live, &effects, refusal))?;
        effects.begin(&mut state);
        let records = std::mem::take(&mut effects.records);
        let sentry = Arc::clone(self);
        let live = Arc::clone(live);
        Ok(Some(slot.fill(
            &records,
            effects.take_claim(),
            move |outcome| effects.settle(outcome, &sentry, &live),
        )))
    }

    /// For a request that was priced and then not recorded.
    pub(super) fn turn_back(
        self: &Arc<Self>,
        live: &LiveChannel,
        effects: &Effects,
        refusal: &ApiError,
    ) {
        self.give_back_soon(&effects.held, effects.at);
        self.count_turned_back(live, effects, refusal);
    }
}
