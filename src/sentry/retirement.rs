//! Freeing what channels hold once they are over.

use std::sync::Arc;

use super::channels::Channels;
use crate::admission::limiter::LocalWindows;
use crate::runtime::clock::Clock;
use crate::store::ChannelNo;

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
        // that was registered before is in the list below unless it is pruned.
        let mut ended = self.windows.holders();
        ended.remove(&ChannelNo::OPERATOR);
        let now = self.clock.now();
        for channel in self.channels.matching(|_| true) {
            if !channel.is_over(now) {
                ended.remove(&channel.no);
                continue;
            }
            channel.lock().earners = None;
            if channel.is_long_expired(now) {
                channel.filters.unload();
            }
        }
        for channel in ended {
            self.windows.end_channel(channel);
        }
    }
}
