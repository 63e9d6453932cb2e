//! `tollgate backup`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::output;
use super::settings::Settings;
use crate::config::Config;
use crate::ledger::{chain, open_store};
use crate::market;
use crate::model::time::MINUTE;
use crate::runtime::clock::Clock;
use crate::store::Access;
use crate::store::folder::{create_whole, parent_of};
use crate::store::postgres::Sharing;
use crate::store::sqlite::beside::{check_has_data, ledger_file, snapshot};

/// The flags of `tollgate backup`.
#[derive(clap::Args)]
#[command(
    after_help = "To restore, copy FILE into an empty data folder as ledger.db, \
                  and put the key back."
)]
pub struct Args {
    /// Where to write the copy; an existing file is never replaced
    file: PathBuf,
    /// Copy the market's data, which is restored into the data folder's `market`
    #[arg(long)]
    market: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let mut config = args.settings.load()?;
    let file = args.file.display();
    if args.market {
        config.key_file = Some(config.key_path());
        config.data_dir = market::folder(&config);
    }
    ensure!(
        config.cluster.is_none(),
        "a cluster's data is in PostgreSQL: back it up with PostgreSQL's own tools"
    );
    check_has_data(&config.data_dir)?;
    ensure!(!args.file.try_exists()?, "{file} already exists");
    write(&config, &args.file).with_context(|| format!("cannot write {file}"))?;
    output::print(format_args!(
        "wrote {file}; it does not hold the key, so keep a copy of {}",
        config.key_path().display()
    ))?;
    if let Some(network) = &config.network {
        let folder = network.statements_dir.display();
        output::note(format_args!(
            "Copy {folder} elsewhere after each statement too: a restore needs the later ones."
        ));
    }
    Ok(())
}

fn write(config: &Config, file: &Path) -> Result<()> {
    let clock = Clock::system();
    let work = tempfile::tempdir_in(parent_of(file))?;
    let began = clock.now();
    snapshot(&config.data_dir, work.path())?;
    let copy = Config {
        data_dir: work.path().to_owned(),
        key_file: Some(config.key_path()),
        ..config.clone()
    };
    let (store, key) = open_store(&copy, &clock, Sharing::Alone)?;
    // The original sentry will seal these events too, and workers will read its aggregates. The copy's aggregates are
    // dated before any of those, so after a restore those workers skip them and pay nothing twice.
    store.transact(Access::Write, |tx| match tx.closing()? {
        Some(_) => chain::seal_as_taken(tx, &key, clock.now()),
        None => chain::seal_everything(tx, &key, began - MINUTE),
    })?;
    drop(store);
    ensure!(
        !work.path().join("ledger.db-wal").exists(),
        "the copy could not be completed; is the disk full?"
    );
    create_whole(file, |draft| {
        std::fs::set_permissions(ledger_file(work.path()), draft.metadata()?.permissions())?;
        Ok(std::fs::rename(ledger_file(work.path()), draft)?)
    })
}
