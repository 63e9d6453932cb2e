//! From a rule's JSON to a tree with every name resolved. It cannot fail: what is wrong stops the
//! rule when it is reached, as it does on the other validator. The JSON parser has already bounded
//! the depth.

use serde_json::Value as Json;

use super::value::{Arithmetic, Literal, parse_big};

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
    /// Defined only for an event of this type.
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

/// Turns JSON into expressions, and notes whether any reads the spend.
#[derive(Default)]
pub struct Compiler {
    pub reads_spend: bool,
}

impl Compiler {
    pub fn expression(&mut self, json: &Json) -> Expression {
        let call = json
            .as_object()
            .and_then(|call| call.iter().find_map(|(name, given)| self.call(name, given)));
        call.unwrap_or_else(|| Expression::Literal(literal(json)))
    }

    /// `None` for a function that does not exist.
    fn call(&mut self, function: &str, given: &Json) -> Option<Expression> {
        let arithmetic = Binary::Arithmetic;
        Some(match function {
            "get" => self.get(given.as_str().unwrap_or_default()),
            "set" => self.set(given),
            "onlyShowIf" => Expression::Unary(Unary::OnlyShowIf, self.expression(given).into()),
            "not" => Expression::Unary(Unary::Not, self.expression(given).into()),
            "bn" => match given.as_str().map(parse_big) {
                Some(Ok(big)) => Expression::Literal(Literal::Big(big)),
                _ => Expression::Unary(Unary::Bn, self.expression(given).into()),
            },
            "do" => self
                .arguments(given)
                .map_or(Expression::Stop, Expression::Do),
            "if" => self.binary(Binary::If, given),
            "ifNot" => self.binary(Binary::IfNot, given),
            "and" => self.binary(Binary::And, given),
            "or" => self.binary(Binary::Or, given),
            "add" => self.binary(arithmetic(Arithmetic::Add), given),
            "sub" => self.binary(arithmetic(Arithmetic::Sub), given),
            "mul" => self.binary(arithmetic(Arithmetic::Mul), given),
            "div" => self.binary(arithmetic(Arithmetic::Div), given),
            "mod" => self.binary(arithmetic(Arithmetic::Mod), given),
            "min" => self.binary(arithmetic(Arithmetic::Min), given),
            "max" => self.binary(arithmetic(Arithmetic::Max), given),
            "lt" => self.binary(Binary::Lt, given),
            "gt" => self.binary(Binary::Gt, given),
            "gte" => self.binary(Binary::Gte, given),
            "eq" => self.binary(Binary::Eq, given),
            "neq" => self.binary(Binary::Neq, given),
            "in" => self.binary(Binary::In, given),
            "nin" => self.binary(Binary::Nin, given),
            "intersects" => self.binary(Binary::Intersects, given),
            "at" => self.binary(Binary::At, given),
            "split" => self.binary(Binary::Split, given),
            "startsWith" => self.binary(Binary::StartsWith, given),
            "endsWith" => self.binary(Binary::EndsWith, given),
            "ifElse" => self.ternary(Ternary::IfElse, given),
            "mulDiv" => self.ternary(Ternary::MulDiv, given),
            "between" => self.ternary(Ternary::Between, given),
            _ => return None,
        })
    }

    fn arguments<T: TryFrom<Vec<Expression>>>(&mut self, given: &Json) -> Option<T> {
        given
            .as_array()?
            .iter()
            .map(|argument| self.expression(argument))
            .collect::<Vec<_>>()
            .try_into()
            .ok()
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
        let input = input(name);
        self.reads_spend |= matches!(
            input,
            Some(Input::CampaignTotalSpent | Input::PublisherEarnedFromCampaign)
        );
        input
            .map(Expression::Input)
            .or_else(|| output(name).map(Expression::Output))
            .unwrap_or(Expression::Stop)
    }

    fn set(&mut self, given: &Json) -> Expression {
        let Some([Json::String(name), value]) = given.as_array().map(Vec::as_slice) else {
            return Expression::Stop;
        };
        output(name).map_or(Expression::Stop, |output| {
            Expression::Set(output, self.expression(value).into())
        })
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

fn input(name: &str) -> Option<Input> {
    Some(match name {
        "adSlotId" => Input::AdSlotId,
        "adUnitId" => Input::AdUnitId,
        "adSlotType" => Input::AdSlotType,
        "country" => Input::Country,
        "publisherId" => Input::PublisherId,
        "advertiserId" => Input::AdvertiserId,
        "campaignId" => Input::CampaignId,
        "eventType" => Input::EventType,
        "userAgentOS" => Input::UserAgentOs,
        "userAgentBrowserFamily" => Input::UserAgentBrowserFamily,
        "secondsSinceEpoch" => Input::SecondsSinceEpoch,
        "campaignSecondsActive" => Input::CampaignSecondsActive,
        "campaignSecondsDuration" => Input::CampaignSecondsDuration,
        "campaignBudget" => Input::CampaignBudget,
        "eventMinPrice" => Input::EventMinPrice,
        "eventMaxPrice" => Input::EventMaxPrice,
        "campaignTotalSpent" => Input::CampaignTotalSpent,
        "publisherEarnedFromCampaign" => Input::PublisherEarnedFromCampaign,
        "adSlot.hostname" => Input::AdSlotHostname,
        "adSlot.categories" => Input::AdSlotCategories,
        "adUnitCategories" => Input::AdUnitCategories,
        _ => return None,
    })
}
