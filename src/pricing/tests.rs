use serde_json::{Value, json};

use super::*;
use crate::model::batch::parse_events;
use crate::model::channel::Channel;
use crate::model::time::HOUR;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::Visitor;
use crate::testing::{CREATOR, START, channel, numbered, vectors, visitor};

/// Returns what one event pays an hour after [`START`], or `None` if it is refused.
fn price(spec_fields: Value, event: &Value, visitor: &Visitor<'_>) -> Option<String> {
    let channel = Channel::parse_new(&channel("a", spec_fields).to_string()).unwrap();
    let body = json!({"events": [event]}).to_string();
    let events = parse_events(body.as_bytes(), &channel.spec).unwrap().events;
    let rules = PricingRules::compile(&channel.spec.targeting_rules);
    match (Pricer {
        channel: &channel,
        rules: &rules,
        visitor,
        now: START + HOUR,
        spend: None,
    })
    .price_all(&events)
    {
        Ok(priced) => Some(priced.spend(false).total.to_string()),
        Err(NoPayout(_)) => None,
    }
}

/// Returns an impression's price under these rules, with bounds of 3 and 30.
fn price_under(rules: Value) -> Option<String> {
    price(
        json!({"targetingRules": rules}),
        &json!({"type": "IMPRESSION", "publisher": numbered(1)}),
        &visitor(None, 1),
    )
}

fn set_price(digits: &str) -> Value {
    json!({"set": ["price.IMPRESSION", {"bn": digits}]})
}

/// Evaluates a condition, and returns `None` if evaluating it stops the rule.
fn verdict(test: &Value) -> Option<bool> {
    let price = price_under(json!([{"ifElse": [test, set_price("5"), set_price("4")]}])).unwrap();
    (price != "3").then_some(price == "5")
}

#[test]
fn prices_are_those_that_the_adex_sentry_recorded() {
    let units = json!([{"ipfs": "unit-a", "type": "legacy_300x250"}, {"ipfs": "unit-b", "type": "legacy_728x90"}]);
    for (vector, line) in vectors("pricing.jsonl").iter().zip(1..) {
        let header = |name: &str| vector["headers"][name].as_str().unwrap_or_default();
        let visitor = Visitor {
            country: header("cf-ipcountry").into(),
            user_agent: UserAgent::new(header("user-agent")),
            ..visitor(None, 1)
        };
        let spec = json!({"adUnits": units, "pricingBounds": vector["pricingBounds"], "targetingRules": vector["targetingRules"]});
        assert_eq!(
            json!(price(spec, &vector["event"], &visitor)),
            vector["price"],
            "line {line}"
        );
    }
}

#[test]
fn functions_follow_the_contract() {
    let big = |digits: &str| json!({"bn": digits});
    let long: Vec<u32> = (0..100).collect();
    for test in [
        json!({"neq": [1, "1"]}),
        json!({"between": [big("10"), 1, 10]}),
        json!({"between": [1, 1, 10]}),
        json!({"not": {"between": [0.5, 1, 10]}}),
        json!({"eq": [big("7"), "7"]}),
        json!({"eq": [big("7"), 7.5]}),
        json!({"eq": [big("0"), ""]}),
        json!({"eq": [{"at": [[], 0]}, {"unknown": 1}]}),
        json!({"eq": [{"div": [big("-7"), 2]}, -3]}),
        json!({"eq": [{"mod": [big("-7"), 2.9]}, -1]}),
        json!({"eq": [{"div": [7, 2]}, 3.5]}),
        json!({"gt": [{"div": [1, 0]}, 1e300]}),
        json!({"neq": [[1], [1]]}),
        json!({"nin": [[7], big("7")]}),
        json!({"nin": [[{"get": "eventType"}], "IMPRESSION"]}),
        json!({"in": [[0], {"mul": [-1, 0]}]}),
        json!({"intersects": [long, [-1, -2, 99.0]]}),
        json!({"not": {"intersects": [long, [-1, -2, "99"]]}}),
        json!({"eq": [{"at": [{"split": ["añb", ""]}, 1]}, "ñ"]}),
        json!({"neq": [{"at": [[1], -1]}, 1]}),
        json!({"or": [true, {"get": "boost"}]}),
        json!({"at": [{"do": [{"unknown": 1}, true]}, 1]}),
    ] {
        assert_eq!(verdict(&test), Some(true), "{test}");
    }
    for test in [
        json!({"gt": [{"div": [big("1"), 0.5]}, 0]}),
        json!({"gt": [{"mod": [big("1"), 0]}, 0]}),
        json!({"gt": [big("1"), {"div": [0, 0]}]}),
        json!({"gt": [big("1_0"), 0]}),
        json!({"gt": [big(&"9".repeat(309)), 0]}),
        json!({"gt": ["2", 1]}),
        json!({"and": [true, 1]}),
        json!({"eq": [1, 1, 1]}),
        json!({"lte": [1, 2]}),
        json!({"if": [true, true]}),
        json!({"gt": [{"get": "price.CLICK"}, 0]}),
        json!({"eq": [{"get": "userAgentOS"}, ""]}),
        json!({"gte": [{"get": "campaignTotalSpent"}, 0]}),
    ] {
        assert_eq!(verdict(&test), None, "{test}");
    }
}

