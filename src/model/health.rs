//! How well two validators agree.

use std::fmt;

use num_traits::ToPrimitive;

use super::amount::Amount;

/// Thousandths of a deposit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Permille(pub u16);

impl Permille {
    pub const WHOLE: Self = Self(1_000);

    /// The whole, less the thousandths that `part` is of `whole`, rounded down.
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
