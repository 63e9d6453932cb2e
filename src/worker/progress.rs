//! How the signing of one channel is going, for the metrics.

use std::collections::VecDeque;

use crate::model::amount::Amount;
use crate::model::health::Permille;
use crate::model::time::UnixMs;

const MAX_UNSIGNED_STEPS: usize = 16;

/// How the signing of one channel was going after its last step.
#[derive(Clone, Default)]
pub struct SigningProgress {
    /// The totals that the books have reached but no approved state has, oldest first. Each comes with the time of the
    /// first earnings that it added.
    unsigned: VecDeque<(Amount, UnixMs)>,
    /// The health of the last state that this worker approved.
    pub health: Option<Permille>,
    /// Whether the follower's latest answer is a rejection, or calls the state unhealthy.
    pub is_unhealthy: bool,
    pub is_undelivered: bool,
    pub is_behind: bool,
    pub is_failing: bool,
}

impl SigningProgress {
    /// Returns the value that is reported for a channel which cannot be worked on.
    pub fn failing() -> Self {
        Self {
            is_failing: true,
            ..Self::default()
        }
    }

    /// Records that the books have reached `total`, through earnings of which the first were made at `since`.
    pub fn note_earnings(&mut self, total: &Amount, since: UnixMs) {
        let is_full = self.unsigned.len() >= MAX_UNSIGNED_STEPS;
        match self.unsigned.back_mut() {
            Some((last, _)) if *last >= *total => {}
            Some((last, _)) if is_full => *last = total.clone(),
            _ => self.unsigned.push_back((total.clone(), since)),
        }
    }

    pub fn note_approved(&mut self, total: &Amount) {
        self.unsigned.retain(|(reached, _)| reached > total);
    }

    /// Returns the time of the oldest earnings that are in no approved state.
    pub fn unsigned_since(&self) -> Option<UnixMs> {
        self.unsigned.front().map(|(_, since)| *since)
    }
}
