//! A channel's prices, limits and rules as sentences.

use std::time::Duration;

use serde_json::Value;

use super::controls::Controls;
use crate::admission::rules::SubmissionRules;
use crate::model::amount::Amount;
use crate::model::asset::Asset;
use crate::model::channel::Channel;
use crate::model::event_type::{CLICK, CONVERSION, IMPRESSION};
use crate::model::reply::Description;
use crate::model::rule::Limit;
use crate::model::site::Hostname;
use crate::model::spec::Bounds;
use crate::model::time::{DAY, HOUR, MILLISECOND, MINUTE, NamedZone, SECOND, UnixMs};

/// The functions that are written between their two arguments, each with its words.
const INFIXES: [(&str, &str); 15] = [
    ("and", "and"),
    ("or", "or"),
    ("eq", "is"),
    ("neq", "is not"),
    ("lt", "is below"),
    ("gt", "is above"),
    ("gte", "is at least"),
    ("startsWith", "starts with"),
    ("endsWith", "ends with"),
    ("intersects", "include any of"),
    ("add", "+"),
    ("sub", "−"),
    ("mul", "×"),
    ("div", "÷"),
    ("mod", "modulo"),
];
const VARIABLES: [(&str, &str); 14] = [
    ("country", "the country"),
    ("publisherId", "the publisher"),
    ("adSlotId", "the slot"),
    ("adUnitId", "the ad"),
    ("adSlotType", "the format"),
    ("eventType", "the event"),
    ("userAgentOS", "the system"),
    ("userAgentBrowserFamily", "the browser"),
    ("adSlot.hostname", "the site"),
    ("adSlot.categories", "the site's categories"),
    ("campaignTotalSpent", "the spend"),
    ("campaignBudget", "the budget"),
    ("eventMinPrice", "the lowest price"),
    ("eventMaxPrice", "the highest price"),
];

/// Returns a channel's prices, targeting and limits as sentences.
pub fn describe(
    channel: &Channel,
    controls: &Controls,
    submission: &SubmissionRules,
    asset: &Asset,
    zone: &NamedZone,
) -> Description {
    let bounds = &channel.spec.bounds;
    let mut prices: Vec<String> = bounds.iter().map(|bounds| price(bounds, asset)).collect();
    let conversion = channel.spec.conversion.as_ref();
    prices.extend(
        conversion
            .filter(|bounds| !bounds.max.is_zero())
            .map(|bounds| price(bounds, asset)),
    );
    let [leader, follower] = &channel.spec.validators;
    let fees: Amount = [&leader.fee, &follower.fee].into_iter().sum();
    if !fees.is_zero() {
        let fees = asset.show(&fees);
        prices.push(format!("The validators take {fees} of the whole budget"));
    }
    Description {
        prices,
        targeting: targeting(controls, asset, zone),
        limits: bounds
            .iter()
            .flat_map(|bounds| limits(submission, &bounds.event_type))
            .collect(),
    }
}

/// Formats a time to the minute, as in `2027-01-31 09:00 UTC`.
pub fn moment(time: UnixMs, zone: &NamedZone) -> String {
    let civil = zone.zone.to_datetime(time.timestamp());
    format!("{} {zone}", civil.strftime("%Y-%m-%d %H:%M"))
}

fn price(bounds: &Bounds, asset: &Asset) -> String {
    let Bounds { min, max, .. } = bounds;
    let (count, each) = match bounds.event_type.as_str() {
        IMPRESSION => (1_000, "for a thousand impressions".to_owned()),
        other => (1, format!("for each {}", noun(other))),
    };
    let [least, most] = [min, max].map(|amount| asset.show(&(amount * count)));
    if max.is_zero() {
        format!("Nothing {each}")
    } else if min == max {
        format!("{least} {each}")
    } else {
        format!("{least} to {most} {each}")
    }
}

fn noun(event_type: &str) -> &str {
    match event_type {
        IMPRESSION => "impression",
        CLICK => "click",
        CONVERSION => "conversion",
        other => other,
    }
}

fn limits(rules: &SubmissionRules, event_type: &str) -> Vec<String> {
    let noun = noun(event_type);
    let Some(group) = rules.matching(None, event_type) else {
        return vec![format!("No {noun} is taken from visitors")];
    };
    let sentence = |limit| match limit {
        Limit::PerAddress(time) => format!("One {noun} for each address in {}", duration(time)),
        Limit::PerUid(time) => format!("One {noun} for each account in {}", duration(time)),
        Limit::Work(_) => format!("Each {noun} needs a proof of work"),
        Limit::Captcha => format!("Each {noun} needs a captcha"),
    };
    if group.limits.is_empty() {
        return vec![format!("No limit on how often a visitor's {noun} is paid")];
    }
    group.limits.iter().map(|one| sentence(one.limit)).collect()
}

