//! `tollgate market`

use anyhow::Result;

use super::serve::{announce, runtime, start_logging, stop_signal};
use super::settings::Settings;
use crate::http::{self, Listeners};

use crate::runtime::clock::Clock;

#[derive(clap::Args)]
pub struct Args {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let config = args.settings.load_with([("market.listen", &args.listen)])?;
    start_logging(&config.logging);
    if config.market.validators.is_empty() {
        tracing::warn!("market.validators is empty, so there will be no campaigns");
    }
    let runtime = runtime(config.threads)?;
    let stop = runtime.block_on(async { stop_signal() })?;
    let market = crate::market::open(&config, Clock::system())?;
    runtime.block_on(async {
        let listeners = Listeners::bind(market.config.market.listen, &market.config)?;
        announce(&listeners, &market.frontend.identity.text);
        Ok(tokio::spawn(http::serve_market(market.clone(), listeners, stop)).await??)
    })
}
