//! How slots have taken to a campaign, which tells why it is behind.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Counts of the replies that were written while a campaign was on offer.
#[derive(Default)]
pub struct Interest {
    refused: AtomicU64,
    fitted: AtomicU64,
    won: AtomicU64,
}

impl Interest {
    /// Counts a slot that the campaign would have filled, but for its publisher's settings.
    pub fn count_refused(&self) {
        self.refused.fetch_add(1, Relaxed);
    }

    /// Counts a slot that the campaign could fill.
    pub fn count_fitted(&self) {
        self.fitted.fetch_add(1, Relaxed);
    }

    /// Counts a slot in which no campaign came before this one.
    pub fn count_won(&self) {
        self.won.fetch_add(1, Relaxed);
    }

    /// Returns the likeliest reason why a campaign that is on offer spends too little. The counts say little of what it
    /// has lacked from before it was last offered again.
    pub(super) fn why_behind(&self, is_from_before: bool) -> &'static str {
        let [refused, fitted, won] =
            [&self.refused, &self.fitted, &self.won].map(|count| count.load(Relaxed));
        if refused > fitted {
            "publishers' blocks and floors keep it out of most slots that it fits"
        } else if is_from_before {
            "it was paused, held or out of service, or had too few visitors before that, so what is left is spread over the time that is left"
        } else if fitted == 0 {
            "no visitor has come lately to a slot that fits its ads, sites, keywords and countries"
        } else if won < fitted.div_ceil(2) {
            "other campaigns are expected to pay more in most slots that it fits"
        } else {
            "it comes first where it fits, but too few visitors there see its ads, or click them"
        }
    }
}
