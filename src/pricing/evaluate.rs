//! Running compiled rules. The language has no loop, so the work is bounded by the size of the
//! rules.

use std::cmp::Ordering;

use schemars::JsonSchema;
use serde_json::Value as Json;

use super::compile::{Binary, Compiler, Expression, Output, Ternary, Unary};
use super::inputs::Inputs;
use super::integer::{Arithmetic, Integer};
use super::recent::RecentPrices;
use super::value::{Evaluated, List, Stop, Value};
use crate::model::amount::Amount;

/// A list of rules, compiled.
#[derive(Debug, Default)]
pub struct PricingRules {
    rules: Box<[Expression]>,
    /// Whether the rules read the channel's spend, so that a price can depend on earlier events.
    pub reads_spend: bool,
    /// Whether the rules read the visitor's country or user agent, the time, or the spend.
    pub(super) reads_circumstances: bool,
    pub(super) sets_price: bool,
    recent: Option<RecentPrices>,
}

impl PricingRules {
    pub fn compile(rules: &[Json]) -> Self {
        let mut compiler = Compiler::default();
        let rules: Box<[_]> = rules.iter().map(|rule| compiler.expression(rule)).collect();
        let reads = &compiler.reads;
        Self {
            recent: RecentPrices::for_rules_that_read(reads).filter(|_| !rules.is_empty()),
            rules,
            reads_spend: reads.iter().any(|input| input.is_spend()),
            reads_circumstances: reads.iter().any(|input| input.is_circumstance()),
            sets_price: compiler.sets_price,
        }
    }

    /// Returns an event's price, clamped to its bounds, or `None` if a rule says not to show the ad.
    pub fn price(&self, inputs: &Inputs<'_>) -> Option<Amount> {
        match &self.recent {
            Some(recent) => recent.get_or(inputs, || self.compute_price(inputs)),
            None => self.compute_price(inputs),
        }
    }

    pub(super) fn compute_price(&self, inputs: &Inputs<'_>) -> Option<Amount> {
        let mut run = Run::new(inputs, &inputs.bounds.min);
        for rule in &self.rules {
            let _ = run.evaluate(rule);
            if !run.show {
                return None;
            }
        }
        let price = run.price.to_amount();
        let bounds = inputs.bounds;
        Some((&price).min(&bounds.max).max(&bounds.min).clone())
    }

    /// Returns whether these rules allow an ad to be shown at `price`. Any price that they set is not returned.
    pub fn shows(&self, inputs: &Inputs<'_>, price: &Amount) -> bool {
        let mut run = Run::new(inputs, price);
        self.rules.iter().all(|rule| {
            let _ = run.evaluate(rule);
            run.show
        })
    }

    /// Runs the rules, and returns the values of the price and `show` after each one that ran.
    pub fn steps(&self, inputs: &Inputs<'_>) -> Vec<Step> {
        let mut run = Run::new(inputs, &inputs.bounds.min);
        let mut steps = Vec::new();
        for (rule, expression) in self.rules.iter().enumerate() {
            let stopped = run.evaluate(expression).is_err();
            steps.push(Step {
                rule,
                price: run.price.to_string(),
                show: run.show,
                stopped,
            });
            if !run.show {
                break;
            }
        }
        steps
    }
}

/// The price and `show` after one rule. The price is not clamped to its bounds yet, and may be negative.
#[derive(serde::Serialize, JsonSchema)]
pub struct Step {
    rule: usize,
    price: String,
    show: bool,
    stopped: bool,
}

struct Run<'a> {
    inputs: &'a Inputs<'a>,
    show: bool,
    price: Integer,
}

impl<'a> Run<'a> {
    fn new(inputs: &'a Inputs<'a>, price: &Amount) -> Self {
        Self {
            inputs,
            show: true,
            price: price.into(),
        }
    }

