//! `tollgate report`

use std::cmp::Reverse;

use anyhow::Result;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::access::Target;
use super::output::{self, Format};
use crate::client::SentryClient;
use crate::model::amount::Amount;
use crate::model::asset::Asset;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::reply::EarningsRow;

const GROUPINGS: [&str; 7] = [
    "publisher",
    "hostname",
    "country",
    "adUnit",
    "adSlot",
    "day",
    "channel",
];

/// The groupings whose rows a closed network names for people.
const LABELLED: [&str; 3] = ["publisher", "day", "channel"];

/// The columns that follow all others in a report that has a conversion.
const CONVERSION_COLUMNS: [&str; 4] = [
    "conversions",
    "conversionRate",
    "costPerConversion",
    "worth",
];

/// The flags of `tollgate report`.
#[derive(clap::Args)]
pub struct Args {
    /// A channel's id; may repeat [default: all that the caller oversees or earns from]
    #[arg(
        long,
        value_name = "ID",
        env = "TOLLGATE_CHANNEL",
        value_delimiter = ','
    )]
    channel: Vec<ChannelId>,
    /// What each row is for
    #[arg(long, default_value = "publisher", value_parser = GROUPINGS)]
    by: String,
    /// Amounts are in the asset's smallest unit in every format, but with --units
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Give amounts in the asset's own units, such as 2.5
    #[arg(long)]
    units: bool,
    /// Only from this time, as ISO 8601 or in milliseconds
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// Only before this time
    #[arg(long, value_name = "TIME")]
    end: Option<String>,
    #[command(flatten)]
    target: Target,
}

/// The earnings of one publisher, day or other group in one asset. Amounts of different assets are never added.
struct Row {
    earnings: EarningsRow,
    /// The asset of the earnings, or `None` if the report has no column for it.
    asset: Option<Asset>,
}

pub async fn run(args: &Args) -> Result<()> {
    let sentry = args.target.connect().await?;
    let mut channels = IndexSet::<ChannelId>::from_iter(args.channel.iter().cloned());
    if channels.is_empty() {
        channels = own_channels(&sentry).await?;
    }
    let limits = sentry.limits().await?;
    let shows_asset = args.channel.len() != 1 || args.units;
    let mut rows: IndexMap<(String, Option<Identity>), Row> = IndexMap::new();
    for id in &channels {
        let mut asset = None;
        if shows_asset {
            asset = Some(limits.assets.get(sentry.summary(id).await?.asset));
        }
        let (start, end) = (args.start.as_deref(), args.end.as_deref());
        let address = asset.as_ref().map(|asset| asset.address);
        for earnings in sentry.earnings_by(id, &args.by, start, end).await? {
            let key = (earnings.name.clone(), address);
            if let Some(row) = rows.get_mut(&key) {
                row.earnings.add(&earnings);
            } else {
                let asset = asset.clone();
                rows.insert(key, Row { earnings, asset });
            }
        }
    }
    if args.by == "day" {
        rows.sort_by(|(one, _), _, (other, _), _| one.cmp(other));
    } else {
        rows.sort_by_cached_key(|(_, asset), row| (*asset, Reverse(row.earnings.earned.clone())));
    }
    let rows: Vec<Row> = rows.into_values().collect();
    let shows_names = limits.network.is_some() && LABELLED.contains(&args.by.as_str());
    args.print(&rows, shows_asset, shows_names)
}

async fn own_channels(sentry: &SentryClient) -> Result<IndexSet<ChannelId>> {
    const MAX_LISTED: usize = 1_000;
    let overview = sentry.overview().await?;
    if overview.channels.len().max(overview.publishing.len()) >= MAX_LISTED {
        output::warn(format!(
            "the sentry lists only {MAX_LISTED} channels: name others with --channel"
        ));
    }
    let mut ids = IndexSet::from_iter(overview.channels.into_iter().map(|summary| summary.id));
    ids.extend(overview.publishing.into_iter().map(|one| one.channel.id));
    Ok(ids)
}

impl Args {
    fn print(&self, rows: &[Row], shows_asset: bool, shows_names: bool) -> Result<()> {
        let mut header = vec![&*self.by, "impressions", "clicks", "events", "earned"];
        if shows_asset {
            header.push("asset");
        }
        if shows_names {
            header.push("name");
        }
        let shows_conversions = rows.iter().any(|row| row.earnings.conversions > 0);
        if shows_conversions {
            header.extend(CONVERSION_COLUMNS);
        }
        let rows = rows.iter().map(|row| {
            let mut cells = self.cells(row, shows_names);
            if shows_conversions {
                cells.extend(self.conversion_cells(row));
            }
            cells
        });
        output::print_rows(self.format, &header, rows)
    }

    fn cells(&self, Row { earnings, asset }: &Row, shows_names: bool) -> Vec<Value> {
        let mut cells = vec![
            json!(earnings.name),
            json!(earnings.impressions),
            json!(earnings.clicks),
            json!(earnings.events),
            json!(self.amount(&earnings.earned, asset.as_ref())),
        ];
        cells.extend(asset.as_ref().map(|asset| json!(asset.name())));
        if shows_names {
            cells.push(json!(earnings.label.as_deref().unwrap_or_default()));
        }
        cells
    }

    /// Returns the cells under [`CONVERSION_COLUMNS`]. One whose figure does not exist is empty.
    fn conversion_cells(&self, Row { earnings, asset }: &Row) -> [Value; 4] {
        let text =
            |amount: Option<Amount>| amount.map(|amount| self.amount(&amount, asset.as_ref()));
        [
            json!(earnings.conversions),
            json!(earnings.conversion_rate().unwrap_or_default()),
            json!(text(earnings.cost_per_conversion()).unwrap_or_default()),
            json!(text(earnings.worth.clone()).unwrap_or_default()),
        ]
    }

    fn amount(&self, amount: &Amount, asset: Option<&Asset>) -> String {
        match asset {
            Some(asset) if self.units => amount.in_units(asset.decimals),
            _ => amount.to_string(),
        }
    }
}
