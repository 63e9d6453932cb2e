//! `tollgate serve`

use std::sync::Arc;

use anyhow::Result;
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::settings::Settings;
use crate::config::{Config, Logging};
use crate::http::{self, Listeners};
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;

#[derive(clap::Args)]
pub struct Args {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let config = args.settings.load_with([("listen", &args.listen)])?;
    start_logging(&config.logging);
    serve(config, async |sentry, listeners| {
        announce(listeners, &sentry.frontend.identity.text);
        Ok(())
    })
}

/// Libraries are heard only when they warn, since their details could hold addresses or headers.
pub fn start_logging(logging: &Logging) {
    let filter = Targets::new()
        .with_default(logging.level.min(Level::WARN))
        .with_target("tollgate", logging.level);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = if logging.as_json {
        lines.json().flatten_event(true).boxed()
    } else {
        lines.boxed()
    };
    tracing_subscriber::registry()
        .with(lines)
        .with(filter)
        .init();
}

pub fn announce(listeners: &Listeners, identity: &str) {
    if let Some(address) = listeners.metrics_address {
        tracing::info!("metrics at http://{address}/metrics");
    }
    tracing::info!("listening on {} as {identity}", listeners.url);
}

/// Runs a sentry until SIGTERM or SIGINT. `on_ready` runs once it is listening.
pub fn serve(
    config: Config,
    on_ready: impl AsyncFnOnce(&Arc<Sentry>, &Listeners) -> Result<()>,
) -> Result<()> {
    let runtime = runtime(config.threads)?;
    let stop = runtime.block_on(async { stop_signal() })?;
    let (store, key) = crate::ledger::open_store(
        &config,
        &Clock::system(),
        crate::store::postgres::Sharing::Node,
    )?;
    let sentry = Arc::new(Sentry::build(&config, Clock::system(), store, &key)?);
    runtime.block_on(async {
        let listeners = Listeners::bind(sentry.config.listen, &sentry.config)?;
        on_ready(&sentry, &listeners).await?;
        tokio::spawn(http::serve_sentry(sentry, listeners, stop)).await?
    })
}

/// Under load the journal gets one turn for this many tasks. tokio's 61 makes commits smaller and no sooner.
const TASKS_PER_TURN: u32 = 192;

pub fn runtime(threads: usize) -> std::io::Result<Runtime> {
    let mut builder = if threads == 1 {
        Builder::new_current_thread()
    } else {
        Builder::new_multi_thread()
    };
    builder
        .event_interval(TASKS_PER_TURN)
        .global_queue_interval(TASKS_PER_TURN);
    builder.worker_threads(threads).enable_all().build()
}

pub fn stop_signal() -> std::io::Result<impl Future<Output = ()> + use<>> {
    // Once handled, SIGXFSZ no longer ends the process, and a write past `ulimit -f` fails like any other.
    let _ = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("stopping: finishing the requests in flight");
    })
}
