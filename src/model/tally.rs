//! Counts and payouts, added up by event type and earner.

use std::ops::AddAssign;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::amount::Amount;
use super::event_type::CLOSE;
use super::identity::Identity;

/// A map that keeps its keys in insertion order.
pub type Ordered<K, V> = IndexMap<K, V, foldhash::fast::RandomState>;

/// A number of events, and what they paid.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sum {
    pub count: u64,
    pub paid: Amount,
}

impl AddAssign<&Sum> for Sum {
    fn add_assign(&mut self, other: &Sum) {
        self.count = self.count.saturating_add(other.count);
        self.paid += &other.paid;
    }
}

/// Sums by event type and earner. Keys stay in the order in which they were first accepted, because workers pay out in
/// key order until the deposit is used up.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally(Ordered<String, Ordered<Identity, Sum>>);

impl Tally {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of pairs of an event type and an earner.
    pub fn row_count(&self) -> usize {
        self.0.values().map(Ordered::len).sum()
    }

    /// Splits the tally into pieces of at most `max_rows` rows each, keeping the order of payment.
    pub fn split(self, max_rows: usize) -> Vec<Tally> {
        if self.row_count() <= max_rows {
            return vec![self];
        }
        let mut pieces = vec![Tally::default(); self.row_count().div_ceil(max_rows)];
        for (index, (event_type, earner, sum)) in self.rows().enumerate() {
            pieces[index / max_rows].add(event_type, earner, sum);
        }
        pieces
    }

    pub fn add(&mut self, event_type: &str, earner: Identity, sum: &Sum) {
        // The name is looked up first, because `entry` would allocate a copy of it for every row.
        let index = match self.0.get_index_of(event_type) {
            Some(index) => index,
            None => {
                let name = event_type.to_owned();
                self.0.insert_full(name, Ordered::default()).0
            }
        };
        *self.0[index].entry(earner).or_default() += sum;
    }

    pub fn merge(&mut self, later: &Tally) {
        for (event_type, earner, sum) in later.rows() {
            self.add(event_type, earner, sum);
        }
    }

    /// Iterates over the event types in the order of payment. `CLOSE` comes last, because its refund takes all that is
    /// left of the deposit.
    pub fn types(&self) -> impl Iterator<Item = (&str, &Ordered<Identity, Sum>)> {
        self.priced_types()
            .chain(self.0.get(CLOSE).map(|refund| (CLOSE, refund)))
    }

    pub fn priced_types(&self) -> impl Iterator<Item = (&str, &Ordered<Identity, Sum>)> {
        self.0
            .iter()
            .map(|(name, earners)| (name.as_str(), earners))
            .filter(|(name, _)| *name != CLOSE)
    }

    pub fn rows(&self) -> impl Iterator<Item = (&str, Identity, &Sum)> {
        self.types().flat_map(|(name, earners)| {
            earners
                .iter()
                .map(move |(earner, sum)| (name, *earner, sum))
        })
    }

    /// Iterates over every row except the refund of a `CLOSE`.
    pub fn earnings(&self) -> impl Iterator<Item = (&str, Identity, &Sum)> {
        self.rows().filter(|(name, ..)| *name != CLOSE)
    }

    pub fn closes(&self) -> bool {
        self.0.contains_key(CLOSE)
    }

    /// Returns the sum of all payouts except the refund of a `CLOSE`.
    pub fn spend(&self) -> Amount {
        self.earnings().map(|(_, _, sum)| &sum.paid).sum()
    }

    /// Returns a tally that holds only this earner's rows.
    pub fn of_earner(&self, earner: Identity) -> Tally {
        let mut own = Tally::default();
        for (name, earners) in self.types() {
            if let Some(sum) = earners.get(&earner) {
                own.add(name, earner, sum);
            }
        }
        own
    }
}
