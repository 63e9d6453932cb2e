//! The rule language's big integers. They are exact at any size, and those that fit in 128 bits need no allocation.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, BigUint};
use num_traits::{FromPrimitive, ToPrimitive};

use crate::model::amount::Amount;

const MAX_BITS: u64 = 1_024;
/// The most digits that are parsed. No number within [`MAX_BITS`] has this many.
const MAX_DIGITS: usize = 310;

/// An integer. It is `Large` only if it does not fit in `Small`, so each number has one form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Integer {
    Small(i128),
    Large(Box<BigInt>),
}

/// An arithmetic operation on two floating-point numbers, or on two integers.
#[derive(Clone, Copy, Debug)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Min,
    Max,
}

impl Integer {
    /// Parses decimal digits, with or without a minus sign. An empty string is 0, as in JavaScript's `bn.js`.
    pub fn parse(text: &str) -> Option<Self> {
        if text.is_empty() {
            return Some(Self::Small(0));
        }
        let digits = text.strip_prefix('-').unwrap_or(text);
        if digits.trim_start_matches('0').len() > MAX_DIGITS
            || !digits.bytes().all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        Self::within_bounds(text.parse().ok()?)
    }

    /// Rounds a number toward zero. Returns `None` for an infinity or a NaN.
    pub fn truncate(number: f64) -> Option<Self> {
        match number.to_i64() {
            Some(small) => Some(Self::Small(small.into())),
            None => BigInt::from_f64(number).map(Self::from),
        }
    }

    /// Returns the result of an operation, or `None` if it divides by zero or has more than [`MAX_BITS`].
    pub fn compute(&self, operation: Arithmetic, other: &Self) -> Option<Self> {
        if let (Self::Small(left), Self::Small(right)) = (self, other)
            && let Some(result) = operation.on_small(*left, *right)
        {
            return Some(Self::Small(result));
        }
        Self::within_bounds(operation.on_large(self.to_big(), other.to_big())?)
    }

    /// Converts the integer to an amount. A negative one becomes 0.
    pub fn to_amount(&self) -> Amount {
        if let Self::Small(small) = self
            && let Ok(small) = u64::try_from(*small)
        {
            return small.into();
        }
        BigUint::try_from(self.to_big()).unwrap_or_default().into()
    }

    fn within_bounds(big: BigInt) -> Option<Self> {
        (big.bits() <= MAX_BITS).then(|| big.into())
    }

    fn to_big(&self) -> BigInt {
        match self {
            Self::Small(small) => (*small).into(),
            Self::Large(large) => (**large).clone(),
        }
    }
}

impl From<BigInt> for Integer {
    fn from(big: BigInt) -> Self {
        match big.to_i128() {
            Some(small) => Self::Small(small),
            None => Self::Large(big.into()),
        }
    }
}

impl From<&Amount> for Integer {
    fn from(amount: &Amount) -> Self {
        match amount.as_big().to_u64() {
            Some(small) => Self::Small(small.into()),
            None => BigInt::from(amount.as_big().clone()).into(),
        }
    }
}

impl Ord for Integer {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Small(left), Self::Small(right)) => left.cmp(right),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for Integer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_big().fmt(out)
    }
}

impl Arithmetic {
    pub fn on_numbers(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Sub => left - right,
            Self::Mul => left * right,
            Self::Div => left / right,
            Self::Mod => left % right,
            // Rust's `min` and `max` ignore a NaN, whereas JavaScript's return it.
            Self::Min | Self::Max if left.is_nan() || right.is_nan() => f64::NAN,
            Self::Min => left.min(right),
            Self::Max => left.max(right),
        }
    }

    /// Returns `None` if the operation overflows or divides by zero.
    fn on_small(self, left: i128, right: i128) -> Option<i128> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Sub => left.checked_sub(right),
            Self::Mul => left.checked_mul(right),
            Self::Div => left.checked_div(right),
            Self::Mod => left.checked_rem(right),
            Self::Min => Some(left.min(right)),
            Self::Max => Some(left.max(right)),
        }
    }

    /// Returns `None` if the operation divides by zero.
    #[cold]
    fn on_large(self, left: BigInt, right: BigInt) -> Option<BigInt> {
        Some(match self {
            Self::Add => left + right,
            Self::Sub => left - right,
            Self::Mul => left * right,
            Self::Div | Self::Mod if right == BigInt::ZERO => return None,
            Self::Div => left / right,
            Self::Mod => left % right,
            Self::Min => left.min(right),
            Self::Max => left.max(right),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Arithmetic::*;
    use super::*;

    /// Returns the numbers next to zero, and next to the limits of 64 and of 128 bits.
    fn edges() -> Vec<BigInt> {
        let mut edges = Vec::new();
        for bits in [0, 2, 63, 64, 127, 128] {
            for step in -1..=1 {
                let edge: BigInt = (BigInt::from(1) << bits) + step;
                edges.extend([-edge.clone(), edge]);
            }
        }
        edges
    }

    #[test]
    fn the_size_of_an_integer_never_changes_a_result() {
        for left in edges() {
            let first = Integer::from(left.clone());
            assert_eq!(Integer::parse(&left.to_string()), Some(first.clone()));
            let amount = first.to_amount();
            let positive = left.clone().max(BigInt::ZERO);
            assert_eq!(amount.to_string(), positive.to_string());
            assert_eq!(Integer::from(&amount), positive.into());
            for right in edges() {
                let second = Integer::from(right.clone());
                assert_eq!(first.cmp(&second), left.cmp(&right));
                for operation in [Add, Sub, Mul, Div, Mod, Min, Max] {
                    let exact = operation.on_large(left.clone(), right.clone());
                    assert_eq!(
                        first.compute(operation, &second),
                        exact.map(Integer::from),
                        "{operation:?} of {left} and {right}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_number_of_any_size_is_rounded_toward_zero() {
        let limit = 2_f64.powi(63);
        for number in [0.9, -0.9, -2.5, limit, -limit, 1e30, -1e300, f64::NAN] {
            let exact = BigInt::from_f64(number).map(Integer::from);
            assert_eq!(Integer::truncate(number), exact, "{number}");
        }
    }
}
