//! `tollgate networks`

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use reqwest::redirect::Policy;

use super::access::Targets;
use super::output;
use crate::admission::filters::{FeedReader, MAX_FEED_BYTES};
use crate::client::SentryClient;
use crate::formats::text_file;
use crate::model::network_name::NetworkName;
use crate::model::url::HttpUrl;
use crate::net::outbound;
use crate::runtime::clock::Clock;

const FETCH_TIMEOUT: Duration = Duration::from_secs(120);
const MAX_REDIRECTS: usize = 5;

/// The subcommands of `tollgate networks`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Store the networks of these feeds as one list, which filters can then name as @NAME
    Set {
        name: NetworkName,
        /// A list with an entry on each line, a geofeed, or the JSON of AWS, Google Cloud, Azure or Spamhaus
        #[arg(required = true, value_name = "FILE_OR_URL")]
        feeds: Vec<String>,
        #[command(flatten)]
        targets: Targets,
    },
    /// Show each list's size, age and digest, which is the same wherever the list is
    List {
        #[command(flatten)]
        targets: Targets,
    },
    /// Remove a list that no filter names
    #[command(alias = "delete", alias = "rm")]
    Remove {
        name: NetworkName,
        #[command(flatten)]
        targets: Targets,
    },
}

pub async fn run(command: &Command) -> Result<()> {
    match command {
        Command::Set {
            name,
            feeds,
            targets,
        } => set(name, feeds, targets).await,
        Command::List { targets } => list(targets).await,
        Command::Remove { name, targets } => {
            let remove = async |sentry: &SentryClient| {
                sentry.remove_network(name).await?;
                Ok("removed")
            };
            output::print_outcome(&targets.connect().await?.on_each(remove).await)
        }
    }
}

async fn set(name: &NetworkName, feeds: &[String], targets: &Targets) -> Result<()> {
    let mut reader = FeedReader::new(true);
    for feed in feeds {
        // A URL is shown without its query, which may hold a key.
        let (source, text) = if let Ok(url) = feed.parse::<HttpUrl>() {
            let cannot_fetch = || format!("cannot fetch {url}");
            let text = fetch(&url).await.with_context(cannot_fetch)?;
            (url.to_string(), text)
        } else {
            let text = text_file::read(Path::new(feed), MAX_FEED_BYTES)?;
            (feed.clone(), text.into_bytes())
        };
        reader
            .read(&text)
            .with_context(|| format!("{source} cannot be used, so the list is as it was"))?;
    }
    let entries = Bytes::from(reader.finish().to_lines());
    let store = async |sentry: &SentryClient| {
        let list = sentry.set_network(name, entries.clone()).await?;
        let (size, digest) = (list.size, list.digest);
        Ok(format!("@{name} has {size} entries, digest {digest:.16}"))
    };
    output::print_outcome(&targets.connect().await?.on_each(store).await)
}

async fn fetch(url: &HttpUrl) -> Result<Vec<u8>> {
    let builder = outbound::builder_for(FETCH_TIMEOUT, url)?;
    let client = builder.redirect(Policy::limited(MAX_REDIRECTS)).build()?;
    let request = client.get(url.0.clone());
    let reply = request.send().await.map_err(reqwest::Error::without_url)?;
    let status = reply.status();
    ensure!(status.is_success(), "it answered {status}");
    outbound::read_body(reply, MAX_FEED_BYTES).await
}

async fn list(targets: &Targets) -> Result<()> {
    let now = Clock::system().now();
    let mut rows = Vec::new();
    let mut versions = BTreeSet::new();
    for sentry in targets.connect().await?.iter() {
        let mut version = Vec::new();
        for list in sentry.networks().await?.networks {
            rows.push([
                list.name.to_string(),
                list.size.to_string(),
                age(list.updated.until(now)),
                format!("{:.16}", list.digest),
                sentry.url().to_string(),
            ]);
            version.push((list.name, list.digest));
        }
        versions.insert(version);
    }
    rows.sort_by(|one, other| one[0].cmp(&other[0]));
    output::print_table(["NAME", "SIZE", "AGE", "DIGEST", "SENTRY"], rows)?;
    if versions.len() > 1 {
        output::warn("the sentries' lists differ");
    }
    Ok(())
}

fn age(since: Duration) -> String {
    match since.as_secs() / 60 {
        minutes @ ..120 => format!("{minutes}m"),
        minutes @ ..2_880 => format!("{}h", minutes / 60),
        minutes => format!("{}d", minutes / 1_440),
    }
}