/// Formats a duration in the largest unit that divides it exactly, as in `90 minutes`.
fn duration(time: Duration) -> String {
    let units = [
        (DAY, "day"),
        (HOUR, "hour"),
        (MINUTE, "minute"),
        (SECOND, "second"),
    ];
    let is_whole = |(unit, _): &(Duration, &str)| time.as_millis().is_multiple_of(unit.as_millis());
    let (unit, name) = units
        .into_iter()
        .find(is_whole)
        .unwrap_or((MILLISECOND, "millisecond"));
    match time.as_millis() / unit.as_millis() {
        1 => format!("1 {name}"),
        count => format!("{count} {name}s"),
    }
}

fn targeting(controls: &Controls, asset: &Asset, zone: &NamedZone) -> Vec<String> {
    let mut sentences = Vec::new();
    if controls.is_paused {
        sentences.push("Paused: nothing is shown or paid".to_owned());
    }
    if let Some(start) = controls.start {
        sentences.push(format!("Not before {}", moment(start, zone)));
    }
    if !controls.countries.is_empty() {
        sentences.push(format!("Only in {}", controls.countries.join(", ")));
    }
    for (words, sites) in [
        ("Only on", &controls.sites.only),
        ("Never on", &controls.sites.never),
    ] {
        if !sites.is_empty() {
            sentences.push(format!(
                "{words} {}",
                Vec::from_iter(sites.iter().map(Hostname::as_str)).join(", ")
            ));
        }
    }
    for rule in &controls.other_rules {
        let mut sentence = phrase(rule, asset);
        if let Some(first) = sentence.get_mut(..1) {
            first.make_ascii_uppercase();
        }
        sentences.push(sentence);
    }
    if sentences.is_empty() {
        sentences.push("Shown to everyone".to_owned());
    }
    sentences
}

/// Puts a part of a rule into words. A part for which there are no words is left as JSON.
fn phrase(part: &Value, asset: &Asset) -> String {
    let said = match part {
        Value::String(text) => Some(text.clone()),
        Value::Array(items) => Some(list(items, asset)),
        Value::Object(call) if call.len() == 1 => call
            .iter()
            .find_map(|(function, given)| call_phrase(function, given, asset)),
        _ => None,
    };
    said.unwrap_or_else(|| part.to_string())
}

fn list(items: &[Value], asset: &Asset) -> String {
    let phrases: Vec<String> = items.iter().map(|item| phrase(item, asset)).collect();
    phrases.join(", ")
}

fn call_phrase(function: &str, given: &Value, asset: &Asset) -> Option<String> {
    let say = |part| phrase(part, asset);
    let arguments = given.as_array().map_or(&[][..], Vec::as_slice);
    Some(match (function, arguments) {
        ("get", _) => variable(given.as_str()?),
        ("bn", _) => asset.show(&given.as_str()?.parse().ok()?),
        ("onlyShowIf", _) => format!("only if {}", say(given)),
        ("not", _) => format!("not ({})", say(given)),
        ("do", _) => list(arguments, asset),
        ("set", [name, value]) => format!("{} becomes {}", variable(name.as_str()?), say(value)),
        ("if", [test, then]) => format!("if {}, {}", say(test), say(then)),
        ("ifNot", [test, then]) => format!("unless {}, {}", say(test), say(then)),
        ("ifElse", [test, then, other]) => {
            format!("if {}, {}; otherwise {}", say(test), say(then), say(other))
        }
        ("in", [all, one]) => format!("{} is one of {}", say(one), say(all)),
        ("nin", [all, one]) => format!("{} is none of {}", say(one), say(all)),
        ("between", [one, low, high]) => {
            format!("{} is from {} to {}", say(one), say(low), say(high))
        }
        (_, [left, right]) => {
            let (_, infix) = INFIXES.iter().find(|(name, _)| *name == function)?;
            let [left, right] = [left, right].map(|side| operand(side, asset));
            format!("{left} {infix} {right}")
        }
        _ => return None,
    })
}

/// Puts one argument of an infix function into words, in brackets if it could otherwise be read in two ways.
fn operand(side: &Value, asset: &Asset) -> String {
    let is_compound = ["and", "or", "add", "sub", "mul", "div", "mod"]
        .iter()
        .any(|name| side.get(name).is_some());
    let said = phrase(side, asset);
    if is_compound {
        format!("({said})")
    } else {
        said
    }
}

fn variable(name: &str) -> String {
    if let Some(event_type) = name.strip_prefix("price.") {
        return format!("the {} price", noun(event_type));
    }
    let known = VARIABLES.iter().find(|(known, _)| *known == name);
    known.map_or(name, |(_, words)| words).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::asset::Assets;

    #[test]
    fn the_sample_channel_in_words() {
        let channel = Channel::parse_new(include_str!("../../config/channel.json")).unwrap();
        let words = describe(
            &channel,
            &Controls::of(channel.rules()),
            &SubmissionRules::compile(&channel, HOUR),
            &Assets::default().get(channel.deposit_asset.identity),
            &NamedZone::default(),
        );
        assert_eq!(
            words.prices,
            [
                "1 DAI to 3 DAI for a thousand impressions",
                "0.02 DAI for each click"
            ]
        );
        assert_eq!(
            words.targeting,
            [
                "If the country is one of US, DE, the impression price becomes the impression price × 2"
            ]
        );
        assert_eq!(words.limits[1], "One click for each address in 1 minute");
    }
}
