//! Exact sums of money, in an asset's smallest unit.

use std::fmt;
use std::iter::Sum;
use std::ops::{AddAssign, Mul};
use std::str::FromStr;

use num_bigint::BigUint;
use num_traits::{CheckedSub, ToPrimitive, Zero};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const MAX_BITS: u64 = 256;
/// The most digits that an amount may have. Parsing takes quadratic time, so the length is checked first.
const MAX_DIGITS: usize = 100;

/// An amount of money. A single amount is below 2^256. Sums may pass that, and stay exact.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Amount(BigUint);

/// Text that is not an amount.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("must be a string of decimal digits, at most 2^256 - 1")]
pub struct BadAmount;

impl Amount {
    pub(crate) const ZERO: Self = Self(BigUint::ZERO);

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub(crate) fn as_big(&self) -> &BigUint {
        &self.0
    }

    pub(crate) fn saturating_sub(&self, other: &Self) -> Self {
        Self(self.0.checked_sub(&other.0).unwrap_or_default())
    }

    /// Returns `self * part / whole`, rounded down, or 0 if `whole` is 0.
    pub(crate) fn share(&self, part: &Self, whole: &Self) -> Self {
        if whole.is_zero() {
            return Self::ZERO;
        }
        Self(&self.0 * &part.0 / &whole.0)
    }

    /// Returns `self * part / whole`, rounded up, or 0 if `whole` is 0.
    pub(crate) fn share_rounded_up(&self, part: &Self, whole: &Self) -> Self {
        if whole.is_zero() {
            return Self::ZERO;
        }
        Self((&self.0 * &part.0 + &whole.0 - 1_u8) / &whole.0)
    }

    /// Formats the amount as an exact decimal number of whole asset units, such as `2.5`.
    pub fn in_units(&self, decimals: u8) -> String {
        let decimals = usize::from(decimals);
        let digits = format!("{:0>width$}", self.0.to_string(), width = decimals + 1);
        let (whole, fraction) = digits.split_at(digits.len() - decimals);
        match fraction.trim_end_matches('0') {
            "" => whole.to_owned(),
            fraction => format!("{whole}.{fraction}"),
        }
    }

    /// Parses a sum of amounts, which unlike a single amount may exceed 256 bits.
    pub(crate) fn parse_sum(text: &str) -> Result<Self, BadAmount> {
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(BadAmount);
        }
        match text.trim_start_matches('0') {
            "" => Ok(Self::ZERO),
            digits if digits.len() > MAX_DIGITS => Err(BadAmount),
            digits => match digits.parse::<u128>() {
                Ok(small) => Ok(Self(small.into())),
                Err(_) => digits.parse().map(Self).map_err(|_| BadAmount),
            },
        }
    }
}

impl FromStr for Amount {
    type Err = BadAmount;

    fn from_str(text: &str) -> Result<Self, BadAmount> {
        let amount = Self::parse_sum(text)?;
        if amount.0.bits() > MAX_BITS {
            return Err(BadAmount);
        }
        Ok(amount)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.to_u64() {
            Some(small) => small.fmt(out),
            None => self.0.fmt(out),
        }
    }
}

impl From<u64> for Amount {
    fn from(value: u64) -> Self {
        Self(value.into())
    }
}

#[doc(hidden)]
impl From<BigUint> for Amount {
    fn from(value: BigUint) -> Self {
        Self(value)
    }
}

impl AddAssign<&Amount> for Amount {
    fn add_assign(&mut self, other: &Amount) {
        self.0 += &other.0;
    }
}

impl<'a> Sum<&'a Amount> for Amount {
    fn sum<I: Iterator<Item = &'a Amount>>(amounts: I) -> Self {
        Self(amounts.map(|amount| &amount.0).sum())
    }
}

impl Mul<u64> for &Amount {
    type Output = Amount;

    fn mul(self, count: u64) -> Amount {
        Amount(&self.0 * count)
    }
}

/// An amount is a decimal string in JSON, and little-endian bytes in the store.
impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() {
            return out.collect_str(self);
        }
        match self.0.to_u64() {
            Some(small) => out.serialize_bytes(&small.to_le_bytes()),
            None => out.serialize_bytes(&self.0.to_bytes_le()),
        }
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            return Self::parse_sum(&String::deserialize(input)?).map_err(de::Error::custom);
        }
        let bytes = <&[u8]>::deserialize(input)?;
        Ok(match bytes.try_into() {
            Ok(small) => u64::from_le_bytes(small).into(),
            Err(_) => Self(BigUint::from_bytes_le(bytes)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX: &str =
        "115792089237316195423570985008687907853269984665640564039457584007913129639935";
    const OVER: &str =
        "115792089237316195423570985008687907853269984665640564039457584007913129639936";

    #[test]
    fn only_digits_up_to_256_bits_parse() {
        assert_eq!(MAX.parse::<Amount>().unwrap().to_string(), MAX);
        assert_eq!("007".parse(), Ok(Amount::from(7)));
        for bad in [
            "",
            "-1",
            "+1",
            "1.0",
            "1e3",
            " 1",
            "1_0",
            "0x1",
            OVER,
            &"9".repeat(1_000_000),
        ] {
            assert_eq!(bad.parse::<Amount>(), Err(BadAmount));
        }
    }

    #[test]
    fn a_sum_past_256_bits_survives_both_encodings() {
        let mut sum: Amount = MAX.parse().unwrap();
        sum += &Amount::from(1);
        assert_eq!(sum.to_string(), OVER);
        for amount in [
            sum,
            Amount::ZERO,
            Amount::from(u64::MAX),
            &Amount::from(u64::MAX) * 2,
        ] {
            let stored = postcard::to_stdvec(&amount).unwrap();
            assert_eq!(postcard::from_bytes::<Amount>(&stored).unwrap(), amount);
            let json = serde_json::to_string(&amount).unwrap();
            assert_eq!(serde_json::from_str::<Amount>(&json).unwrap(), amount);
        }
    }
}
