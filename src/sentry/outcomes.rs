//! Counts of the events that were not paid or were tagged by a filter. Counts are buffered in memory and journaled
//! together, so a refusal costs no fsync.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::channels::LiveChannel;
use super::submission::{Submission, publisher_of};
use crate::analytics::outcomes::OutcomeQuery;
use crate::analytics::{PERIOD, POOLED, Scope};
use crate::http::error::ApiError;
use crate::ledger::{CommitOutcome, Ledger, LedgerError, Record};
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::event::{Accepted, Event};
use crate::model::identity::Identity;
use crate::model::payout::Payout;
use crate::model::reply::OutcomeReport;
use crate::model::tags::{LateTags, Tags};
use crate::model::tally::Sum;
use crate::model::time::UnixMs;
use crate::runtime::metrics::Metrics;
use crate::store::{Stored, codec};

/// The most distinct counts that are buffered between two flushes. Beyond that, new subjects share one pooled count.
const MAX_WAITING: usize = 50_000;

/// The counts of events that were refused, skipped or tagged.
pub struct Outcomes {
    waiting: Mutex<OutcomeSums>,
    /// This lock is held for the whole of a flush, so that a report cannot miss counts that are still being written.
    flushing: tokio::sync::Mutex<()>,
    ledger: Arc<Ledger>,
    metrics: Arc<Metrics>,
}

type OutcomeSums = HashMap<OutcomeKey, Sum, foldhash::fast::RandomState>;

#[derive(PartialEq, Eq, Hash)]
struct OutcomeKey {
    channel: ChannelId,
    period: UnixMs,
    outcome: &'static str,
    subject: Subject,
}

impl OutcomeKey {
    fn of_event(submission: &Submission<'_>, event: &Event<'_>, outcome: &'static str) -> Self {
        let subject = Subject {
            publisher: publisher_of(event),
            sub_id: event.sub_id.clone(),
        };
        Self::new(submission.channel, submission.now, outcome, subject)
    }

    fn new(channel: &LiveChannel, at: UnixMs, outcome: &'static str, subject: Subject) -> Self {
        Self {
            channel: channel.terms.id.clone(),
            period: at.floor(PERIOD),
            outcome,
            subject,
        }
    }
}

/// The publisher and sub ID under which an outcome is counted. The zero identity stands for an unknown publisher.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Subject {
    publisher: Identity,
    sub_id: String,
}

impl Subject {
    pub fn of_payout(payout: &Payout<'_>) -> Self {
        Self {
            publisher: payout.publisher,
            sub_id: payout.sub_id.to_owned(),
        }
    }
}

impl Outcomes {
    pub fn new(ledger: Arc<Ledger>, metrics: Arc<Metrics>) -> Self {
        Self {
            waiting: Mutex::default(),
            flushing: Default::default(),
            ledger,
            metrics,
        }
    }

    /// Counts paid events in the metrics only. Reports get their count from the payouts in the ledger.
    pub fn count_paid(&self, count: u64) {
        self.metrics.paid.inc_by(count);
    }

    /// Counts a request that was refused before its events could be read, as one event. Only a pixel's URL and a
    /// conversion's click can still name its publisher.
    pub fn count_unread(
        &self,
        channel: &LiveChannel,
        at: UnixMs,
        outcome: &'static str,
        publisher: Option<Identity>,
    ) {
        let subject = Subject {
            publisher: publisher.unwrap_or_default(),
            sub_id: String::new(),
        };
        self.count(OutcomeKey::new(channel, at, outcome, subject), 1);
    }

    /// Counts each event of a request that was refused.
    pub fn count_refused(&self, submission: &Submission<'_>, outcome: &'static str) {
        for event in &submission.events {
            self.count_event(submission, event, outcome);
        }
    }

    /// Counts an event under each of these tags.
    pub fn count_tags(&self, submission: &Submission<'_>, event: &Event<'_>, tags: Tags) {
        if tags.is_empty() {
            return;
        }
        for tag in tags.names() {
            self.count_event(submission, event, tag);
        }
    }

