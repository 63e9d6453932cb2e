//! One sentry that a file is sent to.

use anyhow::{Context, Result, bail};

use super::answers::Answers;
use super::batches::Batch;
use super::forecast::{Forecast, Quote};
use super::history::{History, HistoryWriter};
use super::sending::{Mode, Upload};
use crate::campaign::compare::{Count, Extent};
use crate::client::Receipt;
use crate::client::{Error, SentryClient};
use crate::model::channel::Channel;
use crate::model::event::{SkipReason, Skipped};
use crate::model::upload::UploadNote;

/// A sentry, with its copy of the channel and what it remembers of the file's rows.
pub struct Destination<'a> {
    pub sentry: &'a SentryClient,
    pub channel: Channel,
    pub history: History,
    pub forecast: Forecast,
    /// Why the sentry remembers no rows for this caller, if it does not.
    pub forgets: Option<Error>,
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
        let forgets = sentry
            .each_upload(upload.channel, |batch| history.add(batch))
            .await?;
        let history = history.finish()?;
        Ok(Self {
            forecast: Forecast::new(upload.spool, &channel, &history)?,
            sentry,
            channel,
            history,
            forgets,
        })
    }

    /// Whether the sentry has been sent any of this very file in this mode.
    pub fn has_begun(&self, mode: Mode) -> bool {
        self.history.progress.get(mode).batches > 0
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

    /// Whether a catch-up has raised its validator's books above its log. A sender that may not read
    /// the log cannot tell.
    pub async fn has_caught_up(&self) -> bool {
        let id = self.sentry.operator_in(&self.channel).await;
        let Some(role) = id.and_then(|id| self.channel.spec.role_of(id)) else {
            return false;
        };
        let count = Count::read(self.sentry, &self.channel, role, Extent::WholeLog).await;
        count.is_ok_and(|count| count.has_caught_up())
    }

    /// Sends the next batch, and adds the answer to `answers`.
    pub async fn send(
        &self,
        upload: &Upload<'_>,
        mode: Mode,
        batch: Batch,
        answers: &mut Answers,
    ) -> Result<()> {
        let number = answers.batches;
        let key = upload.idempotency_key(mode, number);
        let plain = || format!(r#"{{"events":[{}]}}"#, batch.events);
        let mut sent = None;
        if self.forgets.is_none() {
            let note = UploadNote {
                id: upload.id(mode),
                number,
                lasting: upload.spool.is_lasting,
                rows: batch.rows,
            };
            let body = format!(
                r#"{{"events":[{}],"upload":{}}}"#,
                batch.events,
                serde_json::to_string(&note)?
            );
            sent = Some(self.post(upload, &key, body).await);
        }
        let sent = match sent {
            // A used key pays nothing, and a version that remembered no rows may have used it.
            Some(sent) if status_of(&sent) != Some(422) => sent,
            _ => self.post(upload, &key, plain()).await,
        };
        let answer = match status_of(&sent) {
            // A last batch of one event is refused where a longer one would have skipped it.
            Some(469) => Receipt {
                skipped: Some(vec![Skipped {
                    index: 0,
                    reason: SkipReason::Targeting,
                }]),
                is_replay: false,
            },
            Some(422) => {
                sent.context("another run is sending this file; run this again after it")?
            }
            _ => sent?,
        };
        answers.add(batch.count, &answer);
        Ok(())
    }

    async fn post(&self, upload: &Upload<'_>, key: &str, body: String) -> Result<Receipt, Error> {
        self.sentry
            .submit_body(upload.channel, body.into(), Some(key))
            .await
    }
}

fn status_of(sent: &Result<Receipt, Error>) -> Option<u16> {
    sent.as_ref().err()?.status()
}
