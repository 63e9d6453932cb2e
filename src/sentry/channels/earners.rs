//! The cap on the number of a channel's earners. A worker's messages list every earner, and must fit in one request.

use std::collections::HashSet;

use crate::admission::Rejection;
use crate::model::channel::{Channel, ChannelId};
use crate::model::earner::EarnerKey;
use crate::model::message::{MAX_MESSAGES_BYTES, MessageKind, earners_that_fit};

/// A warning is logged once a channel has used this many fifths of its cap.
const WARNING_FIFTHS: usize = 4;

/// The publishers that a channel has had events for.
pub struct Earners {
    channel: ChannelId,
    known: HashSet<EarnerKey, foldhash::fast::RandomState>,
    cap: usize,
}

/// The publisher of one payout.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Payee {
    pub key: EarnerKey,
    /// Whether the payout is 0.
    pub is_unpaid: bool,
}

impl Earners {
    /// Creates an empty set whose cap is `setting`. The cap is lower if the deposit has so many digits that a message
    /// with that many balances might not fit in a request.
    pub fn new(channel: &Channel, setting: usize) -> Self {
        let digits = channel.deposit.to_string().len();
        let fit = earners_that_fit(MessageKind::Accounting, MAX_MESSAGES_BYTES, digits);
        Self {
            channel: channel.id.clone(),
            known: HashSet::default(),
            cap: setting.min(fit),
        }
    }

    /// Returns the payees that are new, or an error if there is no room for all of them. Events that pay nothing cost
    /// their sender nothing, so they may add earners only until the cap is half full.
    pub fn newcomers(
        &self,
        payees: impl Iterator<Item = Payee>,
    ) -> Result<Vec<EarnerKey>, Rejection> {
        let mut new: Vec<Payee> = payees
            .filter(|payee| !self.known.contains(&payee.key))
            .collect();
        // A publisher's paid entry sorts before its unpaid one, so deduplication keeps the paid one.
        new.sort_unstable();
        new.dedup_by_key(|payee| payee.key);
        if !new.is_empty() && self.known.len() + new.len() > self.cap {
            return Err(Rejection::TooManyEarners(self.cap));
        }
        let unpaid = new.iter().filter(|payee| payee.is_unpaid).count();
        if unpaid > 0 && self.known.len() + unpaid > self.cap / 2 {
            return Err(Rejection::TooManyUnpaidEarners(self.cap / 2));
        }
        Ok(new.into_iter().map(|payee| payee.key).collect())
    }

    /// Adds these earners, and logs a warning when the count reaches half, four fifths or all of the cap.
    pub fn add(&mut self, keys: &[EarnerKey]) {
        if keys.is_empty() {
            return;
        }
        let before = self.known.len();
        self.known.extend(keys);
        let Self { channel, cap, .. } = &*self;
        let count = self.known.len();
        let has_reached = |mark: usize| before < mark && mark <= count;
        let consequence = if has_reached(*cap) {
            "it refuses events for new publishers"
        } else if has_reached(cap * WARNING_FIFTHS / 5) {
            "it is near its cap, where it will refuse events for new publishers"
        } else if has_reached(cap / 2) {
            "it refuses events that pay nothing for new publishers"
        } else {
            return;
        };
        tracing::warn!(
            "channel {channel} has {count} of the {cap} earners that limits.max_earners allows: {consequence}"
        );
    }

    pub fn count(&self) -> usize {
        self.known.len()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Map, Value, json};

    use super::*;
    use crate::model::message::parse_messages;
    use crate::testing::{channel, numbered};

    #[test]
    fn the_accounting_of_a_full_channel_fits_in_a_request() {
        for (digits, expected) in [(30, 100_000), (77, 67_092)] {
            let deposit = "9".repeat(digits);
            let mut document = channel("a", json!({}));
            document["depositAmount"] = json!(deposit);
            let cap =
                Earners::new(&Channel::parse_new(&document.to_string()).unwrap(), 100_000).cap;
            assert_eq!(cap, expected);
            // The three extra balances are those of the two validators and the creator.
            let balances: Map<String, Value> = (0..cap + 3)
                .map(|n| (numbered(n).to_string(), json!(deposit)))
                .collect();
            let accounting = json!({
                "type": "Accounting",
                "lastEvAggr": "2026-01-01T00:00:00.000Z",
                "balances": balances,
                "balancesBeforeFees": balances,
            });
            let body = json!({"messages": [accounting]}).to_string();
            assert!(body.len() <= MAX_MESSAGES_BYTES && parse_messages(&body).is_ok());
        }
    }
}
