//! `tollgate import`

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::output;
use super::settings::Settings;
use crate::formats::mongo_export::{Counts, Export};
use crate::ledger::import::Importer;
use crate::ledger::open_store;
use crate::runtime::clock::Clock;
use crate::store::Access;
use crate::store::postgres::Sharing;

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
        let steps = [
            (
                "channels",
                &args.channels,
                Importer::channels as fn(&mut _, &mut Export) -> Result<Counts>,
            ),
            ("aggregates", &args.aggregates, Importer::aggregates),
            ("messages", &args.messages, Importer::messages),
        ];
        for (name, path, import) in steps {
            let Some(path) = path else { continue };
            output::note(format_args!("reading {name} from {}", path.display()));
            let counts = import(
                &mut importer,
                &mut Export::open(path, output::progress_bar("reading"))?,
            )?;
            summary.push(format!("{name}: {counts}"));
        }
        importer
            .warnings
            .iter()
            .for_each(|warning| output::note(format_args!("warning: {warning}")));
        anyhow::Ok(summary)
    });
    summary
        .context("nothing was imported")?
        .iter()
        .try_for_each(output::print)
}
