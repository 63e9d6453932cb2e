//! Freeing the memory of channels that will pay for no more events.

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
    /// Makes one pass over all channels. This function blocks.
    pub fn run(&self) {
        // The channels that hold windows are read before the list of channels. A channel registered after this point is
        // then not in `ended`, and one registered before it is in the list below unless it has been pruned.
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
