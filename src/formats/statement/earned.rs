//! What a statement carries over to the next.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;

/// The most characters that Excel keeps of a cell.
pub const MAX_CELL_CHARACTERS: usize = 32_767;

/// An earner and an asset.
pub type EarnerAsset = (Identity, Identity);
/// All that an earner has ever earned in one asset, on each channel. Channels are kept apart so that pruning one does not lower what
/// is owed from the others.
pub type ByChannel = BTreeMap<ChannelId, Amount>;
/// All that every earner has ever earned in each asset.
pub type Earned = BTreeMap<EarnerAsset, ByChannel>;

/// Raises the figure for a channel to `amount`, unless it is higher already.
pub fn raise(channels: &mut ByChannel, id: &ChannelId, amount: &Amount) {
    let known = channels.entry(id.clone()).or_default();
    *known = amount.max(known).clone();
}

/// Formats the `channels` cell of a CSV statement as `id:amount` pairs. A spreadsheet leaves such text
/// unchanged, whereas it would round a plain number.
pub fn channels_cell(channels: &ByChannel) -> String {
    let pairs = channels.iter().map(|(id, amount)| format!("{id}:{amount}"));
    Vec::from_iter(pairs).join(" ")
}

pub fn parse_channels_cell(cell: &str) -> Result<ByChannel> {
    let mut channels = ByChannel::new();
    // An id that begins with a hyphen is written behind an apostrophe.
    for pair in cell.trim_start_matches('\'').split_whitespace() {
        let (id, amount) = pair
            .split_once(':')
            .context("it must hold ID:AMOUNT pairs")?;
        channels.insert(id.parse()?, Amount::parse_sum(amount)?);
    }
    anyhow::ensure!(!channels.is_empty(), "it is empty");
    Ok(channels)
}