    /// Records what a queued request pays for events that filters have tagged, which is the amount that enforcing those
    /// filters would save.
    pub fn count_savings(&self, submission: &Submission<'_>, late_tags: &LateTags) {
        if late_tags.is_empty() && submission.events.iter().all(|event| event.tags.is_empty()) {
            return;
        }
        let mut cut = submission.channel.lock().past_deposit();
        for (index, event) in submission.events.iter().enumerate() {
            let mut tags = event.tags;
            tags |= late_tags.get(&index).copied().unwrap_or_default();
            if tags.is_empty() {
                continue;
            }
            let Some(price) = submission.price_of(event) else {
                continue;
            };
            let paid = price.saturating_sub(&cut);
            cut = cut.saturating_sub(&price);
            let saving = Sum { count: 0, paid };
            for tag in tags.names() {
                self.add(OutcomeKey::of_event(submission, event, tag), &saving);
            }
        }
    }

    /// Counts the events that were skipped in an accepted request.
    pub fn count_skipped(&self, submission: &Submission<'_>, answer: &Accepted) {
        for skipped in &answer.skipped {
            let event = &submission.events[skipped.index];
            self.count_event(submission, event, skipped.reason.name());
        }
    }

    /// Counts the events of a request whose commit failed.
    pub fn count_unwritten(
        &self,
        channel: &LiveChannel,
        at: UnixMs,
        events: impl IntoIterator<Item = (Subject, u64)>,
    ) {
        let outcome = ApiError::StoreUnavailable.reason();
        for (subject, count) in events {
            self.count(OutcomeKey::new(channel, at, outcome, subject), count);
        }
    }

    /// Flushes the buffered counts, and then answers a query.
    pub async fn report(
        self: &Arc<Self>,
        scope: Scope,
        query: OutcomeQuery,
    ) -> Result<OutcomeReport, LedgerError> {
        // If the journal cannot be written, the report still shows the counts that were written earlier.
        let _ = self.flush().await;
        self.ledger
            .scan_current(move |tx| query.run(tx, &scope))
            .await
    }

    /// Writes the buffered counts to the journal. If that fails, they are kept for the next flush.
    pub async fn flush(self: &Arc<Self>) -> Result<(), LedgerError> {
        let _flushing = self.flushing.lock().await;
        let counts = std::mem::take(&mut *self.waiting.lock());
        if counts.is_empty() {
            return Ok(());
        }
        let records = encode(&counts)?;
        let commit = match self.ledger.reserve() {
            Ok(slot) => {
                let outcomes = Arc::clone(self);
                slot.fill(&records, None, move |outcome| {
                    if outcome == CommitOutcome::Failed {
                        outcomes.put_back(counts);
                    }
                })
            }
            Err(error) => {
                self.put_back(counts);
                return Err(error);
            }
        };
        commit.durable().await?;
        Ok(())
    }

    fn count_event(&self, submission: &Submission<'_>, event: &Event<'_>, outcome: &'static str) {
        self.count(OutcomeKey::of_event(submission, event, outcome), 1);
    }

    fn count(&self, key: OutcomeKey, count: u64) {
        self.metrics.count_events(key.outcome, count);
        let paid = Amount::ZERO;
        self.add(key, &Sum { count, paid });
    }

    fn put_back(&self, counts: OutcomeSums) {
        for (key, sum) in counts {
            self.add(key, &sum);
        }
    }

    fn add(&self, mut key: OutcomeKey, sum: &Sum) {
        let mut waiting = self.waiting.lock();
        if waiting.len() >= MAX_WAITING && !waiting.contains_key(&key) {
            key.subject = Subject {
                sub_id: POOLED.to_owned(),
                ..Subject::default()
            };
        }
        *waiting.entry(key).or_default() += sum;
    }
}

fn encode(counts: &OutcomeSums) -> Stored<Vec<u8>> {
    let mut records = Vec::new();
    for (key, Sum { count, paid }) in counts {
        let record = Record::Outcome {
            channel: key.channel.as_str(),
            at: key.period,
            publisher: key.subject.publisher,
            sub_id: &key.subject.sub_id,
            outcome: key.outcome,
            count: *count,
        };
        codec::encode(&record, &mut records)?;
        if !paid.is_zero() {
            let record = Record::Saving {
                channel: key.channel.as_str(),
                at: key.period,
                publisher: key.subject.publisher,
                sub_id: &key.subject.sub_id,
                tag: key.outcome,
                paid: paid.clone(),
            };
            codec::encode(&record, &mut records)?;
        }
    }
    Ok(records)
}
