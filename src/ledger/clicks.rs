//! Remembering clicks, within each channel's share of `limits.max_clicks`.

use std::collections::HashSet;

use crate::model::click::{Click, ClickKey};
use crate::runtime::room::fits;
use crate::store::{ChannelNo, Stored, Tx};

/// The clicks of one channel in one fold, in the order in which they were accepted.
pub struct NewClicks<'a> {
    pub no: ChannelNo,
    pub id: &'a str,
    pub clicks: Vec<(ClickKey, Box<Click>)>,
}

/// The room for remembered clicks.
pub struct ClickRoom {
    capacity: usize,
    /// The channels that this process has warned of.
    warned: HashSet<ChannelNo>,
}

impl ClickRoom {
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            warned: HashSet::new(),
        }
    }

    /// Stores one fold's clicks. The first click with an id keeps it. One that its channel's share has no room for has
    /// been paid all the same, and only its conversion is lost.
    pub fn remember(&mut self, tx: &mut Tx<'_>, by_channel: &[NewClicks<'_>]) -> Stored<()> {
        if by_channel.is_empty() {
            return Ok(());
        }
        let counts = tx.click_counts()?;
        let mut used: usize = counts.values().sum();
        for NewClicks { no, id, clicks } in by_channel {
            let held = counts.get(no).copied().unwrap_or(0);
            let mut added = 0;
            for (key, click) in clicks {
                if fits(self.capacity, used + added, held + added, 1) {
                    added += usize::from(tx.add_click(*no, *key, click)?);
                } else if self.warned.insert(*no) {
                    tracing::warn!(
                        "channel {id} has used its share of limits.max_clicks, so its new clicks cannot convert"
                    );
                }
            }
            if added > 0 {
                tx.count_clicks(*no, added)?;
            }
            used += added;
        }
        Ok(())
    }
}
