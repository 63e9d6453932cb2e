//! Freeing what channels hold once they are over.

use std::collections::HashSet;
use std::sync::Arc;

use super::channels::Channels;
use crate::admission::limiter::LocalWindows;

/// Gives the windows of channels that are over back to the others.
pub struct Retirement {
    pub channels: Arc<Channels>,
    pub windows: Arc<LocalWindows>,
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
    }
}
