//! Compiling a rule's JSON to an expression tree with every name resolved. Compiling never fails: an invalid part stops
//! the rule when evaluation reaches it, as it does on the other validator. The JSON parser has already limited the
//! depth.

use serde_json::Value as Json;

use super::integer::{Arithmetic, Integer};
use super::value::Literal;

const BINARY: &[(&str, Binary)] = &[
    ("if", Binary::If),
    ("ifNot", Binary::IfNot),
    ("and", Binary::And),
    ("or", Binary::Or),
    ("add", Binary::Arithmetic(Arithmetic::Add)),
    ("sub", Binary::Arithmetic(Arithmetic::Sub)),
    ("mul", Binary::Arithmetic(Arithmetic::Mul)),
    ("div", Binary::Arithmetic(Arithmetic::Div)),
    ("mod", Binary::Arithmetic(Arithmetic::Mod)),
    ("min", Binary::Arithmetic(Arithmetic::Min)),
    ("max", Binary::Arithmetic(Arithmetic::Max)),
    ("lt", Binary::Lt),
    ("gt", Binary::Gt),
    ("gte", Binary::Gte),
    ("eq", Binary::Eq),
    ("neq", Binary::Neq),
    ("in", Binary::In),
    ("nin", Binary::Nin),
    ("intersects", Binary::Intersects),
    ("at", Binary::At),
    ("split", Binary::Split),
    ("startsWith", Binary::StartsWith),
    ("endsWith", Binary::EndsWith),
];

const TERNARY: &[(&str, Ternary)] = &[
    ("ifElse", Ternary::IfElse),
    ("mulDiv", Ternary::MulDiv),
    ("between", Ternary::Between),
];

const INPUTS: &[(&str, Input)] = &[
    ("adSlotId", Input::AdSlotId),
    ("adUnitId", Input::AdUnitId),
    ("adSlotType", Input::AdSlotType),
    ("country", Input::Country),
    ("publisherId", Input::PublisherId),
    ("advertiserId", Input::AdvertiserId),
    ("campaignId", Input::CampaignId),
    ("eventType", Input::EventType),
    ("userAgentOS", Input::UserAgentOs),
    ("userAgentBrowserFamily", Input::UserAgentBrowserFamily),
    ("secondsSinceEpoch", Input::SecondsSinceEpoch),
    ("campaignSecondsActive", Input::CampaignSecondsActive),
    ("campaignSecondsDuration", Input::CampaignSecondsDuration),
    ("campaignBudget", Input::CampaignBudget),
    ("eventMinPrice", Input::EventMinPrice),
    ("eventMaxPrice", Input::EventMaxPrice),
    ("campaignTotalSpent", Input::CampaignTotalSpent),
    (
        "publisherEarnedFromCampaign",
        Input::PublisherEarnedFromCampaign,
    ),
    ("adSlot.hostname", Input::AdSlotHostname),
    ("adSlot.categories", Input::AdSlotCategories),
    ("adUnitCategories", Input::AdUnitCategories),
];

/// A rule, or a part of one.
#[derive(Debug)]
pub enum Expression {
    Literal(Literal),
    Stop,
    Input(Input),
    Output(Output),
    Set(Output, Box<Expression>),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<[Expression; 2]>),
    Ternary(Ternary, Box<[Expression; 3]>),
    Do(Box<[Expression]>),
}

/// A variable that a rule can set.
#[derive(Debug)]
pub enum Output {
    Show,
    /// The price of one event type. A rule that reads or sets it stops if the event is of another type.
    Price(Box<str>),
}

/// A variable that a rule can only read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    AdSlotId,
    AdUnitId,
    AdSlotType,
    Country,
    PublisherId,
    AdvertiserId,
    CampaignId,
    EventType,
    UserAgentOs,
    UserAgentBrowserFamily,
    SecondsSinceEpoch,
    CampaignSecondsActive,
    CampaignSecondsDuration,
    CampaignBudget,
    EventMinPrice,
    EventMaxPrice,
    CampaignTotalSpent,
    PublisherEarnedFromCampaign,
    AdSlotHostname,
    AdSlotCategories,
    AdUnitCategories,
}

impl Input {
    pub fn is_spend(self) -> bool {
        matches!(
            self,
            Self::CampaignTotalSpent | Self::PublisherEarnedFromCampaign
        )
    }

    /// Whether the variable comes from the visitor, the clock or the spend, and not from the event or the channel.
    pub fn is_circumstance(self) -> bool {
        let is_visitors = matches!(
            self,
            Self::Country | Self::UserAgentOs | Self::UserAgentBrowserFamily
        );
        is_visitors || self.is_time() || self.is_spend()
    }

    /// Whether a channel's events seldom have the same value of the variable.
    pub fn takes_many_values(self) -> bool {
        matches!(self, Self::PublisherId | Self::AdSlotId) || self.is_time() || self.is_spend()
    }

    fn is_time(self) -> bool {
        matches!(self, Self::SecondsSinceEpoch | Self::CampaignSecondsActive)
    }
}

