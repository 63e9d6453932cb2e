//! `tollgate submit`

mod answers;
mod batches;
mod destination;
mod forecast;
mod history;
mod plan;
mod upload;

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use encoding_rs::Encoding;

use self::plan::{Choice, Plan};
use self::upload::Upload;
use super::access::Targets;
use super::output;
use crate::formats::bulk::{self, ColumnChoice, Publishers, Spool};
use crate::formats::scratch::Scratch;
use crate::model::channel::ChannelId;

/// The flags of `tollgate submit`.
#[derive(clap::Args)]
#[command(
    after_help = "Columns: publisher; type and count, or impressions and clicks; and optionally \
    adUnit, adSlot and ref.\nThe very same file is not paid twice, so after an interruption just run it again."
)]
pub struct Args {
    /// CSV, TSV, JSON lines or JSON, gzipped or not, or .xlsx; - reads standard input
    file: PathBuf,
    /// The channel's id
    #[arg(
        long,
        value_name = "ID",
        env = "TOLLGATE_CHANNEL",
        required_unless_present = "dry_run"
    )]
    channel: Option<ChannelId>,
    /// Check the file, print its events as JSON lines, and with --channel tell their cost
    #[arg(long)]
    dry_run: bool,
    /// Pay only rows that were not paid before, and the growth of those that were
    #[arg(long, conflicts_with = "again")]
    only_new: bool,
    /// Pay for events that were sent before. To resume such a run, give the label that it printed
    #[arg(long, value_name = "LABEL", num_args = 0..=1, require_equals = true)]
    again: Option<Option<String>>,
    /// Send rows that `channel compare` has printed to the one validator that lacks them, each only once
    #[arg(long, conflicts_with_all = ["again", "only_new"])]
    mend: bool,
    /// Say what a column is, as in count=Served or CLICK=Taps; may repeat
    #[arg(long = "column", value_name = "NAME=HEADER")]
    columns: Vec<ColumnChoice>,
    /// A table of publishers' names and their addresses
    #[arg(long, value_name = "FILE")]
    publishers: Option<PathBuf>,
    /// The sheet of a workbook [default: the only one that has events]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The file's encoding, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,
    /// How often to try a request again while a sentry is busy or does not answer
    #[arg(long, value_name = "COUNT", default_value_t = 8)]
    retries: u32,
    #[command(flatten)]
    targets: Targets,
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("expected a name such as utf-8, windows-1251 or shift_jis")
}

pub async fn run(args: &Args) -> Result<()> {
    let spool = read(args)?;
    if args.dry_run {
        // A dry run checks the file, whether or not a sentry can be asked.
        if let Some(channel) = &args.channel
            && let Err(error) = forecast(args, &spool, channel).await
        {
            output::warn(format!("{error:#}"));
        }
        return print_events(&spool);
    }
    let channel = args.channel.as_ref().context("--channel is required")?;
    let upload = Upload {
        spool: &spool,
        channel,
        label: label(args)?,
        retries: args.retries,
    };
    let plan = Plan::new(&upload, &args.targets).await?;
    let mode = plan.announce(args.choice()).await?;
    if args.again == Some(None) {
        output::note(format_args!(
            "sending again; if this is interrupted, resume it with --again={}",
            upload.label
        ));
    }
    plan.send(mode).await
}

async fn forecast(args: &Args, spool: &Spool, channel: &ChannelId) -> Result<()> {
    let upload = Upload {
        spool,
        channel,
        label: label(args)?,
        retries: 0,
    };
    let plan = Plan::new(&upload, &args.targets).await?;
    plan.announce(args.choice()).await?;
    Ok(())
}

impl Args {
    fn choice(&self) -> Choice {
        if self.only_new {
            Choice::OnlyNew
        } else if self.mend {
            Choice::Mend
        } else if self.again.is_some() {
            Choice::Again
        } else {
            Choice::Unsaid
        }
    }
}

fn label(args: &Args) -> Result<String> {
    Ok(match &args.again {
        None => String::new(),
        Some(None) => format!("{:08x}", getrandom::u32()?),
        Some(Some(label)) => label.clone(),
    })
}

/// Checks the file, and tells its totals.
fn read(args: &Args) -> Result<Spool> {
    let mut options = bulk::Options {
        encoding: args.encoding,
        sheet: args.sheet.as_deref(),
        columns: &args.columns,
        publishers: Publishers::default(),
    };
    if let Some(path) = &args.publishers {
        options.publishers =
            Publishers::read(&open(path)?).with_context(|| path.display().to_string())?;
    }
    let name = args.file.display();
    let checked = bulk::check(
        &open(&args.file)?,
        &options,
        &output::progress_bar("checking"),
    );
    let bulk::Checked { events, warnings } = checked.with_context(|| name.to_string())?;
    output::warn_of(warnings.iter().map(|warning| format!("{name}: {warning}")));
    let by_type: String = events
        .types
        .iter()
        .map(|(name, total)| format!(", {} {name}", total.count))
        .collect();
    output::note(format_args!(
        "{name}: {} events in total{by_type}",
        events.count()
    ));
    Ok(events)
}

/// Opens an input. It is read twice, so a pipe is copied first.
fn open(path: &Path) -> Result<File> {
    if path == Path::new("-") {
        return copy_of(io::stdin());
    }
    let file = File::open(path).with_context(|| path.display().to_string())?;
    if file.metadata()?.is_file() {
        return Ok(file);
    }
    copy_of(file).with_context(|| path.display().to_string())
}

fn copy_of(mut pipe: impl Read) -> Result<File> {
    let mut copy = Scratch::new()?;
    io::copy(&mut pipe, &mut copy)?;
    Ok(copy.finish()?)
}

fn print_events(spool: &Spool) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    for row in spool.rows() {
        let row = row?;
        let json = output::harmless(&row.json, false);
        for _ in 0..row.count {
            writeln!(out, "{json}").map_err(output::write_error)?;
        }
    }
    out.flush().map_err(output::write_error)
}
