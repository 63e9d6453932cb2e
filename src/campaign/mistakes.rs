//! Warnings about parts of a channel that are valid, but are surely mistakes.

use serde_json::{Map, Value};

use super::rule_mistakes::in_rules;
use super::words::moment;
use crate::admission::rules::SubmissionRules;
use crate::model::channel::Channel;
use crate::model::event_type::IMPRESSION;
use crate::model::json;
use crate::model::time::{HOUR, NamedZone, UnixMs};
use crate::model::url::check_one_scheme;
use crate::model::vocabulary::nearest;

const MAX_WARNINGS: usize = 20;
/// The lowest time that is believed to be in milliseconds. It is in 1973 as milliseconds, and in 5138 as seconds.
const LEAST_MILLISECONDS: i64 = 100_000_000_000;
const TIME_KEYS: [&str; 3] = ["created", "activeFrom", "withdrawPeriodStart"];
const SPEC_KEYS: [&str; 13] = [
    "title",
    "nonce",
    "created",
    "activeFrom",
    "withdrawPeriodStart",
    "validators",
    "pricingBounds",
    "minPerImpression",
    "maxPerImpression",
    "eventSubmission",
    "adUnits",
    "targetingRules",
    "targeting",
];

/// Returns a warning for each mistake in the channel, which says what was probably meant.
pub fn in_channel(channel: &Channel, now: UnixMs) -> Vec<String> {
    let text = channel.document.get("spec").map_or("", |spec| spec.get());
    let spec = json::parse_trusted(text).unwrap_or_default();
    let mut warnings = misspelt_keys(&spec);
    warnings.extend(times(&spec, now));
    warnings.extend(links(&spec));
    warnings.extend(small_deposit(channel));
    warnings.extend(limited_creator(channel));
    let rules = &channel.spec.targeting_rules;
    warnings.extend(in_rules(rules, "spec.targetingRules", &channel.spec));
    warnings.truncate(MAX_WARNINGS);
    warnings
}

/// Returns a warning for each key that is close to a known one. Other unknown keys pass, because a spec may have any
/// key.
fn misspelt_keys(spec: &Value) -> Vec<String> {
    let keys = spec.as_object().into_iter().flat_map(Map::keys);
    let warning = |key: &String| {
        let meant = nearest(key, SPEC_KEYS).filter(|meant| meant != key)?;
        Some(format!("spec.{key:.80} is ignored; did you mean {meant}?"))
    };
    keys.filter_map(warning).collect()
}

fn times(spec: &Value, now: UnixMs) -> Vec<String> {
    let mut warnings = Vec::new();
    for key in TIME_KEYS {
        if let Some(time @ 1..LEAST_MILLISECONDS) = spec[key].as_i64() {
            warnings.push(format!(
                "spec.{key} is in seconds, and must be in milliseconds; did you mean {time}000?"
            ));
        }
    }

    let rules = spec["targetingRules"].to_string();
    let reads_time = rules.contains("secondsSinceEpoch") || rules.contains("campaignSecondsActive");
    if let Some(start) = spec["activeFrom"].as_i64().map(UnixMs)
        && start > now
        && !reads_time
    {
        warnings.push(format!(
            "nothing enforces spec.activeFrom, so events are paid before {}; add the rule \
             {{\"onlyShowIf\":{{\"gte\":[{{\"get\":\"secondsSinceEpoch\"}},{}]}}}}",
            moment(start, &NamedZone::default()),
            start.seconds()
        ));
    }
    warnings
}

fn links(spec: &Value) -> Vec<String> {
    let warning = |(index, unit): (usize, &Value)| {
        let problem = check_one_scheme(&unit["targetUrl"].as_str()?.parse().ok()?).err()?;
        Some(format!("spec.adUnits.{index}.targetUrl {problem}"))
    };
    let units = spec["adUnits"].as_array().into_iter().flatten();
    units.enumerate().filter_map(warning).collect()
}

fn small_deposit(channel: &Channel) -> Option<String> {
    let price = &channel.spec.bounds_of(IMPRESSION)?.min;
    let deposit = &channel.deposit;
    (deposit < price).then(|| format!("depositAmount, {deposit}, is below the price of one impression, {price}; give both in the asset's smallest unit"))
}

