//! Running the duties of all channels that have the same other validator, with money going first.

use std::sync::Arc;

use anyhow::Result;
use futures_util::StreamExt;
use futures_util::stream;
use tokio::sync::{Mutex, OwnedMutexGuard, Semaphore};
use tokio::task::JoinSet;

use super::clients::ChannelSentries;
use super::duties::{Look, StateDuty, Tick};
use super::errors::report;
use super::heartbeat::{HeartbeatDuty, Pulse};
use super::validator::Signing;

/// The most urgent steps that a lane runs at once, which bounds their memory. It is high because a silent validator
/// costs one timeout for each such group.
const STEPS_AT_ONCE: usize = 1_024;
const REVIEWS_AT_ONCE: usize = 256;

/// What the channels that have the same other validator share, so that a slow validator delays only its own channels.
pub struct Lane {
    urgent: ChannelSentries,
    /// Reviews and heartbeats have their own clients, so that thousands of them never queue ahead of a state.
    background: ChannelSentries,
    steps: Semaphore,
    /// This lock is held while reviews run.
    reviewing: Arc<Mutex<()>>,
    heartbeats: Arc<Mutex<HeartbeatDuty>>,
}

/// The work of one lane in one tick that can wait.
#[derive(Default)]
pub struct Background {
    pub reviews: Vec<(Arc<Mutex<StateDuty>>, Look)>,
    /// The channels that get heartbeats, whether or not one is due.
    pub pulses: Vec<Arc<Pulse>>,
}

impl Lane {
    pub fn new(
        signing: Arc<Signing>,
        urgent: ChannelSentries,
        background: ChannelSentries,
    ) -> Self {
        let heartbeats = HeartbeatDuty::new(signing, background.clone());
        Self {
            urgent,
            background,
            steps: Semaphore::new(STEPS_AT_ONCE),
            reviewing: Arc::default(),
            heartbeats: Arc::new(heartbeats.into()),
        }
    }

    /// Starts a step that money waits for.
    pub fn start_step(
        self: &Arc<Self>,
        mut duty: OwnedMutexGuard<StateDuty>,
        look: Look,
        tick: Tick,
        tasks: &mut JoinSet<Result<()>>,
    ) {
        let lane = Arc::clone(self);
        tasks.spawn(async move {
            let _permit = lane.steps.acquire().await;
            // The future is boxed so that a step takes little memory until it begins.
            Box::pin(duty.run(&lane.urgent, look, tick)).await
        });
    }

    /// Starts the reviews and the heartbeats, unless those of an earlier tick are still running.
    pub fn start_background(
        self: &Arc<Self>,
        Background { reviews, pulses }: Background,
        tick: Tick,
        tasks: &mut JoinSet<Result<()>>,
    ) {
        if !reviews.is_empty()
            && let Ok(reviewing) = Arc::clone(&self.reviewing).try_lock_owned()
        {
            let lane = Arc::clone(self);
            tasks.spawn(async move {
                let _reviewing = reviewing;
                lane.review_all(reviews, tick).await
            });
        }
        if let Ok(mut duty) = Arc::clone(&self.heartbeats).try_lock_owned()
            && duty.is_due(&pulses, tick)
        {
            tasks.spawn(async move { duty.run(&pulses, tick).await });
        }
    }

    /// Runs the reviews, and logs their failures. An outage of the worker's own sentry is returned instead.
    async fn review_all(
        &self,
        reviews: Vec<(Arc<Mutex<StateDuty>>, Look)>,
        tick: Tick,
    ) -> Result<()> {
        let mut ended = stream::iter(reviews)
            .map(|(duty, look)| self.review(duty, look, tick))
            .buffer_unordered(REVIEWS_AT_ONCE);
        let mut outage = None;
        while let Some(outcome) = ended.next().await {
            outage = report(outcome).or(outage);
        }
        outage.map_or(Ok(()), Err)
    }

    /// Runs a review, unless the channel has had news meanwhile and so got a step of its own.
    async fn review(&self, duty: Arc<Mutex<StateDuty>>, look: Look, tick: Tick) -> Result<()> {
        match duty.try_lock() {
            Ok(mut duty) if duty.is_owed() => duty.run(&self.background, look, tick).await,
            _ => Ok(()),
        }
    }
}
