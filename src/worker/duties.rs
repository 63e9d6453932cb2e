//! Deciding when each channel is due for a signing step, and when a failed duty is tried again.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use tokio::time::Instant;

use super::clients::ChannelSentries;
use super::errors::is_overtaken;
use super::progress::SigningProgress;
use super::validator::{StepMode, Validator};
use crate::client::PublicKey;
use crate::model::mark::Activity;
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

/// What the sentry's list has said of a channel in one tick.
#[derive(Default)]
pub struct Look {
    /// The sentry changes the mark when the channel has news for its worker. An AdEx sentry gives none.
    pub mark: Option<String>,
    pub activity: Activity,
}

/// Whether a channel needs a step, and how soon.
pub enum Need {
    Nothing,
    /// The channel has no known news, and nothing unsigned.
    Review,
    Urgent,
}

/// The recurring job of proposing or answering one channel's states.
pub struct StateDuty {
    validator: Validator,
    /// The channel's mark before the last step.
    mark: Option<String>,
    has_stepped: bool,
    /// Whether the last step was urgent, so that a retry of it is too.
    was_urgent: bool,
    retry: Retry,
    next_review: Instant,
    /// A copy of the validator's progress, which the metrics can read while a step is running.
    progress: Arc<Mutex<SigningProgress>>,
}

impl StateDuty {
    pub fn new(validator: Validator, progress: Arc<Mutex<SigningProgress>>) -> Self {
        Self {
            validator,
            mark: None,
            has_stepped: false,
            was_urgent: false,
            retry: Retry::default(),
            next_review: Instant::now(),
            progress,
        }
    }

    /// Returns what the channel needs. If the sentry gives no marks, it is always urgent, and [`Self::run`] asks the
    /// sentry whether anything is new.
    pub fn need(&self, look: &Look) -> Need {
        let has_news = match (&self.mark, &look.mark) {
            (_, None) => true,
            (None, Some(_)) => self.has_stepped,
            (Some(seen), Some(mark)) => seen != mark,
        };
        if has_news {
            return Need::Urgent;
        }
        match look.activity {
            _ if !self.is_owed() => Need::Nothing,
            _ if self.was_urgent && self.retry.is_due() => Need::Urgent,
            Activity::Unsigned => Need::Urgent,
            Activity::None | Activity::Signed => Need::Review,
        }
    }

    /// Whether a step is due even without news: the first, a periodic one, a retry, or the one that ends a rest.
    pub fn is_owed(&self) -> bool {
        self.retry.is_due() || self.next_review <= Instant::now()
    }

    pub async fn run(&mut self, sentries: &ChannelSentries, look: Look, tick: Tick) -> Result<()> {
        self.was_urgent = matches!(self.need(&look), Need::Urgent);
        let outcome = self.step_if_needed(sentries, look, tick).await;
        outcome.with_context(|| format!("channel {}", self.validator.channel().id))
    }

    async fn step_if_needed(
        &mut self,
        sentries: &ChannelSentries,
        look: Look,
        tick: Tick,
    ) -> Result<()> {
        let ChannelSentries { own, peer } = sentries;
        if look.mark.is_none() && !self.is_owed() && self.validator.is_quiet(own).await? {
            return Ok(());
        }
        // A channel that the sentry has nothing of needs a step only if that sentry has lost an approved state.
        let is_blank = look.activity == Activity::None && !self.has_stepped;
        if is_blank && !self.validator.is_approved_at(peer.as_deref()).await {
            self.note_look(look);
            return Ok(());
        }
        self.has_stepped = true;
        // Earners may have little time left to claim in the withdraw period, so no channel rests there.
        let withdraw_period_start = self.validator.channel().spec.withdraw_period_start;
        let rest = self
            .validator
            .rest
            .left(tick.interval)
            .min(tick.now.until(withdraw_period_start));
        let mode = if rest.is_zero() {
            StepMode::AtOnce
        } else {
            StepMode::Resting
        };
        let stepped = self
            .validator
            .step(own, peer.as_deref(), tick.log_key, mode)
            .await;
        // Being overtaken is not a failure, because another worker with this key has done the same work first.
        let is_overtaken = stepped.as_ref().is_err_and(is_overtaken);
        let progress = &mut self.validator.progress;
        progress.is_failing = stepped.is_err() && !is_overtaken;
        self.retry
            .note(stepped.is_ok() && !progress.is_undelivered, tick.interval);
        *self.progress.lock() = progress.clone();
        self.note_look(look);
        if mode == StepMode::Resting {
            self.next_review = Instant::now() + rest;
        }
        if is_overtaken { Ok(()) } else { stepped }
    }

    fn note_look(&mut self, look: Look) {
        self.mark = look.mark;
        self.next_review = Instant::now() + REVIEW_INTERVAL;
    }
}
