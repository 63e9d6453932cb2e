//! `tollgate serve`

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Result;
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};

use super::settings::Settings;
use crate::clock::Clock;
use crate::config::Config;
use crate::http;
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
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false)
        .init();
    serve(config, async |sentry, address| {
        tracing::info!(identity = sentry.identity.text, "listening on http://{address}");
        Ok(())
    })
}

/// Runs a sentry until SIGTERM or SIGINT. `on_ready` runs once it is listening.
pub fn serve(
    config: Config,
    on_ready: impl AsyncFnOnce(&Arc<Sentry>, SocketAddr) -> Result<()>,
) -> Result<()> {
    let runtime = runtime(config.threads)?;
    let stop = runtime.block_on(async { stop_signal() })?;
    let sentry = Sentry::open(config, Clock::system())?;
    runtime.block_on(async {
        let listener = http::listen(sentry.config.listen)?;
        on_ready(&sentry, listener.local_addr()?).await?;
        tokio::spawn(http::serve(sentry, listener, stop)).await?
    })
}

/// Under load the journal gets one turn for this many tasks. tokio's 61 makes commits smaller and no sooner.
const TASKS_PER_TURN: u32 = 192;

fn runtime(threads: usize) -> std::io::Result<Runtime> {
    let mut builder = if threads == 1 { Builder::new_current_thread() } else { Builder::new_multi_thread() };
    builder.event_interval(TASKS_PER_TURN).global_queue_interval(TASKS_PER_TURN);
    builder.worker_threads(threads).enable_all().build()
}

fn stop_signal() -> std::io::Result<impl Future<Output = ()> + use<>> {
    // Once handled, SIGXFSZ no longer ends the process, and a write past `ulimit -f` fails like any other.
    let _ = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("stopping: finishing the requests in flight");
    })
}
