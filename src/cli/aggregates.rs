//! `tollgate aggregates`

use std::time::Duration;

use anyhow::Result;
use serde_json::Value;

use super::access::Target;
use super::output;
use super::remote::Refused;
use super::token::parse_duration;
use crate::ledger::log::is_last_page;
use crate::model::channel::ChannelId;
use crate::model::time::UnixMs;

/// The flags of `tollgate aggregates`.
#[derive(clap::Args)]
pub struct Args {
    /// The channel's id
    #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
    channel: ChannelId,
    /// Only aggregates created later than this, in milliseconds since 1970
    #[arg(long, value_name = "MS", default_value_t = 0)]
    after: i64,
    /// Keep printing aggregates as they are sealed, across restarts of the sentry
    #[arg(long, short)]
    follow: bool,
    /// The pause between polls. A validator's or an admin's poll seals, and workers read 2.5
    /// aggregates a second
    #[arg(long, value_name = "DURATION", default_value = "2s", value_parser = parse_duration, requires = "follow")]
    interval: Duration,
    #[command(flatten)]
    target: Target,
}

pub async fn run(args: &Args) -> Result<()> {
    let remote = args.target.connect().await?;
    let mut cursor = UnixMs(args.after);
    let mut has_answered = false;
    loop {
        match remote.next_aggregates(&args.channel, &mut cursor).await {
            Ok(page) => {
                let at_end = is_last_page(&page);
                output::print_lines(page.into_iter().map(Value::Object))?;
                has_answered = true;
                if !at_end {
                    continue;
                }
                if !args.follow {
                    return Ok(());
                }
            }
            Err(error) if args.follow && has_answered && Refused::may_pass(&error) => {
                output::note(format_args!("trying again: {error:#}"));
            }
            Err(error) => return Err(error),
        }
        tokio::time::sleep(args.interval).await;
    }
}
