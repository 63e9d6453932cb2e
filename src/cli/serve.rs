//! `tollgate serve`

use anyhow::Result;

use super::runtime::{ServiceRuntime, announce, start_logging};
use super::settings::{ServiceArgs, worker_key};
use super::worker::BackgroundWorker;
use crate::http::Listeners;
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;
use crate::worker::{OwnSentry, Worker};

pub fn run(args: &ServiceArgs) -> Result<()> {
    let config = args.settings.load_with([("listen", &args.listen)])?;
    start_logging(&config.logging);
    let runtime = ServiceRuntime::new(config.threads)?;
    let clock = Clock::guarded(config.clock_settle);
    let worker = match &config.worker {
        Some(settings) => Some((settings.clone(), worker_key(&config, settings)?)),
        None => None,
    };
    let sentry = Sentry::open(&config, clock.clone())?;
    runtime.run(async move |stop| {
        let listeners = Listeners::bind("listen", config.listen, &config)?;
        announce(&listeners, sentry.identity());
        let mut background = None;
        if let Some((settings, key)) = worker {
            let own = OwnSentry::new(&settings, listeners.address, config.tls.as_ref())?;
            let (worker, registry) = Worker::new(&settings, key, own, clock)?;
            sentry.show_metrics_of_worker(registry);
            background = Some(BackgroundWorker::start(worker)?);
        }
        let end = async move {
            stop.await;
            drop(background);
        };
        sentry.serve(listeners, end).await
    })
}
