//! Remembering prices. Most rules read only a few variables, such as the country, which take few values.

use std::io::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use num_traits::ToPrimitive;
use quick_cache::sync::Cache;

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
        let mut buffer = [0; MAX_KEY_BYTES];
        let Some(key) = self.key(inputs, &mut buffer) else {
            return compute();
        };
        if let Some(price) = PRICES.get(key) {
            return price;
        }
        let price = compute();
        PRICES.insert(key.into(), price.clone());
        price
    }

    /// Writes everything that the price depends on. Returns `None` if that does not fit in the buffer.
    fn key<'b>(
        &self,
        inputs: &Inputs<'_>,
        buffer: &'b mut [u8; MAX_KEY_BYTES],
    ) -> Option<&'b [u8]> {
        let mut unused = &mut buffer[..];
        let mut write = |bytes: &[u8]| unused.write_all(bytes).ok();
        write(&self.number.to_le_bytes())?;
        // A price depends on its event type's bounds, whether or not the rules read them.
        let bounds = inputs.bounds;
        write(&bounds.min.as_big().to_u128()?.to_le_bytes())?;
        write(&bounds.max.as_big().to_u128()?.to_le_bytes())?;
        write(bounds.event_type.as_bytes())?;
        write(&[END])?;
        for input in &self.reads {
            // Each variable has one type, so a key can be read in only one way.
            match inputs.get(*input) {
                None => write(&[UNDEFINED])?,
                Some(Value::Text(text)) => {
                    write(text.as_bytes())?;
                    write(&[END])?;
                }
                Some(Value::Big(Integer::Small(number))) => {
                    write(&[END])?;
                    write(&number.to_le_bytes())?;
                }
                Some(_) => return None,
            }
        }
        let length = MAX_KEY_BYTES - unused.len();
        Some(&buffer[..length])
    }
}