    fn evaluate(&mut self, expression: &'a Expression) -> Evaluated<Value<'a>> {
        match expression {
            Expression::Literal(literal) => Ok(literal.value()),
            Expression::Stop => Err(Stop),
            Expression::Input(input) => self.inputs.get(*input).ok_or(Stop),
            Expression::Output(Output::Price(event_type))
            | Expression::Set(Output::Price(event_type), _)
                if **event_type != *self.inputs.bounds.event_type =>
            {
                Err(Stop)
            }
            Expression::Output(Output::Show) => Ok(Value::Bool(self.show)),
            Expression::Output(Output::Price(_)) => Ok(Value::Big(self.price.clone())),
            Expression::Set(output, value) => {
                match (output, self.evaluate(value)?) {
                    (Output::Show, value) => self.show = value.boolean()?,
                    (Output::Price(_), value) => self.price = value.big()?,
                }
                Ok(Value::Nothing)
            }
            Expression::Unary(function, argument) => self.unary(*function, argument),
            Expression::Binary(function, arguments) => self.binary(*function, arguments),
            Expression::Ternary(function, arguments) => self.ternary(*function, arguments),
            Expression::Do(steps) => {
                let values: Evaluated<_> = steps.iter().map(|step| self.evaluate(step)).collect();
                Ok(Value::List(List::Computed(values?)))
            }
        }
    }

    fn unary(&mut self, function: Unary, argument: &'a Expression) -> Evaluated<Value<'a>> {
        let value = self.evaluate(argument)?;
        Ok(match function {
            Unary::OnlyShowIf => {
                self.show &= value.boolean()?;
                Value::Nothing
            }
            Unary::Not => Value::Bool(!value.boolean()?),
            Unary::Bn => Value::Big(Integer::parse(value.text()?).ok_or(Stop)?),
        })
    }

    fn binary(
        &mut self,
        function: Binary,
        [first, second]: &'a [Expression; 2],
    ) -> Evaluated<Value<'a>> {
        let first = self.evaluate(first)?;
        let mut second = || self.evaluate(second);
        Ok(match function {
            Binary::If | Binary::IfNot => {
                if first.boolean()? == matches!(function, Binary::If) {
                    second()?;
                }
                Value::Nothing
            }
            Binary::And => Value::Bool(first.boolean()? && second()?.boolean()?),
            Binary::Or => Value::Bool(first.boolean()? || second()?.boolean()?),
            Binary::Arithmetic(operation) => first.compute(operation, second()?)?,
            Binary::Lt => Value::Bool(first.compare(second()?)?.is_some_and(Ordering::is_lt)),
            Binary::Gt => Value::Bool(first.compare(second()?)?.is_some_and(Ordering::is_gt)),
            Binary::Gte => Value::Bool(first.compare(second()?)?.is_some_and(Ordering::is_ge)),
            Binary::Eq => Value::Bool(first.equals(second()?)),
            Binary::Neq => Value::Bool(!first.equals(second()?)),
            Binary::In => Value::Bool(first.list()?.contains(second()?)),
            Binary::Nin => Value::Bool(!first.list()?.contains(second()?)),
            Binary::Intersects => Value::Bool(first.list()?.intersects(&second()?.list()?)),
            Binary::At => first.list()?.at(second()?.number()?),
            Binary::Split => Value::List(List::split(first.text()?, second()?.text()?)),
            Binary::StartsWith => Value::Bool(first.text()?.starts_with(second()?.text()?)),
            Binary::EndsWith => Value::Bool(first.text()?.ends_with(second()?.text()?)),
        })
    }

    fn ternary(
        &mut self,
        function: Ternary,
        [first, second, third]: &'a [Expression; 3],
    ) -> Evaluated<Value<'a>> {
        let first = self.evaluate(first)?;
        match function {
            Ternary::IfElse => self.evaluate(if first.boolean()? { second } else { third }),
            Ternary::MulDiv => {
                let product = first.compute(Arithmetic::Mul, self.evaluate(second)?)?;
                product.compute(Arithmetic::Div, self.evaluate(third)?)
            }
            Ternary::Between => {
                let to_low = first.clone().compare(self.evaluate(second)?)?;
                let to_high = first.compare(self.evaluate(third)?)?;
                Ok(Value::Bool(
                    to_low.is_some_and(Ordering::is_ge) && to_high.is_some_and(Ordering::is_le),
                ))
            }
        }
    }
}
