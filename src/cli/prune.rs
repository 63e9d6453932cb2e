//! `tollgate prune`

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::output;
use super::settings::Settings;
use super::token::parse_duration;
use crate::config::Config;
use crate::ledger::open_store;
use crate::ledger::prune::Pruner;
use crate::model::time::DAY;
use crate::runtime::clock::Clock;
use crate::store::Store;
use crate::store::folder::FolderInUse;
use crate::store::postgres::Sharing;
use crate::store::sqlite::beside::{Attached, check_has_data};

/// The flags of `tollgate prune`.
#[derive(clap::Args)]
pub struct Args {
    /// Say what would be removed, and remove nothing
    #[arg(long)]
    dry_run: bool,
    /// Keep messages this long. The latest ten of each sender and type, and the approved state,
    /// always stay
    #[arg(long, value_name = "DURATION", default_value = "7d", value_parser = parse_duration)]
    keep_messages: Duration,
    /// Keep channels, with their logs, this long after validUntil; at least 1d
    #[arg(long, value_name = "DURATION", default_value = "90d", value_parser = parse_duration)]
    keep_channels: Duration,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    ensure!(
        args.keep_channels >= DAY,
        "--keep-channels must be at least 1d, so that workers can read the last aggregates"
    );
    let clock = Clock::system();
    let store = open(&args.settings.load()?, &clock)?;
    let now = clock.now();
    let pruner = Pruner {
        store: &*store,
        messages_before: now - args.keep_messages,
        channels_before: now - args.keep_channels,
        dry_run: args.dry_run,
    };
    let pruned = pruner.run()?;
    let verb = if args.dry_run {
        "would remove"
    } else {
        "removed"
    };
    if pruned.uncovered > 0 {
        output::note(format_args!(
            "kept {} expired channels whose logs no statement has covered to their end",
            pruned.uncovered
        ));
    }
    for id in &pruned.channels {
        output::print(format_args!("{verb} channel {id}"))?;
    }
    output::print(format_args!(
        "{verb} {} heartbeats, {} other messages and {} channels",
        pruned.heartbeats,
        pruned.other_messages,
        pruned.channels.len()
    ))
}

/// Opens the store, whether or not the sentry is running. A stopped sentry's journal is folded first, because it may
/// hold events of a channel that is about to be removed.
fn open(config: &Config, clock: &Clock) -> Result<Arc<dyn Store>> {
    if config.cluster.is_none() {
        check_has_data(&config.data_dir)?;
    }
    match open_store(config, clock, Sharing::Beside) {
        Err(error) if error.is::<FolderInUse>() => Ok(Arc::new(Attached::open(&config.data_dir)?)),
        opened => Ok(opened?.0),
    }
}
