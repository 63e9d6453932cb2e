//! The rows of a statement in JSON or in CSV, each checked by itself.

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::checksum::Checksum;
use super::earned::{ByChannel, EarnerAsset, MAX_CELL_CHARACTERS, parse_channels_cell};
use crate::formats::delimited::{DELIMITERS, reader};
use crate::model::amount::Amount;
use crate::model::asset::{Assets, Units};
use crate::model::identity::Identity;
use crate::model::vocabulary::plain;

/// A row that is as it was printed, as far as it can tell.
pub struct Row {
    pub account: EarnerAsset,
    pub channels: ByChannel,
    /// Statements that were printed before there were checksums have none.
    pub checksum: Option<Checksum>,
}

/// The places of the columns that are read.
struct Header {
    earner: usize,
    asset: usize,
    channels: usize,
    earned: Option<usize>,
    checksum: Option<usize>,
}

pub fn is_header(cells: &[&str]) -> bool {
    Header::of(cells).is_some()
}

pub fn from_json(text: &str, assets: &Assets) -> Result<Vec<Row>> {
    #[derive(Deserialize)]
    struct Item {
        earner: Identity,
        asset: Identity,
        channels: ByChannel,
        #[serde(default)]
        earned: String,
        #[serde(default)]
        checksum: String,
    }
    let mut rows = Vec::new();
    for item in serde_json::from_str::<Vec<Item>>(text)? {
        let row = Row::new(
            (item.earner, item.asset),
            item.channels,
            &item.earned,
            &item.checksum,
            assets,
        );
        rows.push(row.with_context(|| format!("the row of {}", item.earner.checksummed()))?);
    }
    Ok(rows)
}

pub fn from_csv(text: &str, assets: &Assets) -> Result<Vec<Row>> {
    let (delimiter, header) = DELIMITERS
        .into_iter()
        .find_map(|delimiter| Some((delimiter, Header::find(text, delimiter)?)))
        .context("it is not a statement that --format csv or --format json printed")?;
    let mut rows = Vec::new();
    // A sorted sheet may have its header anywhere, so the rows above it are read too.
    for record in reader(delimiter, text.as_bytes()).into_records() {
        let record = record?;
        let line = record.position().map_or(0, csv::Position::line);
        let cells = Vec::from_iter(record.iter().map(|cell| cell.trim().trim_matches('"')));
        rows.extend(
            header
                .read(&cells, assets)
                .with_context(|| format!("line {line}"))?,
        );
    }
    ensure!(
        !rows.is_empty() || header.checksum.is_none(),
        "all of its rows are missing"
    );
    Ok(rows)
}

impl Header {
    /// Finds the header, wherever sorting has put it. Of several it takes the first that has a checksum.
    fn find(text: &str, delimiter: u8) -> Option<Self> {
        let lines = text
            .lines()
            .filter(|line| line.to_ascii_lowercase().contains("channels"));
        let headers =
            lines.filter_map(|line| Self::of(&Vec::from_iter(line.split(char::from(delimiter)))));
        headers.min_by_key(|header| header.checksum.is_none())
    }

    fn of(cells: &[&str]) -> Option<Self> {
        let place = |name| cells.iter().position(|cell| plain(cell) == name);
        Some(Self {
            earner: place("earner")?,
            asset: place("asset")?,
            channels: place("channels")?,
            earned: place("earned"),
            checksum: place("checksum"),
        })
    }

    /// Reads a row, or returns `None` for a header, a title, a total or a note.
    fn read(&self, cells: &[&str], assets: &Assets) -> Result<Option<Row>> {
        let cell = |place: Option<usize>| {
            place
                .and_then(|place| cells.get(place))
                .copied()
                .unwrap_or_default()
        };
        let [earner, asset, channels] =
            [self.earner, self.asset, self.channels].map(|place| cell(Some(place)));
        let parsed = parse_channels_cell(channels);
        // A row whose cells have slipped sideways is no note.
        let has_pairs = || {
            cells
                .iter()
                .any(|cell| cell.starts_with("0x") && parse_channels_cell(cell).is_ok())
        };
        // A note may begin with an earner too, if checksums would show a row that had lost all else.
        let may_be_note = earner.parse::<Identity>().is_err()
            || (self.checksum.is_some() && asset.parse::<Identity>().is_err());
        if may_be_note && parsed.is_err() && !has_pairs() {
            return Ok(None);
        }
        let account = (
            earner.parse().context("earner")?,
            asset.parse().context("asset")?,
        );
        let row = parsed.context("its channels cell is not as it was printed");
        let row = row.and_then(|parsed| {
            Row::new(
                account,
                parsed,
                cell(self.earned),
                cell(self.checksum),
                assets,
            )
        });
        // Trimming may have taken a space from the end of a cut cell, and an apostrophe may stand before it.
        let is_cut = match &row {
            Ok(row) => row.checksum.is_none() && channels.len() == MAX_CELL_CHARACTERS,
            Err(_) => channels.len().abs_diff(MAX_CELL_CHARACTERS) <= 1,
        };
        if is_cut {
            bail!("a spreadsheet has cut its channels cell at {MAX_CELL_CHARACTERS} characters");
        }
        row.map(Some)
    }
}

impl Row {
    fn new(
        account: EarnerAsset,
        channels: ByChannel,
        earned: &str,
        checksum: &str,
        assets: &Assets,
    ) -> Result<Self> {
        let mut row = Self {
            account,
            channels,
            checksum: None,
        };
        if checksum.is_empty() {
            row.check_against_earned(earned, assets)?;
            return Ok(row);
        }
        let checksum: Checksum = checksum
            .to_lowercase()
            .parse()
            .context("its checksum is not as it was printed")?;
        ensure!(
            checksum == checksum.statement.for_row(&account, &row.channels),
            "its earner, asset or channels have changed since it was printed"
        );
        row.checksum = Some(checksum);
        Ok(row)
    }

    /// Fails if the channels add up to less than the `earned` cell, however a spreadsheet may have rounded that.
    fn check_against_earned(&self, earned: &str, assets: &Assets) -> Result<()> {
        let asset = assets.get(self.account.1);
        let sum: Amount = self.channels.values().sum();
        let mut readings = readings_of(earned).peekable();
        ensure!(
            readings.peek().is_none()
                || readings.any(|earned| earned.may_be_rounded_from_at_most(&sum, &asset)),
            "its channels add up to {}, which is less than the {earned:.40} under earned; if the asset's decimals have changed since, empty that column",
            asset.show(&sum)
        );
        Ok(())
    }
}

/// Returns the numbers that a cell may stand for, if a point or a comma marks its decimals.
fn readings_of(cell: &str) -> impl Iterator<Item = Units> {
    // A number with an exponent has too few digits to tell anything.
    let cell = if cell.contains(['E', 'e']) && cell.contains(['-', '+']) {
        ""
    } else {
        cell
    };
    ['.', ','].into_iter().filter_map(move |mark| {
        let (whole, fraction) = cell.rsplit_once(mark).unwrap_or((cell, ""));
        if fraction.contains(['.', ',']) {
            return None;
        }
        let [whole, fraction] = [whole, fraction]
            .map(|part| String::from_iter(part.matches(|one: char| one.is_ascii_digit())));
        format!("{whole}.{fraction}").parse().ok()
    })
}
