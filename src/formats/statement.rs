//! Reading back a statement that `tollgate payouts` printed, so that the next statement can continue from it.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::{delimited, text_file};
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::vocabulary::plain;

const MAX_BYTES: usize = 1 << 30;

/// Total earnings, keyed by earner and asset, and then by channel. Channels are kept apart so that
/// pruning one does not lower what is owed from the others.
pub type Earned = BTreeMap<(Identity, Identity), BTreeMap<ChannelId, Amount>>;

/// Reads a statement in JSON or in CSV.
pub fn read(path: &Path) -> Result<Earned> {
    let text = text_file::read(path, MAX_BYTES)?;
    let earned = if text.trim_start().starts_with('[') {
        from_json(&text)
    } else {
        from_csv(&text)
    };
    earned.with_context(|| path.display().to_string())
}

/// Formats the `channels` cell of a CSV statement as `id:amount` pairs. A spreadsheet leaves such text
/// unchanged, whereas it would round a plain number.
pub fn channels_cell(channels: &BTreeMap<ChannelId, Amount>) -> String {
    channels
        .iter()
        .map(|(id, amount)| format!("{id}:{amount}"))
        .collect::<Vec<_>>()
        .join(" ")
}

fn from_json(text: &str) -> Result<Earned> {
    #[derive(Deserialize)]
    struct Row {
        earner: Identity,
        asset: Identity,
        channels: BTreeMap<ChannelId, Amount>,
    }
    let rows: Vec<Row> = serde_json::from_str(text)?;
    Ok(rows
        .into_iter()
        .map(|row| ((row.earner, row.asset), row.channels))
        .collect())
}

fn from_csv(text: &str) -> Result<Earned> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let header = |delimiter: char| {
        text.lines().enumerate().find_map(|(above, line)| {
            let place = |name| line.split(delimiter).position(|cell| plain(cell) == name);
            let places = [place("earner")?, place("asset")?, place("channels")?];
            Some((delimiter, above, places))
        })
    };
    let (delimiter, above, places) = [',', ';', '\t']
        .into_iter()
        .find_map(header)
        .context("it is not a statement that --format csv or --format json printed")?;
    let rows = text
        .splitn(above + 2, '\n')
        .nth(above + 1)
        .unwrap_or_default();
    let mut reader = delimited::reader(delimiter as u8, rows.as_bytes());
    let mut earned = Earned::new();
    for record in reader.records() {
        let record = record?;
        let cells = places.map(|place| record.get(place).unwrap_or_default().trim());
        if cells != [""; 3] {
            let line = record.position().map_or(0, csv::Position::line) as usize + above + 1;
            add_row(&mut earned, cells).with_context(|| format!("line {line}"))?;
        }
    }
    Ok(earned)
}

fn add_row(earned: &mut Earned, [earner, asset, channels]: [&str; 3]) -> Result<()> {
    let key = (
        earner.parse().context("earner")?,
        asset.parse().context("asset")?,
    );
    // An id that begins with a hyphen is written behind an apostrophe.
    for entry in channels.trim_start_matches('\'').split(' ') {
        let (id, amount) = entry
            .split_once(':')
            .context("its channels cell must hold ID:AMOUNT pairs, as it was printed")?;
        earned
            .entry(key)
            .or_default()
            .insert(id.parse()?, Amount::parse_sum(amount)?);
    }
    Ok(())
}
