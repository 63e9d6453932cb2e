//! `tollgate worker`, and the worker beside `tollgate serve`.

use anyhow::{Context, Result};
use tokio::runtime::{Builder, Runtime};

use super::runtime::{ServiceRuntime, block_on, start_logging};
use super::settings::{Settings, worker_key};
use super::{output, repair};
use crate::http::serve_metrics;
use crate::model::channel::ChannelId;
use crate::runtime::clock::Clock;
use crate::runtime::metrics::render;
use crate::worker::{OwnSentry, Worker};

/// The number of the worker's threads. With two, one channel's hashing does not hold up the other channels.
const THREADS: usize = 2;

/// The flags of `tollgate worker`.
#[derive(clap::Args)]
pub struct Args {
    /// Make one tick. The exit code is 1 if the worker's own sentry is down
    #[arg(long)]
    once: bool,
    /// After a restore from a backup, raise this channel's books to its approved state
    #[arg(long, value_name = "ID", conflicts_with = "once")]
    catch_up: Option<ChannelId>,
    /// As this channel's follower, approve the leader's latest valid state whatever its health. It
    /// first shows who loses what, and on a terminal it asks
    #[arg(long, value_name = "ID", conflicts_with_all = ["once", "catch_up"])]
    accept: Option<ChannelId>,
    /// With --accept, do not ask first
    #[arg(long, short, requires = "accept")]
    yes: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let config = args.settings.load()?;
    let settings = config
        .worker
        .clone()
        .context("worker.keystore: is required; `tollgate key new --ethereum FILE` makes one")?;
    start_logging(&config.logging);
    let start = || {
        let key = worker_key(&config, &settings)?;
        let address = key.address().checksummed();
        let sentry = OwnSentry::new(&settings, config.listen, config.tls.as_ref())?;
        let clock = Clock::guarded(config.clock_settle);
        anyhow::Ok((Worker::new(&settings, key, sentry, clock)?, address))
    };
    // `--catch-up` and `--accept` do not use `ServiceRuntime`, because Ctrl-C must end them at once.
    if let Some(id) = &args.catch_up {
        let ((worker, _), _) = start()?;
        return block_on(repair::catch_up(worker, id));
    }
    if let Some(id) = &args.accept {
        let ((worker, _), _) = start()?;
        let asks = !args.yes && output::is_interactive();
        return block_on(repair::accept(worker, id, asks));
    }
    let runtime = ServiceRuntime::new(THREADS)?;
    let ((worker, registry), address) = start()?;
    let once = args.once;
    runtime.run(async move |stop| {
        if once {
            return tokio::select! {
                ticked = worker.run_once() => ticked,
                () = stop => Ok(()),
            };
        }
        if let Some(address) = config.metrics_listen {
            tokio::spawn(serve_metrics(address, move || render([&registry]))?);
        }
        tracing::info!("working as {address}");
        tokio::select! {
            () = worker.run() => {}
            () = stop => {}
        }
        Ok(())
    })
}

/// A worker that runs on its own threads, so that its hashing does not delay the sentry's events. Dropping this value
/// stops the worker.
pub struct BackgroundWorker(Option<Runtime>);

impl BackgroundWorker {
    pub fn start(worker: Worker) -> Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(THREADS)
            .thread_name("worker")
            .enable_all()
            .build()?;
        runtime.spawn(worker.run());
        Ok(Self(Some(runtime)))
    }
}

impl Drop for BackgroundWorker {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
