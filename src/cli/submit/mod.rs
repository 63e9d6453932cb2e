//! `tollgate submit`

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use encoding_rs::Encoding;
use futures_util::future::join_all;
use reqwest::Method;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::output;
use super::remote::{Refused, Remote, Targets};
use crate::formats::bulk::{self, Spool};
use crate::model::channel::{Channel, ChannelId};
use crate::model::event::{Accepted, SkipReason};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

/// The flags of `tollgate submit`.
#[derive(clap::Args)]
#[command(
    after_help = "Columns: type, publisher, and optionally adUnit, adSlot, ref and count.\n\
    Sending the same events again within 24 hours pays nothing twice, \
    so after an interruption just run it again."
)]
pub struct Args {
    /// CSV, TSV, JSON lines or JSON, gzipped or not; - reads standard input
    file: PathBuf,
    /// The channel's id
    #[arg(
        long,
        value_name = "ID",
        env = "TOLLGATE_CHANNEL",
        required_unless_present = "dry_run"
    )]
    channel: Option<ChannelId>,
    /// Check the file and print its events as JSON lines; needs no sentry
    #[arg(long)]
    dry_run: bool,
    /// Pay for events that were sent before. To resume such a run, give the label that it printed
    #[arg(long, value_name = "LABEL", num_args = 0..=1, require_equals = true)]
    again: Option<Option<String>>,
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

/// One sentry, and what it has answered so far.
struct Destination {
    remote: Remote,
    accepted: u64,
    /// Of those, in an earlier run.
    repeated: u64,
    skipped: BTreeMap<&'static str, u64>,
}

pub async fn run(args: &Args) -> Result<()> {
    let name = args.file.display();
    let checked = open(&args.file).map_err(Into::into).and_then(|file| {
        bulk::check(
            &file,
            &bulk::Options {
                encoding: args.encoding,
                ..Default::default()
            },
            &output::progress_bar("checking"),
        )
    });
    let bulk::Checked { events, warnings } = checked.with_context(|| name.to_string())?;
    output::warn_of(warnings.iter().map(|warning| format!("{name}: {warning}")));
    let channel = match &args.channel {
        Some(channel) if !args.dry_run => channel,
        _ => return print_events(&events),
    };

    let mut destinations = Vec::new();
    for remote in retrying(args.retries, || args.targets.connect()).await? {
        let status_path = format!("/channel/{channel}/status");
        let status: Value = retrying(args.retries, || remote.get(&status_path))
            .await
            .with_context(|| remote.url.to_string())?;
        let spec = Channel::parse_stored(&status["channel"].to_string())?.spec;
        if let Some((unknown, total)) = events
            .types
            .iter()
            .filter(|(name, _)| spec.bounds_of(name).is_none())
            .min_by_key(|(_, total)| total.first_line)
        {
            bail!(
                "{name}: line {}: {unknown} is not an event type of this channel",
                total.first_line
            );
        }
        destinations.push(Destination {
            remote,
            accepted: 0,
            repeated: 0,
            skipped: BTreeMap::new(),
        });
    }
    let sent = send_all(&events, channel, args, &mut destinations).await;
    for destination in &destinations {
        output::print(destination.summary(events.count()))?;
    }
    sent
}

/// Opens the input. It is read twice, so a pipe is copied first.
fn open(path: &Path) -> io::Result<File> {
    let mut copy = tempfile::tempfile()?;
    if path == Path::new("-") {
        io::copy(&mut io::stdin(), &mut copy)?;
        return Ok(copy);
    }
    let mut file = File::open(path)?;
    if file.metadata()?.is_file() {
        return Ok(file);
    }
    io::copy(&mut file, &mut copy)?;
    Ok(copy)
}

fn print_events(events: &Spool) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    for event in each_event(events) {
        writeln!(out, "{}", output::harmless(&event?, false)).map_err(output::write_error)?;
    }
    out.flush().map_err(output::write_error)
}

