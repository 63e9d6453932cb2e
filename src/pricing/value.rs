//! The values of the rule language, and what its functions do with them.

use std::cmp::Ordering;
use std::collections::HashSet;

use super::integer::{Arithmetic, Integer};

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
    Big(Integer),
    List(Box<[Literal]>),
}

/// A value while a rule runs.
#[derive(Clone, Debug)]
pub enum Value<'a> {
    Nothing,
    Bool(bool),
    Number(f64),
    Text(&'a str),
    Big(Integer),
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

    pub fn big(self) -> Evaluated<Integer> {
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

    fn truncated(self) -> Evaluated<Integer> {
        match self {
            Self::Number(number) => Integer::truncate(number).ok_or(Stop),
            other => other.big(),
        }
    }

    pub fn compute(self, operation: Arithmetic, other: Self) -> Evaluated<Self> {
        if let (Self::Number(left), Self::Number(right)) = (&self, &other) {
            return Ok(Self::Number(operation.on_numbers(*left, *right)));
        }
        let result = self.truncated()?.compute(operation, &other.truncated()?);
        result.map(Self::Big).ok_or(Stop)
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
            (Self::Text(left), Self::Text(right)) => left == right,
            (Self::Big(big), Self::Text(text)) | (Self::Text(text), Self::Big(big)) => {
                Integer::parse(text) == Some(big)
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
        // Nearly every list is a constant one of countries or categories, which is searched where it lies.
        if let (Self::Literal(items), Value::Text(wanted)) = (self, &value) {
            return items
                .iter()
                .any(|item| matches!(item, Literal::Text(text) if **text == **wanted));
        }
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
