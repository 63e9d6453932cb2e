//! The values of the rule language, and what its functions do with them.

use std::cmp::Ordering;
use std::collections::HashSet;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, Zero};

const MAX_BIG_BITS: u64 = 1_024;
/// The most digits that are parsed as a big integer. No number within [`MAX_BIG_BITS`] has this many.
const MAX_BIG_DIGITS: usize = 310;
/// The most pairs of items for which `intersects` compares every pair. For more, hashing is cheaper.
const MAX_PAIRS_COMPARED: usize = 256;

/// The error that stops the current rule, which keeps whatever it has already set. A wrong type, an undefined variable
/// or an invalid big integer causes it.
#[derive(Debug)]
pub struct Stop;

/// The result of a part of a rule.
pub type Evaluated<T> = Result<T, Stop>;

/// A constant in a rule.
#[derive(Debug)]
pub enum Literal {
    /// `null`, or an object inside a list.
    Nothing,
    Bool(bool),
    Number(f64),
    Text(Box<str>),
    Big(BigInt),
    List(Box<[Literal]>),
}

/// A value while a rule runs.
#[derive(Clone, Debug)]
pub enum Value<'a> {
    Nothing,
    Bool(bool),
    Number(f64),
    Text(&'a str),
    Big(BigInt),
    List(List<'a>),
}

/// A list while a rule runs.
#[derive(Clone, Debug)]
pub enum List<'a> {
    Literal(&'a [Literal]),
    Computed(Vec<Value<'a>>),
}

/// A value in the form used to test list membership. A big integer or a list never counts as a member.
#[derive(PartialEq, Eq, Hash)]
enum Member<'a> {
    Bool(bool),
    Number(u64),
    Text(&'a str),
}

/// An arithmetic operation on two floating-point numbers, or on two big integers.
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

impl Literal {
    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Nothing => Value::Nothing,
            Self::Bool(flag) => Value::Bool(*flag),
            Self::Number(number) => Value::Number(*number),
            Self::Text(text) => Value::Text(text),
            Self::Big(big) => Value::Big(big.clone()),
            Self::List(items) => Value::List(List::Literal(items)),
        }
    }
}

impl<'a> Value<'a> {
    pub fn boolean(self) -> Evaluated<bool> {
        match self {
            Self::Bool(flag) => Ok(flag),
            _ => Err(Stop),
        }
    }

    pub fn number(self) -> Evaluated<f64> {
        match self {
            Self::Number(number) => Ok(number),
            _ => Err(Stop),
        }
    }

    pub fn text(self) -> Evaluated<&'a str> {
        match self {
            Self::Text(text) => Ok(text),
            _ => Err(Stop),
        }
    }

    pub fn big(self) -> Evaluated<BigInt> {
        match self {
            Self::Big(big) => Ok(big),
            _ => Err(Stop),
        }
    }

    pub fn list(self) -> Evaluated<List<'a>> {
        match self {
            Self::List(list) => Ok(list),
            _ => Err(Stop),
        }
    }

    fn truncated(self) -> Evaluated<BigInt> {
        match self {
            Self::Number(number) => BigInt::from_f64(number).ok_or(Stop),
            other => other.big(),
        }
    }

    pub fn compute(self, operation: Arithmetic, other: Self) -> Evaluated<Self> {
        if let (Self::Number(left), Self::Number(right)) = (&self, &other) {
            return Ok(Self::Number(operation.on_numbers(*left, *right)));
        }
        let result = operation.on_bigs(self.truncated()?, other.truncated()?)?;
        Ok(Self::Big(result))
    }

    /// Compares two numbers or big integers. The ordering is `None` if either of two numbers is NaN.
    pub fn compare(self, other: Self) -> Evaluated<Option<Ordering>> {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => Ok(left.partial_cmp(&right)),
            (left, right) => Ok(Some(left.truncated()?.cmp(&right.truncated()?))),
        }
    }

    pub fn equals(self, other: Self) -> bool {
        match (self, other) {
            (Self::Big(big), Self::Text(text)) | (Self::Text(text), Self::Big(big)) => {
                parse_big(text).is_ok_and(|parsed| parsed == big)
            }
            (Self::Big(big), other) | (other, Self::Big(big)) => {
                other.truncated().is_ok_and(|other| other == big)
            }
            (Self::Nothing, Self::Nothing) => true,
            (Self::Number(left), Self::Number(right)) => left == right,
            (left, right) => left
                .member()
                .is_some_and(|left| Some(left) == right.member()),
        }
    }

    fn member(self) -> Option<Member<'a>> {
        match self {
            Self::Bool(flag) => Some(Member::Bool(flag)),
            // Adding zero turns -0 into 0, so that the two have the same bits.
            Self::Number(number) => Some(Member::Number((number + 0.0).to_bits())),
            Self::Text(text) => Some(Member::Text(text)),
            Self::Nothing | Self::Big(_) | Self::List(_) => None,
        }
    }
}

