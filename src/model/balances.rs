//! What each earner of a channel is owed.

use std::fmt;

use serde::de::{self, MapAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::amount::Amount;
use super::identity::Identity;
use super::tally::Ordered;

/// The amount owed to each earner. In JSON, addresses are written in EIP-55 case, and a duplicate earner is an error.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Balances {
    by_earner: Ordered<Identity, Amount>,
    total: Amount,
}

impl Balances {
    pub fn is_empty(&self) -> bool {
        self.by_earner.is_empty()
    }

    pub fn len(&self) -> usize {
        self.by_earner.len()
    }

    pub fn total(&self) -> &Amount {
        &self.total
    }

    pub fn of(&self, earner: Identity) -> Option<&Amount> {
        self.by_earner.get(&earner)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Identity, &Amount)> {
        self.by_earner
            .iter()
            .map(|(earner, amount)| (*earner, amount))
    }

    /// Adds to an earner's balance. A new earner gets an entry even if the amount is 0.
    pub fn add(&mut self, earner: Identity, amount: &Amount) {
        *self.by_earner.entry(earner).or_default() += amount;
        self.total += amount;
    }

    /// Raises an earner's balance to `amount` if it is lower.
    pub fn raise(&mut self, earner: Identity, amount: &Amount) {
        self.add(earner, &self.lack(earner, amount));
    }

    /// Returns how far an earner's balance falls short of `amount`, or 0 if it does not.
    pub fn lack(&self, earner: Identity, amount: &Amount) -> Amount {
        amount.saturating_sub(self.of(earner).unwrap_or(&Amount::ZERO))
    }

    /// Returns the earners whose balance is higher here than in `other`, each with the difference.
    pub fn excess_over(&self, other: &Self) -> Self {
        let mut excess = Self::default();
        for (earner, amount) in self.iter() {
            let more = other.lack(earner, amount);
            if !more.is_zero() {
                excess.add(earner, &more);
            }
        }
        excess
    }

    /// Whether every earner in `earlier` also has a balance here, and one that is at least as high.
    pub fn covers(&self, earlier: &Self) -> bool {
        earlier
            .iter()
            .all(|(earner, amount)| self.of(earner).is_some_and(|own| own >= amount))
    }
}

impl Serialize for Balances {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(
            self.iter()
                .map(|(earner, amount)| (earner.checksummed(), amount)),
        )
    }
}

impl<'de> Deserialize<'de> for Balances {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(Entries)
    }
}

struct Entries;

impl<'de> de::Visitor<'de> for Entries {
    type Value = Balances;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("amounts by earner")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Balances, A::Error> {
        let mut balances = Balances::default();
        while let Some((earner, amount)) = map.next_entry::<Identity, String>()? {
            if balances.of(earner).is_some() {
                return Err(de::Error::custom(format_args!("{earner} is there twice")));
            }
            // The 256-bit limit of a single amount applies, because a leaf of the Merkle tree cannot hold more.
            balances.add(earner, &amount.parse().map_err(de::Error::custom)?);
        }
        Ok(balances)
    }
}
