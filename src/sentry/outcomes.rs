//! Counting what was not paid. Counts wait in memory and are journaled together, so a refusal costs no fsync.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::effects::Effects;
use super::{LiveChannel, Sentry};
use crate::admission::wanted::Taking;
use crate::analytics::outcomes::{OutcomeQuery, Outcomes};
use crate::analytics::{PERIOD, POOLED};
use crate::http::error::ApiError;
use crate::ledger::{Outcome, Record};
use crate::model::channel::ChannelId;
use crate::model::event::{Accepted, Event};
use crate::model::identity::Identity;
use crate::model::payout::Payout;
use crate::model::time::UnixMs;
use crate::store::codec;

/// Past this many between two flushes, new subjects are pooled.
const MAX_WAITING: usize = 50_000;

/// Whom an outcome is about. The zero identity is an unknown publisher.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Subject {
    publisher: Identity,
    sub_id: String,
}

impl Subject {
    pub fn of_event(event: &Event<'_>) -> Self {
        let publisher = event
            .publisher
            .as_ref()
            .and_then(|text| text.parse().ok())
            .unwrap_or_default();
        Self {
            publisher,
            sub_id: event.sub_id.clone(),
        }
    }

    pub fn of_payout(payout: &Payout<'_>) -> Self {
        Self {
            publisher: payout.publisher,
            sub_id: payout.sub_id.to_owned(),
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    channel: ChannelId,
    period: UnixMs,
    outcome: &'static str,
    subject: Subject,
}

#[derive(Default)]
pub(super) struct OutcomeCounts {
    waiting: Mutex<HashMap<Key, u64, foldhash::fast::RandomState>>,
    /// Held through a flush, so that a reader cannot overtake counts that are on their way.
    flushing: tokio::sync::Mutex<()>,
}

impl OutcomeCounts {
    fn add(&self, mut key: Key, count: u64) {
        let mut waiting = self.waiting.lock();
        if waiting.len() >= MAX_WAITING && !waiting.contains_key(&key) {
            key.subject = Subject {
                sub_id: POOLED.to_owned(),
                ..Subject::default()
            };
        }
        *waiting.entry(key).or_default() += count;
    }
}

impl Sentry {
    fn count(
        &self,
        live: &LiveChannel,
        at: UnixMs,
        outcome: &'static str,
        subject: Subject,
        count: u64,
    ) {
        self.metrics.count_events(outcome, count);
        self.outcomes.add(
            Key {
                channel: live.channel.id.clone(),
                period: at.floor(PERIOD),
                outcome,
                subject,
            },
            count,
        );
    }

    /// A request that was refused before its events could be read counts as one.
    pub fn count_unread(&self, live: &LiveChannel, refusal: &ApiError) {
        self.count(
            live,
            self.clock.now(),
            refusal.reason(),
            Subject::default(),
            1,
        );
    }

    pub(super) fn count_refused(
        &self,
        live: &LiveChannel,
        events: &[Event<'_>],
        refusal: &ApiError,
    ) {
        let now = self.clock.now();
        events.iter().for_each(|event| {
            self.count(
                live,
                now,
                refusal.outcome_name(),
                Subject::of_event(event),
                1,
            )
        });
    }

    pub(super) fn count_tags(&self, live: &LiveChannel, events: &[Event<'_>], now: UnixMs) {
        for event in events.iter().filter(|event| !event.tags.is_empty()) {
            event
                .tags
                .names()
                .for_each(|tag| self.count(live, now, tag, Subject::of_event(event), 1));
        }
    }

    pub(super) fn count_skipped(
        &self,
        live: &LiveChannel,
        events: &[Event<'_>],
        answer: &Accepted,
        now: UnixMs,
    ) {
        for skipped in &answer.skipped {
            let subject = events
                .get(skipped.index)
                .map(Subject::of_event)
                .unwrap_or_default();
            self.count(live, now, skipped.reason.name(), subject, 1);
        }
    }

    pub(super) fn count_repeats(&self, live: &LiveChannel, effects: &Effects, taking: &Taking) {
        for (_, subject, tags) in effects
            .first_visits
            .iter()
            .filter(|(key, ..)| taking.in_use.iter().any(|used| used.key == *key))
        {
            tags.names()
                .for_each(|tag| self.count(live, effects.at, tag, subject.clone(), 1));
        }
    }

    pub(super) fn count_turned_back(
        &self,
        live: &LiveChannel,
        effects: &Effects,
        refusal: &ApiError,
    ) {
        effects.paid.iter().for_each(|(subject, count)| {
            self.count(live, effects.at, refusal.reason(), subject.clone(), *count)
        });
    }

    /// Counts that cannot be written now wait for the next flush.
    pub(super) async fn flush_outcomes(self: &Arc<Self>) {
        let _turn = self.outcomes.flushing.lock().await;
        let counts = std::mem::take(&mut *self.outcomes.waiting.lock());
        if counts.is_empty() {
            return;
        }
        let mut records = Vec::new();
        let encoded = counts.iter().try_for_each(
            |(
                Key {
                    channel,
                    period,
                    outcome,
                    subject,
                },
                &count,
            )| {
                let channel = channel.as_str();
                let at = *period;
                let publisher = subject.publisher;
                let sub_id = &*subject.sub_id;
                codec::encode(
                    &Record::Outcome {
                        channel,
                        at,
                        publisher,
                        sub_id,
                        outcome,
                        count,
                    },
                    &mut records,
                )
            },
        );
        let sentry = Arc::clone(self);
        let settle = move |outcome| {
            if outcome == Outcome::Failed {
                counts
                    .into_iter()
                    .for_each(|(key, count)| sentry.outcomes.add(key, count));
            }
        };
        let commit = match encoded
            .map_err(ApiError::from)
            .and_then(|()| self.ledger.reserve().map_err(ApiError::from))
        {
            Ok(slot) => slot.fill(&records, None, settle),
            Err(_) => return settle(Outcome::Failed),
        };
        let _ = commit.durable().await;
    }

    pub async fn outcomes(
        self: &Arc<Self>,
        live: &LiveChannel,
        uid: Identity,
        query: OutcomeQuery,
    ) -> Result<Outcomes, ApiError> {
        let scope = self.scope_on(live, uid);
        self.flush_outcomes().await;
        self.ledger
            .scan_current(move |tx| query.run(tx, &scope))
            .await
            .map_err(ApiError::from)
    }
}
