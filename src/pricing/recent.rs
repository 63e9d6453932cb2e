//! Remembering prices. Most rules read only a few variables, such as the country, which take few values.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use num_traits::ToPrimitive;
use quick_cache::sync::Cache;
use smallvec::SmallVec;

use super::compile::Input;
use super::inputs::Inputs;
use super::integer::Integer;
use super::value::Value;
use crate::model::amount::Amount;

const MAX_PRICES: usize = 20_000;
const MAX_KEY_BYTES: usize = 256;
/// No text holds either of these bytes, so one can end a value in a key, and the other stand for an undefined one.
const END: u8 = 0xff;
const UNDEFINED: u8 = 0xfe;

type Key = SmallVec<[u8; MAX_KEY_BYTES]>;

/// The prices of all channels. Whoever fills the cache only makes others run their rules again.
static PRICES: LazyLock<Cache<Box<[u8]>, Option<Amount>>> =
    LazyLock::new(|| Cache::new(MAX_PRICES));

/// The recent prices under one list of rules.
#[derive(Debug)]
pub struct RecentPrices {
    /// The number that tells these rules' prices from all others in the cache.
    number: u64,
    reads: Box<[Input]>,
}

impl RecentPrices {
    /// Returns `None` for rules that read a variable which takes many values.
    pub fn for_rules_that_read(reads: &[Input]) -> Option<Self> {
        static NEXT_NUMBER: AtomicU64 = AtomicU64::new(0);
        if reads.iter().any(|input| input.takes_many_values()) {
            return None;
        }
        Some(Self {
            number: NEXT_NUMBER.fetch_add(1, Relaxed),
            reads: reads.into(),
        })
    }

    /// Returns the price that `compute` gave when all that the rules read was last the same, or else calls it.
    pub fn get_or(
        &self,
        inputs: &Inputs<'_>,
        compute: impl FnOnce() -> Option<Amount>,
    ) -> Option<Amount> {
        let mut key = Key::new();
        if self.write_key(inputs, &mut key).is_none() {
            return compute();
        }
        if let Some(price) = PRICES.get(&key[..]) {
            return price;
        }
        let price = compute();
        PRICES.insert(key[..].into(), price.clone());
        price
    }

    /// Writes everything that the price depends on. Returns `None` if that is too large to be worth keeping.
    fn write_key(&self, inputs: &Inputs<'_>, key: &mut Key) -> Option<()> {
        // A price depends on its event type's bounds, whether or not the rules read them.
        let bounds = inputs.bounds;
        let numbers = [
            self.number.into(),
            bounds.min.as_big().to_u128()?,
            bounds.max.as_big().to_u128()?,
        ];
        key.extend_from_slice(numbers.map(u128::to_le_bytes).as_flattened());
        key.extend_from_slice(bounds.event_type.as_bytes());
        key.push(END);
        for input in &self.reads {
            // Each variable has one type, so a key can be read in only one way.
            match inputs.get(*input) {
                None => key.push(UNDEFINED),
                Some(Value::Text(text)) if text.len() <= MAX_KEY_BYTES => {
                    key.extend_from_slice(text.as_bytes());
                    key.push(END);
                }
                Some(Value::Big(Integer::Small(number))) => {
                    key.push(END);
                    key.extend_from_slice(&number.to_le_bytes());
                }
                Some(_) => return None,
            }
        }
        (!key.spilled()).then_some(())
    }
}