impl<'a> List<'a> {
    pub fn split(text: &'a str, separator: &str) -> Self {
        Self::Computed(match separator {
            "" => text.split_inclusive(|_| true).map(Value::Text).collect(),
            _ => text.split(separator).map(Value::Text).collect(),
        })
    }

    fn len(&self) -> usize {
        match self {
            Self::Literal(items) => items.len(),
            Self::Computed(items) => items.len(),
        }
    }

    fn get(&self, index: usize) -> Option<Value<'a>> {
        match self {
            Self::Literal(items) => items.get(index).map(Literal::value),
            Self::Computed(items) => items.get(index).cloned(),
        }
    }

    fn members(&self) -> impl Iterator<Item = Member<'a>> {
        (0..self.len()).filter_map(|index| self.get(index)?.member())
    }

    pub fn at(&self, index: f64) -> Value<'a> {
        if index < 0.0 || index.fract() != 0.0 {
            return Value::Nothing;
        }
        self.get(index as usize).unwrap_or(Value::Nothing)
    }

    pub fn contains(&self, value: Value<'_>) -> bool {
        value
            .member()
            .is_some_and(|wanted| self.members().any(|member| member == wanted))
    }

    pub fn intersects(&self, other: &Self) -> bool {
        if self.len().saturating_mul(other.len()) <= MAX_PAIRS_COMPARED {
            return self
                .members()
                .any(|wanted| other.members().any(|member| member == wanted));
        }
        let own: HashSet<Member<'_>, foldhash::fast::RandomState> = self.members().collect();
        other.members().any(|member| own.contains(&member))
    }
}

impl Arithmetic {
    fn on_numbers(self, left: f64, right: f64) -> f64 {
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

    fn on_bigs(self, left: BigInt, right: BigInt) -> Evaluated<BigInt> {
        within_bounds(match self {
            Self::Add => left + right,
            Self::Sub => left - right,
            Self::Mul => left * right,
            Self::Div | Self::Mod if right.is_zero() => return Err(Stop),
            Self::Div => left / right,
            Self::Mod => left % right,
            Self::Min => left.min(right),
            Self::Max => left.max(right),
        })
    }
}

/// Parses a big integer from decimal digits. An empty string is 0, as in JavaScript's `bn.js`.
pub fn parse_big(text: &str) -> Evaluated<BigInt> {
    if text.is_empty() {
        return Ok(BigInt::ZERO);
    }
    let digits = text.strip_prefix('-').unwrap_or(text);
    if digits.trim_start_matches('0').len() > MAX_BIG_DIGITS
        || !digits.bytes().all(|byte| byte.is_ascii_digit())
    {
        return Err(Stop);
    }
    within_bounds(text.parse().map_err(|_| Stop)?)
}

fn within_bounds(big: BigInt) -> Evaluated<BigInt> {
    if big.bits() <= MAX_BIG_BITS {
        Ok(big)
    } else {
        Err(Stop)
    }
}
