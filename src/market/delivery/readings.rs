//! The latest that each validator has said of its channels' spend and counts.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use parking_lot::RwLock;
use tokio::time::{Instant, sleep_until};

use crate::client::{Error, Request};
use crate::market::campaigns::{Campaign, ListSource, Validators};
use crate::model::channel::ChannelId;
use crate::model::progress::{Progress, ProgressList};
use crate::model::time::{MINUTE, SECOND};
use crate::runtime::scheduler::Scheduler;
use crate::runtime::supervisor::Supervisor;

const OWN_INTERVAL: Duration = SECOND;
const USUAL_INTERVAL: Duration = SECOND.saturating_mul(5);
/// How long a validator that has no such route, as an AdEx sentry has not, is left alone.
const INTERVAL_WITHOUT_ROUTE: Duration = MINUTE.saturating_mul(10);
/// After a reading, the market rests for this many times as long as that took.
const REST_PER_READING: u32 = 10;

type ByChannel = HashMap<ChannelId, Progress>;

/// The readings of each validator in the settings, by its name.
#[derive(Default)]
pub struct Readings(RwLock<HashMap<String, ByChannel>>);

impl Readings {
    /// Returns a campaign's progress, or `None` until its validator has answered once. If that does not tell, the spend
    /// is that of the approved state, and there are no counts.
    pub fn of(&self, campaign: &Campaign) -> Option<Progress> {
        let all = self.0.read();
        let read = all.get(&campaign.source)?.get(&campaign.terms.channel.id);
        let mut progress = read.cloned().unwrap_or_default();
        let approved = &campaign.balances().total;
        if *approved > progress.spent {
            progress.spent = approved.clone();
        }
        Some(progress)
    }

    pub fn start(
        self: &Arc<Self>,
        validators: &Validators,
        scheduler: &Arc<Scheduler>,
        poll_interval: Duration,
        tasks: &mut Supervisor,
    ) {
        let interval = if validators.own.is_some() {
            OWN_INTERVAL
        } else {
            USUAL_INTERVAL
        }
        .min(poll_interval);
        for source in &validators.sources {
            let (readings, source, scheduler) =
                (Arc::clone(self), Arc::clone(source), Arc::clone(scheduler));
            tasks.spawn("reading a validator's progress", async move {
                loop {
                    let began = Instant::now();
                    let read = read(&source, &scheduler).await;
                    let pause = match &read {
                        Ok(_) => interval
                            .max(began.elapsed() * REST_PER_READING)
                            .min(poll_interval),
                        Err(error) if lacks_route(error) => INTERVAL_WITHOUT_ROUTE,
                        Err(_) => interval,
                    };
                    readings.note(&source.name, read);
                    sleep_until(began + pause).await;
                }
            });
        }
    }

    /// Keeps a reading. After a failure the one before it stays. A validator that will not tell is noted as having nothing
    /// to tell, and one that may yet is waited for.
    fn note(&self, source: &str, read: Result<ByChannel>) {
        let error = match read {
            Ok(fresh) => return drop(self.0.write().insert(source.to_owned(), fresh)),
            Err(error) => error,
        };
        if !error.downcast_ref().is_some_and(Error::may_pass) {
            self.0.write().entry(source.to_owned()).or_default();
        }
        if self.0.read().contains_key(source) {
            tracing::debug!("the progress of {source}: {error:#}");
        } else {
            tracing::warn!(
                "the campaigns of {source} that have a plan wait for its progress: {error:#}"
            );
        }
    }
}

async fn read(source: &ListSource, scheduler: &Scheduler) -> Result<ByChannel> {
    let body = source.get(Request::for_progress()).await?;
    let parse = move || {
        let list: ProgressList = serde_json::from_slice(&body)?;
        Ok(list
            .channels
            .into_iter()
            .map(|one| (one.id, one.progress))
            .collect())
    };
    scheduler.compute(parse).await?
}

fn lacks_route(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(Error::status) == Some(404)
}
