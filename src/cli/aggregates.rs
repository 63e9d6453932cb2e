//! `tollgate aggregates`

use std::time::Duration;

use anyhow::Result;
use serde_json::Value;

use super::access::Target;
use super::output;
use super::token::parse_duration;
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
    let sentry = args.target.connect().await?;
    let mut log = sentry.log_after(&args.channel, UnixMs(args.after));
    let mut has_answered = false;
    loop {
        match log.next_page().await {
            Ok(Some(page)) => {
                for aggregate in page {
                    output::print(Value::Object(aggregate.fields))?;
                }
                has_answered = true;
                continue;
            }
            Ok(None) if args.follow => has_answered = true,
            Ok(None) => return Ok(()),
            Err(error) if args.follow && has_answered && error.is_transient() => {
                output::note(format_args!("trying again: {error}"));
            }
            Err(error) => return Err(error.into()),
        }
        tokio::time::sleep(args.interval).await;
    }
}
