//! What commands run on: a runtime and, for a service, logging and stopping on a signal.

use std::io;

use anyhow::Result;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config::Logging;
use crate::http::Listeners;
use crate::model::identity::Spelled;

/// The number of tasks that tokio runs between its checks for I/O and for tasks woken by other threads. Under load the
/// journal gets one turn in that time. tokio's default of 61 makes commits smaller, but no earlier.
const TASKS_PER_TURN: u32 = 192;

/// A future that completes when the process is told to stop.
pub type Stop = BoxFuture<'static, ()>;

/// The runtime of a service. It catches SIGTERM and SIGINT from the moment that it is made, so a signal that arrives
/// while the store is being opened is not lost.
pub struct ServiceRuntime {
    runtime: Runtime,
    stop: Stop,
}

impl ServiceRuntime {
    pub fn new(threads: usize) -> io::Result<Self> {
        let mut builder = match threads {
            1 => Builder::new_current_thread(),
            _ => Builder::new_multi_thread(),
        };
        let runtime = builder
            .event_interval(TASKS_PER_TURN)
            .global_queue_interval(TASKS_PER_TURN)
            .worker_threads(threads)
            .enable_all()
            .build()?;
        let stop = runtime.block_on(async { stop_signal() })?.boxed();
        Ok(Self { runtime, stop })
    }

    /// Runs a service to its end.
    pub fn run<F>(self, serve: impl FnOnce(Stop) -> F) -> Result<()>
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        let service = self.runtime.spawn(serve(self.stop));
        self.runtime.block_on(service)?
    }
}

/// Starts logging to standard error. Libraries log only warnings and errors, because their more detailed messages could
/// hold addresses or headers.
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

/// Logs where a service listens.
pub fn announce(listeners: &Listeners, identity: &Spelled) {
    if let Some(address) = listeners.metrics_address {
        tracing::info!("metrics at http://{address}/metrics");
    }
    tracing::info!("listening on {} as {}", listeners.url, identity.text);
}

fn stop_signal() -> io::Result<impl Future<Output = ()> + use<>> {
    // Once handled, SIGXFSZ no longer ends the process, and a write past `ulimit -f` fails like any
    // other.
    let _ = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    // SIGHUP must not end the process either. The service acts on that signal once it is listening.
    let _ = signal(SignalKind::hangup())?;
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

/// Runs a command that is not a service. A second thread keeps its connections working while the command computes.
pub fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()?;
    // Boxing lets all commands share one compiled copy of tokio's `block_on`.
    runtime.block_on(work.boxed_local())
}
