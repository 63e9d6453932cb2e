//! Freeing what channels hold once they are over.

use std::collections::HashSet;
use std::sync::Arc;

use super::channels::Channels;
use crate::admission::limiter::LocalWindows;
use crate::runtime::clock::Clock;

/// Drops the windows and the earners of channels that are over, and the filters of expired ones.
pub struct Retirement {
    pub channels: Arc<Channels>,
    pub windows: Arc<LocalWindows>,
    pub clock: Clock,
}

impl Retirement {
    /// It blocks.
    pub fn run(&self) {
        // The holders first: a channel that is registered after this is not among them, and one
        // that was registered before is in the list below unless it is over.
        let holders: HashSet<_> = self.windows.holders();
        let paying = self.channels.paying();
        for channel in holders.difference(&paying) {
            self.windows.end_channel(*channel);
        }
        let now = self.clock.now();
        for channel in self.channels.matching(|channel| channel.is_over(now)) {
            channel.lock().earners = None;
            if channel.is_long_expired(now) {
                channel.filters.unload();
            }
        }
    }
}
