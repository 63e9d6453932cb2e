//! The market's table of routes, and its document.

use super::validators::{Pair, approved};
use super::*;

/// A market with an active campaign, a unit that the creator owns, and a slot that the publisher owns.
struct Stocked {
    market: Market,
    campaign: String,
    unit: String,
    slot: String,
    _validators: Pair,
}

fn new_unit() -> Value {
    with(unit("QmMedia"), json!({"ipfs": null}))
}

fn stocked(settings: &str) -> Stocked {
    let pair = Pair::start();
    let market = pair.market(settings);
    let channel = pair.ready(json!({"adUnits": [unit("a")]}));
    pair.run(&channel, &approved(&channel, PUBLISHER, 1));
    market.once(&channel, "Active");
    let unit = text(&market.post("/units", &new_unit()).by("creator").ok()["ipfs"]);
    let site = market.web.url("news.example");
    let slot = market.slot("publisher", json!({"website": site, "fallbackUnit": unit}));
    Stocked {
        campaign: text(&channel["id"]),
        market,
        unit,
        slot,
        _validators: pair,
    }
}

#[test]
fn every_documented_operation_succeeds_and_logs_no_secret() {
    let webshrinker = Mock::start();
    webshrinker.answer(500, "");
    let Stocked {
        market,
        campaign,
        unit,
        slot,
        ..
    } = &stocked(&format!(
        "logging.level = 'trace'\nmarket.webshrinker_url = '{}'\n\
         market.webshrinker_key = 'hush-key:hush-secret'",
        webshrinker.url
    ));
    let image = text(&market.upload(media::banner()).by("creator").ok()["ipfs"]);
    let mut all = operations(market);
    assert_eq!(all.len(), 30);
    all.sort_by_key(|operation| operation.method == "DELETE");
    for Operation {
        method,
        path,
        takes_body,
    } in all
    {
        let (id, who) = match path.split('/').nth(1).unwrap() {
            "campaigns" => (campaign, "creator"),
            "units" => (unit, "creator"),
            "websites" => (slot, "admin"),
            "media" => (&image, "creator"),
            _ => (slot, "publisher"),
        };
        let body = match &*path {
            _ if !takes_body => String::new(),
            "/media" => continue,
            "/units" => new_unit().to_string(),
            "/slots" => json!({"type": BANNER}).to_string(),
            "/units/{id}" | "/slots/{id}" => json!({"title": "New"}).to_string(),
            "/slots/{id}/blocks" => json!({"floor": "2"}).to_string(),
            "/campaigns/{id}/plan" => json!({"pace": "even"}).to_string(),
            "/campaigns/{id}/ads" | "/campaigns/{id}/ads/{ad}" => {
                json!({"image": image, "link": "https://shop.example/"}).to_string()
            }
            "/slots/verify-website" => {
                json!({"websiteUrl": market.web.url("news.example")}).to_string()
            }
            other => panic!("{other} needs a sample body"),
        };
        let target = path
            .replace("{id}", id)
            .replace("{ad}", "a")
            .replace("{hostname}", "news.example");
        let request = || {
            market
                .request(method.clone(), &target)
                .body(&*body)
                .from("198.51.100.77")
        };
        let reply = request().by(who).send();
        assert_eq!(reply.status, 200, "{method} {path}: {}", reply.text);
        request().by("hush-token").expect(401);
    }
    let log = market.process().output();
    assert!(log.contains("Webshrinker failed"), "{log}");
    assert!(
        !log.contains("hush") && !log.contains("198.51.100.77"),
        "{log}"
    );
}

#[test]
#[ignore = "needs schemathesis"]
fn schemathesis_finds_no_server_error_and_no_reply_outside_the_schema() {
    // The fuzzer makes up sites, and the market must connect to none of them. The unit, the slot and its site use up
    // `max_records`, so the market refuses a new site before any look-up.
    let Stocked {
        market,
        campaign,
        unit,
        slot,
        ..
    } = &stocked("market.max_records = 3");
    // An admin adds one record beyond the limit, so that the market stays full when the fuzzer deletes the unit.
    market.slot("admin", json!({}));
    let mut settings = String::new();
    for (path, id) in [
        ("/campaigns/{id}", campaign),
        ("/campaigns/{id}/plan", campaign),
        ("/campaigns/{id}/ads", campaign),
        ("/campaigns/{id}/ads/{ad}", campaign),
        ("/units/{id}", unit),
        ("/slots/{id}", slot),
        ("/slots/{id}/ads", slot),
        ("/slots/{id}/blocks", slot),
        ("/units-for-slot/{id}", slot),
    ] {
        settings += &format!("[[operations]]\ninclude-path = '{path}'\n");
        settings += &format!("parameters = {{ 'path.id' = '{id}' }}\n");
    }
    market.write("schemathesis.toml", settings);
    let report = schemathesis(market);
    assert!(report.contains("Tested: 30"), "{report}");
}