/// A function of one argument.
#[derive(Clone, Copy, Debug)]
pub enum Unary {
    OnlyShowIf,
    Not,
    Bn,
}

/// A function of two arguments.
#[derive(Clone, Copy, Debug)]
pub enum Binary {
    If,
    IfNot,
    And,
    Or,
    Arithmetic(Arithmetic),
    Lt,
    Gt,
    Gte,
    Eq,
    Neq,
    In,
    Nin,
    Intersects,
    At,
    Split,
    StartsWith,
    EndsWith,
}

/// A function of three arguments.
#[derive(Clone, Copy, Debug)]
pub enum Ternary {
    IfElse,
    MulDiv,
    Between,
}

/// Compiles JSON to expressions, and records which variables they read and set.
#[derive(Default)]
pub struct Compiler {
    /// Each variable that the rules read, once.
    pub reads: Vec<Input>,
    pub sets_price: bool,
}

impl Compiler {
    pub fn expression(&mut self, json: &Json) -> Expression {
        let call = json
            .as_object()
            .and_then(|call| call.iter().find_map(|(name, given)| self.call(name, given)));
        call.unwrap_or_else(|| Expression::Literal(literal(json)))
    }

    /// Compiles a function call. Returns `None` if there is no function with this name.
    fn call(&mut self, function: &str, given: &Json) -> Option<Expression> {
        Some(match function {
            "get" => self.get(given.as_str().unwrap_or_default()),
            "set" => self.set(given),
            "onlyShowIf" => Expression::Unary(Unary::OnlyShowIf, self.expression(given).into()),
            "not" => Expression::Unary(Unary::Not, self.expression(given).into()),
            "bn" => match given.as_str().and_then(Integer::parse) {
                Some(big) => Expression::Literal(Literal::Big(big)),
                None => Expression::Unary(Unary::Bn, self.expression(given).into()),
            },
            "do" => self
                .arguments(given)
                .map_or(Expression::Stop, Expression::Do),
            _ => match named(BINARY, function) {
                Some(function) => self.binary(function, given),
                None => self.ternary(named(TERNARY, function)?, given),
            },
        })
    }

    fn arguments<T: TryFrom<Vec<Expression>>>(&mut self, given: &Json) -> Option<T> {
        let arguments = given.as_array()?.iter();
        let compiled: Vec<_> = arguments.map(|one| self.expression(one)).collect();
        compiled.try_into().ok()
    }

    fn binary(&mut self, function: Binary, given: &Json) -> Expression {
        self.arguments(given).map_or(Expression::Stop, |arguments| {
            Expression::Binary(function, arguments)
        })
    }

    fn ternary(&mut self, function: Ternary, given: &Json) -> Expression {
        self.arguments(given).map_or(Expression::Stop, |arguments| {
            Expression::Ternary(function, arguments)
        })
    }

    fn get(&mut self, name: &str) -> Expression {
        let Some(input) = named(INPUTS, name) else {
            return output(name).map_or(Expression::Stop, Expression::Output);
        };
        if !self.reads.contains(&input) {
            self.reads.push(input);
        }
        Expression::Input(input)
    }

    fn set(&mut self, given: &Json) -> Expression {
        let Some([Json::String(name), value]) = given.as_array().map(Vec::as_slice) else {
            return Expression::Stop;
        };
        let Some(output) = output(name) else {
            return Expression::Stop;
        };
        self.sets_price |= matches!(output, Output::Price(_));
        Expression::Set(output, self.expression(value).into())
    }
}

fn literal(json: &Json) -> Literal {
    match json {
        Json::Bool(flag) => Literal::Bool(*flag),
        Json::Number(number) => number.as_f64().map_or(Literal::Nothing, Literal::Number),
        Json::String(text) => Literal::Text(text.as_str().into()),
        Json::Array(items) => Literal::List(items.iter().map(literal).collect()),
        Json::Null | Json::Object(_) => Literal::Nothing,
    }
}

fn output(name: &str) -> Option<Output> {
    match name.strip_prefix("price.") {
        Some(event_type) => Some(Output::Price(event_type.into())),
        None => (name == "show").then_some(Output::Show),
    }
}

fn named<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    let found = table.iter().find(|(known, _)| *known == name);
    found.map(|(_, meaning)| *meaning)
}

/// Returns the name of every function, with the number of arguments that it takes in an array. The number is `None` for
/// a function that takes a single argument without an array, or any number of arguments.
pub fn functions() -> impl Iterator<Item = (&'static str, Option<usize>)> {
    let others = ["get", "onlyShowIf", "not", "bn", "do"].map(|name| (name, None));
    let binary = BINARY.iter().map(|(name, _)| (*name, Some(2)));
    let ternary = TERNARY.iter().map(|(name, _)| (*name, Some(3)));
    others
        .into_iter()
        .chain([("set", Some(2))])
        .chain(binary)
        .chain(ternary)
}

/// The name of every variable that a rule can only read.
pub fn input_names() -> impl Iterator<Item = &'static str> {
    INPUTS.iter().map(|(name, _)| *name)
}
