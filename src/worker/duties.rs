//! Deciding when each channel is due for a signing step, and when a failed duty is tried again.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;
use tokio::time::Instant;

use super::clients::ChannelSentries;
use super::errors::is_overtaken;
use super::progress::SigningProgress;
use super::validator::Validator;
use crate::client::PublicKey;
use crate::model::time::{MINUTE, UnixMs};

/// How often a channel gets a step even though nothing has changed, in case the other sentry has lost a message.
const REVIEW_INTERVAL: Duration = MINUTE.saturating_mul(15);
const LONGEST_PAUSE: Duration = MINUTE;

/// The time, settings and log key that all the duties started by one tick of the worker's loop share.
#[derive(Clone, Copy)]
pub struct Tick {
    pub now: UnixMs,
    pub interval: Duration,
    pub heartbeat: Duration,
    pub log_key: Option<PublicKey>,
}

/// The time of the next attempt at something that failed, and the pause before it. The first retry is at the next tick,
/// and after that the pause doubles, up to [`LONGEST_PAUSE`].
#[derive(Default)]
pub struct Retry(Option<(Instant, Duration)>);

impl Retry {
    pub fn note(&mut self, is_done: bool, interval: Duration) {
        let pause = self.0.map_or(Duration::ZERO, |(_, pause)| {
            (2 * pause).max(interval).min(LONGEST_PAUSE)
        });
        self.0 = (!is_done).then(|| (Instant::now() + pause, pause));
    }

    pub fn is_due(&self) -> bool {
        self.0.is_some_and(|(at, _)| at <= Instant::now())
    }
}

/// The recurring job of proposing or answering one channel's states.
pub struct StateDuty {
    validator: Validator,
    sentries: ChannelSentries,
    /// The channel's mark before the last step. The sentry changes the mark when the channel has news for its worker.
    mark: Option<String>,
    retry: Retry,
    next_review: Instant,
    /// A copy of the validator's progress, which the metrics can read while a step is running.
    progress: Arc<Mutex<SigningProgress>>,
}

impl StateDuty {
    pub fn new(
        validator: Validator,
        sentries: ChannelSentries,
        progress: Arc<Mutex<SigningProgress>>,
    ) -> Self {
        Self {
            validator,
            sentries,
            mark: None,
            retry: Retry::default(),
            next_review: Instant::now(),
            progress,
        }
    }

    /// Returns whether the channel may need a step. If the sentry gives no marks, this is always true, and
    /// [`Self::run`] asks the sentry whether anything is new.
    pub fn is_due(&self, mark: Option<&str>) -> bool {
        mark.is_none() || mark != self.mark.as_deref() || self.is_owed()
    }

    fn is_owed(&self) -> bool {
        self.retry.is_due() || self.next_review <= Instant::now()
    }

    pub async fn run(&mut self, mark: Option<String>, tick: Tick) -> Result<()> {
        let ChannelSentries { own, peer } = &self.sentries;
        if mark.is_none() && !self.is_owed() && self.validator.is_quiet(own).await? {
            return Ok(());
        }
        let stepped = self
            .validator
            .step(own, peer.as_deref(), tick.log_key)
            .await;
        // Being overtaken is not a failure, because another worker with this key has done the same work first.
        let is_overtaken = stepped.as_ref().is_err_and(is_overtaken);
        let progress = &mut self.validator.progress;
        progress.is_failing = stepped.is_err() && !is_overtaken;
        self.retry
            .note(stepped.is_ok() && !progress.is_undelivered, tick.interval);
        self.mark = mark;
        self.next_review = Instant::now() + REVIEW_INTERVAL;
        *self.progress.lock() = progress.clone();
        if is_overtaken { Ok(()) } else { stepped }
    }
}
