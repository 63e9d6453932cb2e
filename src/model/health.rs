//! How well two validators agree.

use std::fmt;

use num_traits::ToPrimitive;

use super::amount::Amount;

/// The reason with which a follower rejects a state whose health is too low to be signed.
pub const TOO_LOW_HEALTH: &str = "TooLowHealth";

/// A fraction of a deposit, in thousandths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Permille(pub u16);

impl Permille {
    pub const WHOLE: Self = Self(1_000);

    /// Returns 1000 minus the thousandths that `part` is of `whole`. The subtracted value is rounded down, and the
    /// result is never below 0.
    pub fn left_after(part: &Amount, whole: &Amount) -> Self {
        let lost = Amount::from(u64::from(Self::WHOLE.0)).share(part, whole);
        Self(
            Self::WHOLE
                .0
                .saturating_sub(lost.as_big().to_u16().unwrap_or(u16::MAX)),
        )
    }
}

impl fmt::Display for Permille {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} of {}", self.0, Self::WHOLE.0)
    }
}
