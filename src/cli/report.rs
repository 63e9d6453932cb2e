//! `tollgate report`

use anyhow::Result;
use serde::Deserialize;

use super::access::Target;
use super::output::{self, Format};
use crate::analytics::earnings::EarningsRow;
use crate::model::channel::ChannelId;

const GROUPINGS: [&str; 6] = [
    "publisher",
    "hostname",
    "country",
    "adUnit",
    "adSlot",
    "day",
];

/// The flags of `tollgate report`.
#[derive(clap::Args)]
pub struct Args {
    /// The channel's id
    #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
    channel: ChannelId,
    /// What each row is for
    #[arg(long, default_value = "publisher", value_parser = GROUPINGS)]
    by: String,
    /// Amounts are in the asset's smallest unit in every format
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Only from this time, as ISO 8601 or in milliseconds
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// Only before this time
    #[arg(long, value_name = "TIME")]
    end: Option<String>,
    #[command(flatten)]
    target: Target,
}

pub async fn run(args: &Args) -> Result<()> {
    #[derive(Deserialize)]
    struct Earnings {
        rows: Vec<EarningsRow>,
    }
    let given = [
        ("by", Some(&args.by)),
        ("start", args.start.as_ref()),
        ("end", args.end.as_ref()),
    ];
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(
            given
                .iter()
                .filter_map(|(name, value)| Some((name, (*value)?))),
        )
        .finish();
    let Earnings { rows } = args
        .target
        .connect()
        .await?
        .get(&format!("/channel/{}/earnings?{query}", args.channel))
        .await?;
    let header = [&*args.by, "impressions", "clicks", "events", "earned"];
    let cells = |row: &EarningsRow| {
        [
            row.name.clone(),
            row.impressions.to_string(),
            row.clicks.to_string(),
            row.events.to_string(),
            row.earned.to_string(),
        ]
    };
    match args.format {
        Format::Table => output::print_table(header, rows.iter().map(cells)),
        Format::Json => {
            let object = |row: &EarningsRow| {
                serde_json::json!({
                    &args.by: row.name,
                    "impressions": row.impressions,
                    "clicks": row.clicks,
                    "events": row.events,
                    "earned": row.earned,
                })
            };
            output::print(format_args!(
                "{:#}",
                rows.iter().map(object).collect::<serde_json::Value>()
            ))
        }
        Format::Csv => {
            output::print(header.join(","))?;
            for row in &rows {
                output::print(cells(row).map(|cell| output::csv_cell(&cell)).join(","))?;
            }
            Ok(())
        }
    }
}
