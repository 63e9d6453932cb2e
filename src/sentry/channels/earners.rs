//! The cap on a channel's earners. A worker's messages list them all, and must fit in a request.

use std::collections::HashSet;

use crate::admission::Rejection;
use crate::model::amount::Amount;
use crate::model::earner::EarnerKey;
use crate::model::message::{MAX_MESSAGES_BYTES, MessageKind, earners_that_fit};

/// The publishers that a channel has paid.
pub struct Earners {
    known: HashSet<EarnerKey, foldhash::fast::RandomState>,
    cap: usize,
}

impl Earners {
    /// The cap is `setting`, or less if balances can be so long that a message would not fit.
    pub fn new(setting: usize, deposit: &Amount) -> Self {
        let digits = deposit.to_string().len();
        let fit = earners_that_fit(MessageKind::Accounting, MAX_MESSAGES_BYTES, digits);
        Self {
            known: HashSet::default(),
            cap: setting.min(fit),
        }
    }

    /// Those of `keys` that are new, if there is room for them all.
    pub fn newcomers(
        &self,
        keys: impl Iterator<Item = EarnerKey>,
    ) -> Result<Vec<EarnerKey>, Rejection> {
        let mut new: Vec<_> = keys.filter(|key| !self.known.contains(key)).collect();
        new.sort_unstable();
        new.dedup();
        if !new.is_empty() && self.known.len() + new.len() > self.cap {
            return Err(Rejection::TooManyEarners(self.cap));
        }
        Ok(new)
    }

    pub fn add(&mut self, keys: &[EarnerKey]) {
        self.known.extend(keys);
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
    use crate::testing::numbered;

    #[test]
    fn the_accounting_of_a_full_channel_fits_in_a_request() {
        for (digits, expected) in [(30, 100_000), (77, 67_092)] {
            let deposit = "9".repeat(digits);
            let cap = Earners::new(100_000, &deposit.parse().unwrap()).cap;
            assert_eq!(cap, expected);
            // With the validators and the creator.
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
