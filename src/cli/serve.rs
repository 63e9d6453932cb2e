//! `tollgate serve`

use anyhow::Result;

use super::runtime::{ServiceRuntime, announce, start_logging};
use super::settings::Settings;
use crate::http::Listeners;
use crate::runtime::clock::Clock;
use crate::sentry::Sentry;

/// The flags of `tollgate serve`.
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
    let runtime = ServiceRuntime::new(config.threads)?;
    let sentry = Sentry::open(&config, Clock::guarded(config.clock_settle))?;
    runtime.run(async move |stop| {
        let listeners = Listeners::bind(config.listen, &config)?;
        announce(&listeners, sentry.identity());
        sentry.serve(listeners, stop).await
    })
}
