//! Remembering clicks, within each channel's share of `limits.max_clicks`.

use crate::model::click::{Click, ClickKey};
use crate::runtime::room::fits;
use crate::store::{ChannelNo, Stored, Tx};

/// The clicks of one channel in one fold, in the order in which they were accepted.
pub type NewClicks = Vec<(ClickKey, Box<Click>)>;

/// Stores one fold's clicks. The first click with an id keeps it. One that its channel's share has no room for has been
/// paid all the same, and only its conversion is lost.
pub fn remember(
    tx: &mut Tx<'_>,
    capacity: usize,
    by_channel: &[(ChannelNo, NewClicks)],
) -> Stored<()> {
    if by_channel.is_empty() {
        return Ok(());
    }
    let counts = tx.click_counts()?;
    let mut used: usize = counts.values().sum();
    for (channel, clicks) in by_channel {
        let held = counts.get(channel).copied().unwrap_or(0);
        let mut added = 0;
        for (key, click) in clicks {
            if !fits(capacity, used + added, held + added, 1) {
                tracing::warn!(
                    "channel number {channel} has used its share of limits.max_clicks, so its new clicks cannot convert"
                );
                break;
            }
            added += usize::from(tx.add_click(*channel, *key, click)?);
        }
        if added > 0 {
            tx.count_clicks(*channel, added)?;
        }
        used += added;
    }
    Ok(())
}
