//! One sentry that a file is sent to.

use anyhow::{Result, bail, ensure};

use super::answers::Answers;
use super::batches::Batch;
use super::forecast::{Forecast, Quote};
use super::history::{History, HistoryWriter};
use super::memo::Description;
use super::sending::{Mode, Upload};
use crate::campaign::compare::{Extent, ValidatorView};
use crate::client::{Error, ErrorKind, Receipt, SentryClient};
use crate::formats::bulk::Period;
use crate::model::channel::Channel;
use crate::model::event::{SkipReason, Skipped};
use crate::model::upload::{Memo, UploadBatch, UploadNote};

/// A sentry, with its copy of the channel and what it remembers of the file's rows.
pub struct Destination<'a> {
    pub sentry: &'a SentryClient,
    pub channel: Channel,
    pub history: History,
    pub forecast: Forecast,
    pub memory: Memory,
    pub unstated_skip_reason: SkipReason,
}

/// What a sentry remembers of the files that this caller sends it.
pub enum Memory {
    /// The sentry remembers each row that it has paid.
    Rows,
    /// The sentry remembers only idempotency keys. The error is its refusal to list the rows.
    Keys(Error),
    /// The sentry is AdEx's, and pays for whatever it is sent, however often.
    Nothing,
}

impl<'a> Destination<'a> {
    /// Asks the sentry for the channel and for the rows that it remembers, and checks the file's event types.
    pub async fn open(sentry: &'a SentryClient, upload: &Upload<'_>) -> Result<Self> {
        let channel = sentry.channel(upload.channel).await?;
        let types = upload.spool.types.iter();
        let unknown = types.filter(|(name, _)| channel.spec.bounds_of(name).is_none());
        if let Some((name, total)) = unknown.min_by_key(|(_, total)| total.first_line) {
            let line = total.first_line;
            bail!("line {line}: {name} is not an event type of this channel");
        }
        let mut history = HistoryWriter::new(upload)?;
        let mut memory = Memory::Nothing;
        if !sentry.is_adex().await? {
            let remember = |batch: &UploadBatch| history.add(batch);
            let refusal = sentry.each_upload(upload.channel, remember).await?;
            memory = refusal.map_or(Memory::Rows, Memory::Keys);
        }
        let history = history.finish()?;
        Ok(Self {
            forecast: Forecast::new(upload.spool, &channel, &history)?,
            sentry,
            channel,
            history,
            memory,
            unstated_skip_reason: sentry.unstated_skip_reason().await?,
        })
    }

    /// Whether the sentry would pay again for a batch that it has already taken.
    pub fn pays_repeats(&self) -> bool {
        matches!(self.memory, Memory::Nothing)
    }

    /// Whether the sentry has already been sent any part of this same file in this mode.
    pub fn has_begun(&self, mode: Mode) -> bool {
        self.history.progress.get(mode).has_begun
    }

    pub fn events_to_send(&self, mode: Mode) -> u64 {
        self.forecast.to_send.get(mode).events
    }

    pub async fn quote(&self, mode: Mode) -> Quote<'_> {
        Quote {
            load: self.forecast.to_send.get(mode),
            channel: &self.channel,
            summary: self.sentry.summary(&self.channel.id).await.ok(),
        }
    }

    /// Whether a catch-up has raised this validator's books above its log. The answer is `false` if the sender may not
    /// read the log.
    pub async fn has_caught_up(&self) -> bool {
        let id = self.sentry.operator_in(&self.channel).await;
        let Some(role) = id.and_then(|id| self.channel.spec.role_of(id)) else {
            return false;
        };
        let count = ValidatorView::read(self.sentry, &self.channel, role, Extent::WholeLog).await;
        count.is_ok_and(|count| count.has_caught_up())
    }

    /// Sends the next batch, and adds the answer to `answers`. Returns whether the sentry had been sent it before.
    pub async fn send(
        &self,
        upload: &Upload<'_>,
        mode: Mode,
        batch: Batch,
        answers: &mut Answers,
    ) -> Result<bool> {
        let count = batch.count();
        let key = upload.idempotency_key(mode, answers.batches);
        if let Some(max_bytes) = self.sentry.max_event_bytes().await? {
            for (number, (events, count)) in batch.split(max_bytes).into_iter().enumerate() {
                // An AdEx sentry ignores the key. It is there for a Tollgate that a proxy makes look like one.
                let key = format!("{key}-{number}");
                match self.post(upload, events, count, None, &key).await {
                    Err(error) if error.kind() == ErrorKind::OutcomeUnknown => {
                        bail!(
                            "{error}; it is not known whether it recorded the {count} events of that request"
                        )
                    }
                    receipt => answers.add(count, &receipt?),
                }
            }
            return Ok(false);
        }
        let description = Description {
            sent: Period::day_of(upload.now),
            layout: upload.spool.layout.clone(),
            rows: batch.described_rows,
        };
        let mut note = UploadNote {
            id: upload.id(mode),
            number: answers.batches,
            lasting: upload.spool.is_lasting,
            rows: batch.rows,
            memo: description.to_memo()?,
        };
        let takes_notes = matches!(self.memory, Memory::Rows);
        let text = takes_notes
            .then(|| serde_json::to_string(&note))
            .transpose()?;
        let mut sent = self
            .post(upload, &batch.events, count, text.as_deref(), &key)
            .await;
        // A Tollgate of format 3 or 4 refuses a note that has a memo. A refusal records nothing.
        if takes_notes && matches!(&sent, Err(error) if error.status() == Some(400)) {
            note.memo = Memo::default();
            let text = serde_json::to_string(&note)?;
            sent = self
                .post(upload, &batch.events, count, Some(&text), &key)
                .await;
        }
        // An older Tollgate that remembered no rows may have used this key without a note, so the batch is tried again
        // without one. That is safe, because a key that was used pays nothing.
        if takes_notes && is_key_conflict(&sent) {
            sent = self.post(upload, &batch.events, count, None, &key).await;
        }
        ensure!(
            !is_key_conflict(&sent),
            "another run is sending this file; run this again after it"
        );
        let receipt = sent?;
        answers.add(count, &receipt);
        Ok(receipt.is_replay)
    }

    async fn post(
        &self,
        upload: &Upload<'_>,
        events: &str,
        count: u64,
        note: Option<&str>,
        key: &str,
    ) -> Result<Receipt, Error> {
        let body = match note {
            Some(note) => format!(r#"{{"events":[{events}],"upload":{note}}}"#),
            None => format!(r#"{{"events":[{events}]}}"#),
        };
        let (id, count) = (upload.channel, count as usize);
        let sent = self.sentry.submit_body(id, body.into(), count, Some(key));
        match sent.await {
            // A sentry refuses a request of one event with 469, where it would skip that event in a longer request.
            Err(error) if error.status() == Some(469) && count == 1 => Ok(Receipt {
                skipped: Some(vec![Skipped {
                    index: 0,
                    reason: self.unstated_skip_reason,
                }]),
                is_replay: false,
            }),
            answer => answer,
        }
    }
}

fn is_key_conflict(sent: &Result<Receipt, Error>) -> bool {
    matches!(sent, Err(error) if error.status() == Some(422))
}