fn limited_creator(channel: &Channel) -> Option<String> {
    let rules = SubmissionRules::compile(channel, HOUR);
    let is_limited = |event_type: &str| {
        let group = rules.matching(Some(channel.creator.identity), event_type);
        group.is_some_and(|group| !group.limits.is_empty())
    };
    channel.spec.bounds.iter().any(|bounds| is_limited(&bounds.event_type)).then(|| {
        format!(
            "spec.eventSubmission.allow limits the creator itself, so it cannot submit in bulk; put {{\"uids\":[\"{}\"]}} first",
            channel.creator.text
        )
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const NOW: UnixMs = UnixMs(1_800_000_000_000);

    fn warnings_with(key: &str, value: Value) -> Vec<String> {
        let mut channel: Value =
            serde_json::from_str(include_str!("../../config/channel.json")).unwrap();
        channel["spec"][key] = value;
        in_channel(&Channel::parse_new(&channel.to_string()).unwrap(), NOW)
    }

    #[test]
    fn each_mistake_gets_one_warning_with_what_was_meant() {
        let rule = |rule: Value| ("targetingRules", json!([rule]));
        let limit = json!({"rateLimit": {"type": "ip", "timeframe": 1}});
        let dear = json!({"IMPRESSION": {"min": "9".repeat(30), "max": "9".repeat(30)}});
        for ((key, value), expected) in [
            (
                rule(json!({"onlyShowif": false})),
                "did you mean onlyShowIf?",
            ),
            (
                rule(json!({"not": {"eq": [{"get": "Country"}, "DE"]}})),
                "did you mean country?",
            ),
            (
                rule(json!({"set": ["price.impression", 1]})),
                "did you mean price.IMPRESSION?",
            ),
            (rule(json!({"set": ["country", 1]})), "cannot set"),
            (
                rule(json!({"and": [true, true, true]})),
                "takes a list of 2",
            ),
            (
                rule(json!({"in": [["DE", "UK"], {"get": "country"}]})),
                "did you mean GB?",
            ),
            (
                rule(json!({"eq": [{"get": "country"}, "de"]})),
                "did you mean DE?",
            ),
            (rule(json!("onlyShowIf")), "is no rule"),
            (
                rule(json!({"onlyShowIf": {"neq": [{"get": "publisherId"}, "0xab"]}})),
                "changing the case",
            ),
            (
                rule(json!({"eq": [{"get": "country"}, "EU"]})),
                "list its members",
            ),
            (
                (
                    "adUnits",
                    json!([{"ipfs": "a", "type": "b", "targetUrl": "https://https://shop.example"}]),
                ),
                "scheme twice",
            ),
            (("pricingbounds", json!({})), "did you mean pricingBounds?"),
            (
                ("targeting_rules", json!([])),
                "did you mean targetingRules?",
            ),
            (("pricingBounds", dear), "below the price of one impression"),
            (
                ("created", json!(1_797_724_800)),
                "did you mean 1797724800000?",
            ),
            (
                ("activeFrom", json!(NOW + HOUR)),
                r#""secondsSinceEpoch"},1800003600]"#,
            ),
            (
                ("eventSubmission", json!({"allow": [limit]})),
                "limits the creator",
            ),
        ] {
            let warnings = warnings_with(key, value);
            assert!(
                matches!(&warnings[..], [one] if one.contains(expected)),
                "{expected}: {warnings:?}"
            );
        }
    }

    #[test]
    fn what_adex_campaigns_hold_gets_none() {
        let cap =
            json!({"onlyShowIf": {"gt": [{"get": "adView.secondsSinceCampaignImpression"}, 900]}});
        for (key, value) in [
            ("targetingRules", json!([cap, {"set": ["boost", 2]}])),
            ("minTargetingScore", json!(1)),
            ("targeting", json!([])),
            ("activeFrom", json!(NOW)),
        ] {
            assert_eq!(warnings_with(key, value), [""; 0]);
        }
    }
}
