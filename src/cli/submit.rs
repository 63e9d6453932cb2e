//! `tollgate submit`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding;

use super::access::Targets;
use super::{input, output};
use crate::client::Retries;
use crate::formats::bulk::{self, ColumnChoice, Publishers, Spool};
use crate::formats::escape::harmless;
use crate::model::channel::ChannelId;
use crate::model::vocabulary::plain;
use crate::runtime::clock::Clock;
use crate::upload::{Choice, OtherTitles, Plan, Rulings, Upload};

/// The flags of `tollgate submit`.
#[derive(clap::Args)]
#[command(
    after_help = "Columns: publisher; type and count, or impressions and clicks; and optionally \
    adUnit, adSlot and ref.\nTollgate does not pay the very same file twice, so after an interruption just run it again. \
    An AdEx sentry does pay it twice."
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
    /// A column that tells rows apart, such as the number of an order; may repeat
    #[arg(long = "id-column", value_name = "HEADER")]
    id_columns: Vec<String>,
    /// A column that may change while a row stays the same, such as revenue or a status; may repeat
    #[arg(long = "figure-column", value_name = "HEADER")]
    figure_columns: Vec<String>,
    /// Say how this file stands to paid ones whose titles may name an overlapping period
    #[arg(long, value_name = "HOW")]
    other_titles: Option<OtherTitles>,
    /// Say that no row in this file has changed since a release of format 3 or 4 paid it
    #[arg(long)]
    old_rows_unchanged: bool,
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
    if !args.dry_run {
        return submit(args, &spool).await;
    }
    // A dry run checks the file, whether or not a sentry can be asked.
    if args.channel.is_some()
        && let Err(error) = submit(args, &spool).await
    {
        output::warn(format_args!("{error:#}"));
    }
    print_events(&spool)
}

/// Prints what sending the file would cost, and sends it unless this is a dry run.
async fn submit(args: &Args, spool: &Spool) -> Result<()> {
    let upload = Upload {
        spool,
        channel: args.channel.as_ref().context("--channel is required")?,
        label: label(args)?,
        rulings: args.rulings()?,
        now: Clock::system().now(),
    };
    let retries = Retries {
        count: if args.dry_run { 0 } else { args.retries },
        on_retry: Some(|error, pause| {
            output::note(format_args!("trying again in {pause:?}: {error}"))
        }),
    };
    let (_, sentries) = args.targets.connect_for(upload.channel, retries).await?;
    let plan = Plan::new(&upload, &sentries, args.choice()).await?;
    output::warn_each(&plan.warnings);
    for destination in &plan.destinations {
        let quote = destination.quote(plan.mode).await;
        let line = format!("{}: {quote}", destination.sentry.url());
        if quote.is_over_budget() {
            output::warn(line);
        } else {
            output::note(line);
        }
    }
    if args.dry_run {
        return Ok(());
    }
    if args.again == Some(None) {
        let label = &upload.label;
        output::note(format_args!(
            "sending again; to go on with this run after an interruption, give --again={label}"
        ));
    }
    send(&plan).await
}

/// Sends the file, and prints what each sentry answered.
async fn send(plan: &Plan<'_>) -> Result<()> {
    let progress = output::progress_bar("sending");
    progress.set_length(plan.events());
    let report = plan.send(|events| progress.inc(events)).await;
    drop(progress);
    for (destination, answers) in plan.destinations.iter().zip(&report.answers) {
        let url = destination.sentry.url();
        output::print(format_args!("{url}: {answers}"))?;
        if answers.skipped_earlier > 0 {
            output::note(format_args!(
                "{url}: {} of the skipped events are a replay of an earlier run's answer, and \
                 were not tried again; --only-new tries them",
                answers.skipped_earlier
            ));
        }
    }
    report.result
}

impl Args {
    fn rulings(&self) -> Result<Rulings> {
        for header in &self.id_columns {
            let is_figure = self
                .figure_columns
                .iter()
                .any(|other| plain(other) == plain(header));
            ensure!(
                !is_figure,
                "{header:?} is given as both --id-column and --figure-column"
            );
        }
        Ok(Rulings {
            id_columns: self.id_columns.clone(),
            figure_columns: self.figure_columns.clone(),
            other_titles: self.other_titles,
            are_old_rows_unchanged: self.old_rows_unchanged,
        })
    }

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

/// Reads and checks the file, prints its totals, and returns its events.
fn read(args: &Args) -> Result<Spool> {
    let mut options = bulk::Options {
        encoding: args.encoding,
        sheet: args.sheet.as_deref(),
        columns: &args.columns,
        publishers: Publishers::default(),
    };
    if let Some(path) = &args.publishers {
        options.publishers =
            Publishers::read(&input::open(path)?).with_context(|| path.display().to_string())?;
    }
    let name = args.file.display();
    let file = input::open(&args.file)?;
    let checked = bulk::check(&file, &options, &output::progress_bar("checking"));
    let bulk::Checked { events, warnings } = checked.with_context(|| name.to_string())?;
    output::warn_each(warnings.iter().map(|warning| format!("{name}: {warning}")));
    let mut totals = format!("{name}: {} events in total", events.count());
    for (event_type, total) in events.types.iter() {
        totals += &format!(", {} {event_type}", total.count);
    }
    output::note(totals);
    Ok(events)
}

fn print_events(spool: &Spool) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    for row in spool.rows() {
        let row = row?;
        let json = harmless(&row.json, false);
        for _ in 0..row.count {
            writeln!(out, "{json}").map_err(output::write_error)?;
        }
    }
    out.flush().map_err(output::write_error)
}
