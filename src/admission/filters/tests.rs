use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::config::Config;
use crate::model::batch::parse_events;
use crate::model::channel::Channel;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::ClientAddress;
use crate::testing::{START, channel, seeded};

const CHROME: &str = "Mozilla/5.0 (X11; Ubuntu; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36";

#[derive(Clone, Copy)]
struct Visit<'a> {
    ip: &'a str,
    agent: &'a str,
    referrer: &'a str,
    languages: &'a str,
    now: UnixMs,
}

const VISIT: Visit<'_> = Visit {
    ip: "192.0.2.7",
    agent: CHROME,
    referrer: "",
    languages: "en;q=0.5, pt-BR, de;q=0.9",
    now: START,
};

/// Runs a document on one click, and returns the keys of the filters that fire and the click's sub ID.
fn screen(document: &Value, visit: Visit<'_>) -> (String, String) {
    let asn_db = format!(
        "geo.asn_db = '{}/tests/data/asn.mmdb'",
        env!("CARGO_MANIFEST_DIR")
    );
    let geo = &Geo::open(&Config::from_toml(&asn_db).unwrap().geo).unwrap();
    let document = FilterDocument::parse(&document.to_string(), true).unwrap();
    let visitor = &Visitor {
        country: "BG".into(),
        user_agent: UserAgent::new(visit.agent),
        user_agent_header: visit.agent.into(),
        referrer: visit.referrer.into(),
        accept_language: visit.languages.into(),
        ..Visitor::at(ClientAddress::new(visit.ip.parse().unwrap(), 64))
    };
    let channel = Channel::parse_new(&channel("a", json!({})).to_string()).unwrap();
    let mut events = parse_events(br#"{"events":[{"type":"CLICK"}]}"#, &channel.spec)
        .unwrap()
        .events;
    let verdict = Screen {
        channel: Some(&document),
        operator: None,
        networks: &Networks::default(),
        signals: &Signals::default(),
        geo,
        visitor,
        now: visit.now,
    }
    .apply(&mut events, |_| false);
    assert_eq!(verdict.refuses, !events[0].tags.is_empty());
    (
        events[0]
            .tags
            .names()
            .collect::<Vec<_>>()
            .join(" ")
            .replace("filter:", ""),
        events[0].sub_id.clone(),
    )
}

fn fired(document: Value, visit: Visit<'_>) -> String {
    screen(&document, visit).0
}

#[test]
fn list_modes() {
    let lists = |mode| json!({"mode": mode, "black": "192.0.2.1 192.0.2.3", "white": ["192.0.2.2", "192.0.2.3"]});
    // The four addresses are in neither list, in the black list, in the white list, and in both.
    for (mode, expected) in [
        ("black", ["os", "ip os", "os", "os"]),
        ("white", ["ip os", "ip os", "os", "ip os"]),
        ("special", ["os", "ip os", "", ""]),
    ] {
        let found = [0, 1, 2, 3].map(|host| {
            fired(
                json!({"ip": lists(mode), "os": ["iOS"]}),
                Visit {
                    ip: &format!("192.0.2.{host}"),
                    ..VISIT
                },
            )
        });
        assert_eq!(found, expected, "{mode}");
    }
}

#[test]
fn every_form_of_address_entry() {
    for (entry, inside, outside) in [
        ("192.0.2.77/25", "192.0.2.0", "192.0.2.128"),
        ("192.0.2.5-192.0.2.9", "192.0.2.9", "192.0.2.10"),
        ("192.0.2.5 – 192.0.2.9", "::ffff:192.0.2.5", "192.0.2.4"),
        ("::ffff:192.0.2.0/120", "192.0.2.255", "192.0.3.0"),
        ("2001:DB8::1", "2001:db8::1", "2001:db8::2"),
        ("::/0", "2001:db8::1", "192.0.2.1"),
        ("65546", "198.51.100.1", "192.0.2.1"),
        ("AS1.10", "198.51.100.1", "203.0.113.1"),
        ("1.0", "192.0.2.1", "198.51.100.1"),
        ("AS65536", "2001:db8::1", "198.51.100.1"),
    ] {
        for list in [json!([entry]), json!(format!("10.0.0.1\r\n{entry}\t"))] {
            assert_eq!(
                [inside, outside]
                    .map(|ip| fired(json!({"ip": {"black": list}}), Visit { ip, ..VISIT })),
                ["ip", ""],
                "{entry}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn overlapping_ranges_hold_what_any_of_them_holds(ranges in prop::collection::vec((0..30u8, 0..8u8), 0..8)) {
        let list: Vec<_> = ranges.iter().map(|(first, length)| format!("10.0.0.{first}-10.0.0.{}", first + length)).collect();
        let addresses = addresses::Addresses::parse(&crate::model::shape::Field::root(&json!(list)), None, false).unwrap();
        for host in 0..40 {
            let expected = ranges.iter().any(|(first, length)| (*first..=first + length).contains(&host));
            prop_assert_eq!(addresses.contains([10, 0, 0, host].into(), || None), expected);
        }
    }
}

#[test]
fn patterns_are_case_sensitive_and_linear() {
    let document =
        json!({"userAgent": {"black": ["chrome", "(a+)+$"]}, "referrer": {"black": ["^$"]}});
    assert_eq!(fired(document.clone(), VISIT), "referrer");
    assert_eq!(
        fired(
            document.clone(),
            Visit {
                agent: &("a".repeat(50_000) + "!"),
                referrer: "x",
                ..VISIT
            }
        ),
        ""
    );
    assert_eq!(
        fired(
            document,
            Visit {
                agent: "a chrome",
                referrer: "x",
                ..VISIT
            }
        ),
        "userAgent"
    );
}

#[test]
fn crawlers_are_bots_and_phones_are_not() {
    let phone = |model: &str, more: &str| {
        format!(
            "Mozilla/5.0 (Linux; Android 10; {model}) AppleWebKit/537.36 Chrome/120.0 Mobile Safari/537.36{more}"
        )
    };
    for (agent, expected) in [
        (
            "Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)".into(),
            "bots",
        ),
        ("curl/8.1".into(), "bots"),
        (CHROME.replace("Chrome", "HeadlessChrome"), "bots"),
        (CHROME.into(), ""),
        (phone("CUBOT_X30", ""), ""),
        (phone("Cubot KingKong", ""), ""),
        (phone("K", " SogouMobileBrowser/5.2"), ""),
    ] {
        assert_eq!(
            fired(
                json!({"bots": true}),
                Visit {
                    agent: &agent,
                    ..VISIT
                }
            ),
            expected,
            "{agent}"
        );
    }
}

#[test]
fn only_listed_names_pass() {
    let passing = json!({"countries": "us bg", "os": ["Linux"], "browsers": ["chrome"], "engines": ["Blink"], "languages": ["pt"]});
    assert_eq!(fired(passing.clone(), VISIT), "");
    assert_eq!(
        fired(
            passing,
            Visit {
                agent: "",
                languages: "",
                ..VISIT
            }
        ),
        "os browsers engines languages"
    );
    assert_eq!(
        fired(
            json!({"countries": ["US"], "os": [], "languages": ["en", "pt-PT"]}),
            VISIT
        ),
        "countries languages"
    );
}

#[test]
fn a_night_belongs_to_the_day_on_which_it_begins() {
    let parts = json!([{"days": ["sat"], "from": "22:00", "to": "06:00"}, {"days": ["Sunday"], "from": "23:00", "to": "01:00"}]);
    let document = json!({"schedule": {"timezone": "Europe/Sofia", "parts": parts}});
    // Daylight saving time in Sofia ends on Sunday the 25th.
    for (time, expected) in [
        ("24T02:00", "schedule"),
        ("24T18:59", "schedule"),
        ("24T19:00", ""),
        ("25T03:59", ""),
        ("25T04:00", "schedule"),
        ("25T22:59", ""),
    ] {
        let now = UnixMs::from_iso(&format!("2026-10-{time}"), &jiff::tz::TimeZone::UTC).unwrap();
        assert_eq!(
            fired(document.clone(), Visit { now, ..VISIT }),
            expected,
            "{time}"
        );
    }
}

#[test]
fn url_tests_hold_for_every_parameter_of_the_name() {
    let visit = Visit {
        referrer: "https://a.example/?n=10&n=9.0&s=Top+Left&h=a.example&x=aXexample&id=90071992547409931#no=1",
        ..VISIT
    };
    for (param, op, value, passes) in [
        ("n", "exists", "", true),
        ("no", "absent", "", true),
        ("n", "gte", "9", true),
        ("n", "gt", "9", false),
        ("n", "lte", "1e1", true),
        ("n", "lt", "9a", true),
        ("n", "eq", "10", false),
        ("n", "neq", "9", false),
        ("id", "eq", "90071992547409932", false),
        ("s", "eq", "Top Left", true),
        ("no", "eq", "", false),
        ("no", "neq", "1", true),
        ("s", "matches", r"^\p{Lu}\w{2} ", true),
        ("s", "matches", "^top", false),
        ("no", "matches", ".*", false),
        ("no", "notMatches", ".*", true),
        ("h", "matches", "^{host}$", true),
        ("x", "matches", "^{host}$", false),
    ] {
        assert_eq!(
            fired(
                json!({"urlRules": [{"param": param, "op": op, "value": value}]}),
                visit
            )
            .is_empty(),
            passes,
            "{param} {op} {value}"
        );
    }
    assert_eq!(
        fired(
            json!({"urlRules": [{"param": "s", "op": "notMatches", "value": "^top", "ignoreCase": true}]}),
            visit
        ),
        "urlRules"
    );
}

#[test]
fn edits_are_seen_by_later_rules_and_the_sub_id() {
    let visit = Visit {
        referrer: "https://a.example/?a=1&b=2&a=3",
        ..VISIT
    };
    for (param, op, value, query) in [
        ("a", "assign", "{p:b}", "a=2&b=2&a=2"),
        ("c", "assign", "x y", "a=1&b=2&a=3&c=x+y"),
        ("b", "append", "-{country}", "a=1&b=2-BG&a=3"),
        ("a", "rename", "b", "b=1&b=2&b=3"),
        ("a", "replace", "b", "b=1&b=3"),
        ("c", "replace", "b", "a=1&b=2&a=3"),
        ("a", "delete", "", "b=2"),
    ] {
        assert_eq!(
            screen(
                &json!({"urlRules": [{"param": param, "op": op, "value": value}], "subId": "{query}"}),
                visit
            )
            .1,
            query
        );
    }
    let mut rules = vec![json!({"param": "a", "op": "append", "value": "{query}{query}"}); 98];
    rules.extend([
        json!({"param": "b", "op": "delete"}),
        json!({"param": "b", "op": "exists"}),
    ]);
    let (tags, sub_id) = screen(&json!({"urlRules": rules, "subId": "{p:a}"}), visit);
    assert_eq!((&*tags, sub_id.len()), ("urlRules", 128));
}

#[test]
fn macros() {
    let template = "{host}|{path}|{path:1}|{path:-1}|{path:9}|{p:c}|{country}|{asn}|{os}|{browser}|{engine}|{language}|{1}";
    let (_, sub_id) = screen(
        &json!({"subId": template}),
        Visit {
            referrer: "https://A.example/x/y/?c=%C3%A9%0A",
            ..VISIT
        },
    );
    assert_eq!(
        sub_id,
        "a.example|/x/y/|x|y||é|BG|65536|Ubuntu|Chrome|Blink|pt|{1}"
    );
}

#[test]
fn a_bad_document_names_its_entry() {
    for (document, expected) in [
        (json!({"bot": true}), r#""bot" is not allowed"#),
        (
            json!({"ip": {"mode": "grey"}}),
            r#""ip.mode" must be one of black, white, special"#,
        ),
        (
            json!({"ip": {"black": "10.0.0.1 10.0.0.256"}}),
            r#""ip.black" has the entry "10.0.0.256""#,
        ),
        (
            json!({"ip": {"white": ["::1", "10.0.0.2-10.0.0.1"]}}),
            r#""ip.white.1" has the entry "10.0.0.2-10.0.0.1", which ends before"#,
        ),
        (json!({"ip": {"black": [65536]}}), "has no geo.asn_db"),
        (json!({"userAgent": {"black": ["a(?!b)"]}}), "look-around"),
        (json!({"referrer": {"black": ["(a)\\1"]}}), "backreferences"),
        (
            json!({"referrer": {"black": ["(\\w{999}){999}"]}}),
            "size limit",
        ),
        (json!({"countries": ["UKK"]}), r#""countries.0""#),
        (
            json!({"urlRules": [{"param": "a", "op": "eq"}]}),
            r#""urlRules.0.value" is required"#,
        ),
        (
            json!({"schedule": {"parts": [{"from": "24:01"}]}}),
            r#""schedule.parts.0.from""#,
        ),
        (json!({"subId": "{hots}"}), "{hots}, which is not a macro"),
    ] {
        let error = FilterDocument::parse(&document.to_string(), false)
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn what_is_too_costly_to_be_given_now_still_loads_if_it_is_stored() {
    let rule = |value| json!({"param": "a", "op": "matches", "value": value});
    for (rules, expected) in [
        (vec![rule("^[{p:b}]$")], "between [ and ]"),
        (vec![rule(r"\w{15}"); 14], "bytes compiled"),
    ] {
        let document = json!({"urlRules": rules}).to_string();
        let error = FilterDocument::parse(&document, true).err().unwrap();
        assert!(error.to_string().contains(expected), "{error}");
        assert!(FilterDocument::parse_stored(&document).is_ok());
    }
}

#[test]
fn only_an_address_list_may_be_longer_than_other_json() {
    let entries = r#""10.0.0.1","#.repeat(500_000);
    let lists =
        format!(r#"{{"ip": {{"white": [{entries} "::1"], "mode": "white", "black": ["::2"]}}}}"#);
    let document = FilterDocument::parse(&lists, false).unwrap();
    let passes = |ip: &str| {
        let check = document
            .ip
            .check(|list| list.contains(ip.parse().unwrap(), || None));
        check == ListMatch::Passes
    };
    assert_eq!(["10.0.0.1", "::1", "::2"].map(passes), [true, true, false]);
    let error = FilterDocument::parse(&format!(r#"{{"os": [{entries} ""]}}"#), false);
    assert!(
        error
            .err()
            .unwrap()
            .to_string()
            .contains("more than 500000 values")
    );
}

#[test]
fn pasted_patterns_are_split_at_line_breaks_or_else_at_spaces() {
    let lines = json!({"userAgent": {"black": "Site Auditor\r\n\r\n Mozilla/5.0 \\(compatible; SomeBot\r\n"}});
    assert_eq!(fired(lines.clone(), VISIT), "");
    assert_eq!(
        fired(
            lines,
            Visit {
                agent: "Mozilla/5.0 (compatible; SomeBot/7)",
                ..VISIT
            }
        ),
        "userAgent"
    );
    assert_eq!(
        fired(json!({"userAgent": {"black": "Auditor Ubuntu"}}), VISIT),
        "userAgent"
    );
    let long_line = json!({"userAgent": {"black": "abcd ".repeat(300) + "\n"}}).to_string();
    assert!(FilterDocument::parse(&long_line, true).is_err());
    assert!(FilterDocument::parse_stored(&long_line).is_ok());
}

#[test]
fn pasted_addresses_take_commas_and_comments() {
    let text = "\u{feff}; a list\n10.0.0.1,10.0.0.2, 10.0.1.0/24 ; SBL1 10.0.0.3\r10.0.2.1 – 10.0.2.9# 10.0.0.4\n";
    for list in [json!(text), json!(text.lines().collect::<Vec<_>>())] {
        let is_refused = |ip| fired(json!({"ip": {"black": list}}), Visit { ip, ..VISIT }) == "ip";
        assert!(
            ["10.0.0.1", "10.0.0.2", "10.0.1.9", "10.0.2.5"]
                .into_iter()
                .all(is_refused)
        );
        assert!(!["10.0.0.3", "10.0.0.4"].into_iter().any(is_refused));
    }
    assert_eq!(
        fired(json!({"ip": {"black": "10.0.0.1 ; 192.0.2.7"}}), VISIT),
        "ip"
    );
    let error = FilterDocument::parse(r#"{"ip": {"black": "10.0.0.1; 10.0.0.2 too"}}"#, true);
    assert!(
        error
            .err()
            .unwrap()
            .to_string()
            .contains("put commas between")
    );
}

#[test]
fn everyday_names_match() {
    let mac = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 Chrome/142.0.0.0 Safari/537.36";
    for document in [
        json!({"os": ["macOS"], "browsers": ["Google Chrome"], "countries": ["Bulgaria"]}),
        json!({"os": "Windows\nMac OS\n", "browsers": "Mobile Safari Chrome", "countries": "UK, BGR"}),
        json!({"os": "OS X", "languages": "pt_BR", "countries": "CH AD\nUnited States BG"}),
        json!({"languages": ["Portuguese", "fil"]}),
    ] {
        assert_eq!(
            fired(
                document.clone(),
                Visit {
                    agent: mac,
                    ..VISIT
                }
            ),
            "",
            "{document}"
        );
    }
}

#[test]
fn a_name_that_can_never_match_is_refused_unless_it_is_stored() {
    for (document, expected) in [
        (
            json!({"os": ["Andriod"]}),
            "is not a system; did you mean Android?",
        ),
        (json!({"os": "Windows 11"}), "did you mean Windows?"),
        (json!({"browsers": "Edge\nFirefx"}), "did you mean Firefox?"),
        (json!({"countries": ["Germny"]}), "did you mean DE?"),
        (json!({"countries": ["QQ"]}), "is not a country"),
        (json!({"languages": ["jp"]}), "is not a language"),
    ] {
        let error = FilterDocument::parse(&document.to_string(), true)
            .err()
            .unwrap();
        assert!(error.to_string().contains(expected), "{error}");
        assert!(FilterDocument::parse_stored(&document.to_string()).is_ok());
    }
}

#[test]
fn add_keeps_the_parameters_of_that_name() {
    let rule = |param| json!({"param": param, "op": "add", "value": "{country}"});
    let document = json!({"urlRules": [rule("a"), rule("b")], "subId": "{query}"});
    let visit = Visit {
        referrer: "https://a.example/?a=1",
        ..VISIT
    };
    assert_eq!(screen(&document, visit).1, "a=1&a=BG&b=BG");
}
