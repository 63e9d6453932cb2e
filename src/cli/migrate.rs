//! `tollgate migrate`

use anyhow::{Context, Result, ensure};

use super::output;
use super::settings::Settings;
use crate::config::Config;
use crate::ledger::open_store;
use crate::runtime::clock::Clock;
use crate::store::Access;
use crate::store::postgres::{Postgres, Sharing};
use crate::store::sqlite::beside::check_has_data;
use crate::{market, store};

/// The flags of `tollgate migrate`.
#[derive(clap::Args)]
#[command(after_help = "The settings name both ends: data_dir, \
                  and [cluster] with the folder's key as key_file.")]
pub struct Args {
    /// Move the market's data, and not the sentry's
    #[arg(long)]
    market: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let config = args.settings.load()?;
    ensure!(
        config.cluster.is_some(),
        "the settings have no [cluster] to migrate to"
    );
    let standalone = Config {
        cluster: None,
        ..config.clone()
    };
    if args.market {
        move_market(&standalone, &config)
    } else {
        move_sentry(&standalone, &config)
    }
}

fn move_sentry(standalone: &Config, config: &Config) -> Result<()> {
    let folder = config.data_dir.display();
    let clock = Clock::system();
    check_has_data(&config.data_dir)?;
    let (source, _) = open_store(standalone, &clock, Sharing::Alone)?;
    let (target, _) = open_store(config, &clock, Sharing::Alone)?;
    let progress = output::spinner();
    let mut rows = 0_u64;
    let copied = target.transact(Access::Write, |target| {
        ensure!(
            target.is_empty()?,
            "the cluster's database already holds a sentry's data"
        );
        source.begin(Access::Read)?.copy_into(target, |table| {
            progress.set_message(table);
            progress.inc(1);
            rows += 1;
        })?;
        Ok(Postgres::continue_numbering(target)?)
    });
    drop(progress);
    copied.context("nothing was migrated")?;
    output::print(format_args!(
        "copied {rows} rows from {folder}; do not serve from that folder again, \
         or the logs will fork"
    ))
}

fn move_market(standalone: &Config, config: &Config) -> Result<()> {
    let folder = market::folder(config);
    check_has_data(&folder)?;
    let source = store::open(standalone, &folder, Sharing::Alone)?;
    let copied = store::open(config, &folder, Sharing::Beside)?.transact(Access::Write, |target| {
        ensure!(
            !target.has_market_records()?,
            "the cluster's database already holds a market's data"
        );
        Ok(source.begin(Access::Read)?.copy_market_into(target)?)
    });
    let (copied, folder) = (copied.context("nothing was migrated")?, folder.display());
    output::print(format_args!("copied {copied} records from {folder}"))
}
