//! What one sentry has answered to a file.

use std::collections::BTreeMap;
use std::fmt;

use super::history::Progress;
use crate::client::Receipt;
use crate::model::event::SkipReason;

/// The sum of a sentry's answers, in this run and in earlier runs of the same file.
#[derive(Default)]
pub struct Answers {
    pub batches: u32,
    accepted: u64,
    skipped: BTreeMap<&'static str, u64>,
    accepted_earlier: u64,
    pub skipped_earlier: u64,
    unconfirmed: u64,
    /// Whether the sentry has taken events without saying which it skipped, as an AdEx sentry does.
    hides_skips: bool,
}

impl Answers {
    /// Starts from the answers to earlier runs. `left` is the number of events that are still to be sent. The
    /// sentry does not remember why it skipped events, so those are counted under `reason`.
    pub fn resuming(earlier: Progress, left: u64, reason: SkipReason) -> Self {
        let mut skipped = BTreeMap::new();
        if earlier.skipped > 0 {
            skipped.insert(reason.name(), earlier.skipped);
        }
        Self {
            batches: earlier.batches,
            accepted: earlier.accepted,
            skipped,
            accepted_earlier: earlier.accepted,
            skipped_earlier: earlier.skipped,
            unconfirmed: left,
            hides_skips: false,
        }
    }

    /// Adds the answer to a batch of this many events.
    pub fn add(&mut self, events: u64, answer: &Receipt) {
        let skipped_events = answer.skipped.as_deref().unwrap_or_default();
        let skipped = skipped_events.len() as u64;
        let accepted = events.saturating_sub(skipped);
        self.hides_skips |= answer.skipped.is_none();
        self.batches = self.batches.saturating_add(1);
        self.accepted = self.accepted.saturating_add(accepted);
        self.unconfirmed = self.unconfirmed.saturating_sub(events);
        for event in skipped_events {
            *self.skipped.entry(event.reason.name()).or_default() += 1;
        }
        if answer.is_replay {
            self.accepted_earlier = self.accepted_earlier.saturating_add(accepted);
            self.skipped_earlier += skipped;
        }
    }

    /// Whether two sentries have left the same number of events unpaid, whatever each had been sent before. Skipped
    /// events count only if both sentries report them.
    pub fn agree_with(&self, other: &Self) -> bool {
        if self.hides_skips || other.hides_skips {
            return self.unconfirmed == other.unconfirmed;
        }
        self.skipped_count() + self.unconfirmed == other.skipped_count() + other.unconfirmed
    }

    fn skipped_count(&self) -> u64 {
        self.skipped.values().sum()
    }
}

impl fmt::Display for Answers {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} accepted", self.accepted)?;
        if self.accepted_earlier > 0 {
            let earlier = self.accepted_earlier;
            write!(out, " ({earlier} in an earlier run, and not paid again)")?;
        }
        if self.hides_skips {
            out.write_str(" (an AdEx sentry does not say which of them it skipped)")?;
        } else {
            write!(out, ", {} skipped", self.skipped_count())?;
        }
        if !self.hides_skips && !self.skipped.is_empty() {
            let mut reasons = Vec::new();
            for (reason, count) in &self.skipped {
                reasons.push(format!("{count} {reason}"));
            }
            write!(out, " ({})", reasons.join(", "))?;
        }
        if self.unconfirmed > 0 {
            write!(out, ", {} not confirmed", self.unconfirmed)?;
        }
        Ok(())
    }
}
