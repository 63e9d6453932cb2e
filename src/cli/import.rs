//! `tollgate import`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::output;
use super::settings::Settings;
use crate::formats::mongo_export::Export;
use crate::ledger::import::Importer;
use crate::ledger::open_store;
use crate::runtime::clock::Clock;
use crate::store::Access;
use crate::store::postgres::Sharing;

/// The flags of `tollgate import`.
#[derive(clap::Args)]
#[group(id = "files", required = true, multiple = true, args = ["channels", "aggregates", "messages"])]
pub struct Args {
    /// The export of the collection `channels`
    #[arg(long, value_name = "FILE")]
    channels: Option<PathBuf>,
    /// The export of the collection `eventAggregates`
    #[arg(long, value_name = "FILE")]
    aggregates: Option<PathBuf>,
    /// The export of the collection `validatorMessages`
    #[arg(long, value_name = "FILE")]
    messages: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let clock = Clock::system();
    let (store, key) = open_store(&args.settings.load()?, &clock, Sharing::Alone)?;
    let summary = store.transact(Access::Write, |tx| {
        let mut importer = Importer::new(tx, &key, clock.now())?;
        let mut summary = Vec::new();
        let open = |name: &str, path: &Path| {
            output::note(format_args!("reading {name} from {}", path.display()));
            Export::open(path, output::progress_bar("reading"))
        };
        if let Some(path) = &args.channels {
            let counts = importer.channels(&mut open("channels", path)?)?;
            summary.push(format!("channels: {counts}"));
        }
        if let Some(path) = &args.aggregates {
            let counts = importer.aggregates(&mut open("aggregates", path)?)?;
            summary.push(format!("aggregates: {counts}"));
        }
        if let Some(path) = &args.messages {
            let counts = importer.messages(&mut open("messages", path)?)?;
            summary.push(format!("messages: {counts}"));
        }
        output::warn_each(&importer.warnings);
        anyhow::Ok(summary)
    });
    output::print_lines(summary.context("nothing was imported")?)
}
