//! One sentry that a file is sent to.

use anyhow::{Context, Result};

use super::answers::Answers;
use super::batches::Batch;
use super::history::{History, HistoryWriter, Mode};
use super::upload::Upload;
use crate::campaign::compare::{Count, Extent};
use crate::client::Receipt;
use crate::client::{Error, SentryClient};
use crate::model::channel::Channel;
use crate::model::event::{SkipReason, Skipped};
use crate::model::upload::{UploadBatch, UploadNote};

/// A sentry, with its copy of the channel and what it remembers of the file's rows.
pub struct Destination {
    pub sentry: SentryClient,
    pub channel: Channel,
    pub history: History,
    /// Why it remembers no rows, if it does not.
    pub forgets: Option<Error>,
}

impl Destination {
    pub async fn open(sentry: SentryClient, upload: &Upload<'_>) -> Result<Self> {
        let channel = sentry.channel(upload.channel).await?;
        let mut history =
            HistoryWriter::new([Mode::Whole, Mode::OnlyNew].map(|mode| upload.id(mode)))?;
        let add = |batch: &UploadBatch| history.add(batch);
        let forgets = sentry.each_upload(upload.channel, add).await?;
        Ok(Self {
            channel,
            history: history.match_with(upload.spool)?,
            sentry,
            forgets,
        })
    }

    /// Whether a catch-up has raised its validator's books above its log. A sender that may not read
    /// the log cannot tell.
    pub async fn has_caught_up(&self) -> bool {
        let id = self.sentry.operator_in(&self.channel).await;
        let Some(role) = id.and_then(|id| self.channel.spec.role_of(id)) else {
            return false;
        };
        let count = Count::read(&self.sentry, &self.channel, role, Extent::WholeLog).await;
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