#[test]
fn inputs_describe_the_campaign() {
    for (name, value) in [
        ("secondsSinceEpoch", json!(START.seconds() + 3_600)),
        ("campaignSecondsActive", json!(3_600)),
        ("campaignSecondsDuration", json!(300 * 86_400)),
        ("campaignId", json!("a")),
        ("advertiserId", json!(CREATOR)),
        ("adSlotType", json!("")),
    ] {
        assert_eq!(
            verdict(&json!({"eq": [{"get": name}, value]})),
            Some(true),
            "{name}"
        );
    }
    let not_yet = json!({"activeFrom": START + 2 * HOUR, "targetingRules": [{"onlyShowIf": {"neq": [{"get": "campaignSecondsActive"}, 0]}}]});
    assert_eq!(
        price(
            not_yet,
            &json!({"type": "CLICK", "publisher": numbered(1)}),
            &visitor(None, 1)
        ),
        None
    );
}

#[test]
fn a_rule_that_stops_keeps_what_it_set() {
    assert_eq!(
        price_under(json!([{"do": [set_price("9"), {"get": "boost"}, set_price("8")]}])).unwrap(),
        "9"
    );
    assert_eq!(
        price_under(
            json!([{"do": [{"onlyShowIf": false}, {"get": "boost"}]}, {"set": ["show", true]}])
        ),
        None
    );
    assert_eq!(
        price_under(
            json!([{"do": [{"onlyShowIf": false}, {"set": ["show", true]}]}, set_price("-1")])
        )
        .unwrap(),
        "3"
    );
}

#[test]
fn repeated_squaring_stops_at_1024_bits() {
    let price = json!({"get": "price.IMPRESSION"});
    let mut rules = vec![json!({"set": ["price.IMPRESSION", {"mul": [price, price]}]}); 300];
    rules.push(json!({"set": ["price.IMPRESSION", {"mod": [price, 29]}]}));
    // The last square that fits is 3^512, and 3^512 mod 29 is 7.
    assert_eq!(price_under(json!(rules)).unwrap(), "7");
}

#[test]
fn a_remembered_price_is_the_one_that_the_rules_give() {
    let add_if = |variable: &str, value: Value, more: u32| {
        let sum = json!({"add": [{"get": "price.IMPRESSION"}, more]});
        json!({"if": [{"eq": [{"get": variable}, value]}, {"set": ["price.IMPRESSION", sum]}]})
    };
    let all = [
        add_if("country", json!("DE"), 1),
        add_if("adUnitId", json!("DE"), 2),
        add_if("adSlotType", json!(""), 4),
        add_if("userAgentOS", json!("Windows"), 8),
        add_if("campaignBudget", json!(2_000), 16),
        json!({"onlyShowIf": {"neq": [{"get": "campaignId"}, "c"]}}),
    ];
    let lists = [&all[..], &all[..3], &all[1..], &all[4..5]].map(PricingRules::compile);
    let channels = [
        ("a", 1, 99, 1_000),
        ("a", 2, 99, 1_000),
        ("a", 1, 9, 1_000),
        ("a", 1, 99, 2_000),
        ("c", 1, 99, 1_000),
    ]
    .map(|(id, min, max, deposit)| {
        let bounds = json!({"min": min.to_string(), "max": max.to_string()});
        let mut document = channel(
            id,
            json!({"pricingBounds": {"IMPRESSION": bounds, "CLICK": bounds}}),
        );
        document["depositAmount"] = json!(deposit.to_string());
        Channel::parse_new(&document.to_string()).unwrap()
    });
    let texts = ["", "D", "E", "DE"];
    let random = &mut fastrand::Rng::with_seed(24);
    let mut prices = std::collections::BTreeSet::new();
    for _ in 0..20_000 {
        let channel = random.choice(&channels).unwrap();
        let visitor = Visitor {
            country: random.choice(texts).unwrap().into(),
            user_agent: UserAgent::new(
                random
                    .choice(["", "Mozilla/5.0 (Windows NT 10.0)"])
                    .unwrap(),
            ),
            ..visitor(None, 1)
        };
        let inputs = Inputs {
            channel,
            bounds: random.choice(&channel.spec.bounds).unwrap(),
            visitor: &visitor,
            now: START,
            publisher: "",
            ad_unit: random.choice(texts).unwrap(),
            unit_type: random.choice(texts).unwrap(),
            ad_slot: "",
            spend: None,
            placement: None,
        };
        let rules = random.choice(&lists).unwrap();
        let price = rules.price(&inputs);
        assert_eq!(price, rules.compute_price(&inputs));
        prices.insert(price);
    }
    assert!(prices.len() > 30, "{prices:?}");
}