/// Sends batch by batch to all sentries, so that they reach the deposit at the same event.
async fn send_all(
    events: &Spool,
    channel: &ChannelId,
    args: &Args,
    destinations: &mut [Destination],
) -> Result<()> {
    let label = match &args.again {
        Some(None) => {
            let label = format!("{:08x}", getrandom::u32()?);
            output::note(format_args!(
                "sending again; if this is interrupted, resume it with --again={label}"
            ));
            label
        }
        given => given.clone().flatten().unwrap_or_default(),
    };
    let run = hex::encode(
        Sha256::new()
            .chain_update(events.digest)
            .chain_update(label)
            .finalize(),
    );
    let progress = output::progress_bar("sending");
    progress.set_length(events.count());
    for (number, batch) in batches(events)?.enumerate() {
        let batch = batch?;
        let key = format!("{run}-{number}");
        let sends = destinations
            .iter_mut()
            .map(|destination| destination.send(channel, &batch, &key, args.retries));
        join_all(sends).await.into_iter().collect::<Result<()>>()?;
        progress.inc(batch.count);
    }
    Ok(())
}

async fn retrying<T, F: Future<Output = Result<T>>>(
    retries: u32,
    attempt: impl Fn() -> F,
) -> Result<T> {
    let mut pause = FIRST_PAUSE;
    for _ in 0..retries {
        match attempt().await {
            Err(error) if Refused::may_pass(&error) => {
                output::note(format_args!("trying again in {pause:?}: {error}"))
            }
            settled => return settled,
        }
        tokio::time::sleep(pause).await;
        pause = LONGEST_PAUSE.min(2 * pause);
    }
    attempt().await
}

impl Destination {
    async fn send(
        &mut self,
        channel: &ChannelId,
        batch: &Batch,
        key: &str,
        retries: u32,
    ) -> Result<()> {
        let request = || {
            self.remote
                .request(Method::POST, &format!("/channel/{channel}/events"))
                .header("idempotency-key", key)
        };
        match retrying(retries, || {
            self.remote
                .send_with_headers::<Accepted>(request().body(batch.body.clone()))
        })
        .await
        {
            Ok((answer, headers)) => {
                self.accepted += answer.accepted as u64;
                if headers.contains_key("idempotent-replayed") {
                    self.repeated += answer.accepted as u64;
                }
                for skipped in &answer.skipped {
                    *self.skipped.entry(skipped.reason.name()).or_default() += 1;
                }
            }
            // A last batch of one event is refused where a longer one would have skipped it.
            Err(error)
                if error
                    .downcast_ref()
                    .is_some_and(|refused: &Refused| refused.status_code == 469) =>
            {
                *self
                    .skipped
                    .entry(SkipReason::Targeting.name())
                    .or_default() += 1;
            }
            Err(error) => return Err(error.context(self.remote.url.to_string())),
        }
        Ok(())
    }

    /// One line on what the sentry has done with a file of `total` events.
    fn summary(&self, total: u64) -> String {
        let mut line = format!("{}: {} accepted", self.remote.url, self.accepted);
        if self.repeated > 0 {
            line += &format!(" ({} in an earlier run, and not paid again)", self.repeated);
        }
        let skipped: u64 = self.skipped.values().sum();
        line += &format!(", {skipped} skipped");
        if !self.skipped.is_empty() {
            let reasons: Vec<String> = self
                .skipped
                .iter()
                .map(|(reason, count)| format!("{count} {reason}"))
                .collect();
            line += &format!(" ({})", reasons.join(", "));
        }
        let unconfirmed = total.saturating_sub(self.accepted + skipped);
        if unconfirmed > 0 {
            line += &format!(", {unconfirmed} not confirmed");
        }
        line
    }
}

const BATCH_BYTES: usize = 127 << 10;

struct Batch {
    body: String,
    count: u64,
}

fn each_event(spool: &Spool) -> impl Iterator<Item = Result<String>> {
    spool.rows().flat_map(|row| {
        let (json, count) = row
            .as_ref()
            .map_or((String::new(), 0), |row| (row.json.clone(), row.count));
        std::iter::repeat_n(json, count as usize)
            .map(Ok)
            .chain(row.err().map(Err))
    })
}

fn batches(spool: &Spool) -> Result<impl Iterator<Item = Result<Batch>>> {
    let mut events = each_event(spool).peekable();
    Ok(std::iter::from_fn(move || {
        let mut list = String::new();
        let mut count = 0;
        while let Some(event) = events.next_if(|event| {
            count == 0
                || event
                    .as_ref()
                    .is_ok_and(|json| list.len() + json.len() < BATCH_BYTES)
        }) {
            match event {
                Ok(json) => list.extend([if count == 0 { "" } else { "," }, &json]),
                Err(error) => return Some(Err(error)),
            }
            count += 1;
        }
        (count > 0).then(|| {
            Ok(Batch {
                body: format!(r#"{{"events":[{list}]}}"#),
                count,
            })
        })
    }))
}
