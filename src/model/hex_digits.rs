//! Reading bare hex digits. The `hex` crate would also take them behind `0x` or `0X`, where another validator does not.

use hex::FromHex;
use serde::{Deserialize, Deserializer, de};

/// Returns the bytes that these digits spell.
pub fn decode<T: FromHex>(digits: &str) -> Option<T> {
    if digits.starts_with("0x") || digits.starts_with("0X") {
        return None;
    }
    T::from_hex(digits).ok()
}

/// Reads a string of digits, for `#[serde(with = "hex_digits")]`.
pub fn deserialize<'de, D: Deserializer<'de>, T: FromHex>(input: D) -> Result<T, D::Error> {
    decode(&String::deserialize(input)?)
        .ok_or_else(|| de::Error::custom("expected hex digits of the right length"))
}
