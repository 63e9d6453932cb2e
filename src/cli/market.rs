//! `tollgate market`

use anyhow::{Result, ensure};

use super::runtime::{ServiceRuntime, announce, start_logging};
use super::settings::ServiceArgs;
use crate::http::Listeners;
use crate::market::Market;
use crate::runtime::clock::Clock;

pub fn run(args: &ServiceArgs) -> Result<()> {
    let config = args.settings.load_with([("market.listen", &args.listen)])?;
    ensure!(
        config.network.is_none(),
        "a closed network's market runs in `tollgate serve`, under /market/"
    );
    start_logging(&config.logging);
    if config.market.validators.is_empty() {
        tracing::warn!("market.validators is empty, so there will be no campaigns");
    }
    let runtime = ServiceRuntime::new(config.threads)?;
    let market = Market::open(&config, Clock::guarded(config.clock_settle))?;
    runtime.run(async move |stop| {
        let listeners = Listeners::bind("market.listen", config.market.listen, &config)?;
        announce(&listeners, market.identity());
        market.serve(listeners, stop).await
    })
}
