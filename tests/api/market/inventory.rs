use super::*;

fn ad() -> Value {
    json!({"type": BANNER, "mediaUrl": "ipfs://QmMedia", "mediaMime": "image/png", "targetUrl": "https://shop.example/?a=1&b=2",
           "categories": ["IAB12"], "owner": CREATOR, "created": 1_700_000_000_000_i64})
}

/// The id that npm's `ipfs-only-hash` gives the JSON above.
const AD_ID: &str = "QmYLz8WBB9WYQG7VMHboLsy7M153s182oj99GiN4ZLXy7q";

#[test]
fn a_unit_is_named_by_its_fixed_fields_and_only_its_owner_changes_the_rest() {
    let mut market = Market::start("");
    market.post("/units", &ad()).expect(401);
    market.post("/units", &ad()).by("other").expect(403);
    let made = market
        .post("/units", &with(ad(), json!({"title": "Shoes"})))
        .by("creator")
        .ok();
    assert_eq!(
        (&made["ipfs"], &made["title"], &made["modified"]),
        (&json!(AD_ID), &json!("Shoes"), &Value::Null)
    );
    assert_eq!(market.post("/units", &ad()).by("creator").ok(), made);

    let path = format!("/units/{AD_ID}");
    let change = json!({"description": "<b>", "archived": true});
    market.put(&path, &change).expect(401);
    _ = ["other", "admin"].map(|who| market.put(&path, &change).by(who).expect(403));
    market
        .put("/units/QmNone", &change)
        .by("creator")
        .expect(404);
    market
        .put(
            &path,
            &json!({"title": "Hats", "targetUrl": "https://x.example"}),
        )
        .by("creator")
        .names_field("targetUrl");
    let changed = market
        .put(&path, &with(made.clone(), change.clone()))
        .by("creator")
        .ok();
    assert!(changed["unit"]["modified"].is_i64());
    assert_eq!(
        changed["unit"],
        with(
            with(made, change),
            json!({"modified": changed["unit"]["modified"]})
        )
    );

    market.crash_and_restart();
    assert_eq!(market.get(&path).ok(), changed);
    assert_eq!(
        market.get("/units").by("creator").ok(),
        json!([changed["unit"]])
    );
    assert_eq!(market.get(&format!("/units?owner={OTHER}")).ok(), json!([]));
}

#[test]
fn a_wrong_field_is_named_and_nothing_is_stored() {
    let market = Market::start("");
    for (path, field, value) in [
        ("/units", "type", json!("legacy_300")),
        ("/units", "mediaUrl", json!("https://shop.example/a.png")),
        ("/units", "mediaMime", json!("image/svg+xml")),
        ("/units", "targetUrl", json!("javascript:alert(1)")),
        (
            "/units",
            "targetUrl",
            json!("https://shop.example/\"onclick=\"x"),
        ),
        ("/units", "categories", json!("IAB1")),
        ("/units", "title", json!("x".repeat(201))),
        ("/units", "price", json!(1)),
        ("/slots", "type", Value::Null),
        (
            "/slots",
            "website",
            json!(market.web.url("news.example").replace("https", "http")),
        ),
        ("/slots", "rules", json!({})),
        ("/slots", "fallbackUnit", json!("QmNone")),
    ] {
        let base = if path == "/units" {
            ad()
        } else {
            json!({"type": "iab_flex_1x1"})
        };
        market
            .post(path, &with(base, json!({field: value})))
            .by("creator")
            .names_field(field);
    }
    assert_eq!(
        [market.get("/units").ok(), market.get("/slots").ok()],
        [json!([]), json!([])]
    );
    market.request(Method::DELETE, "/units").expect(405);
}

#[test]
fn a_slot_keeps_its_rules_and_may_change_its_fallback() {
    let mut market = Market::start("");
    market.post("/units", &ad()).by("creator").ok();
    let rules = json!([{"onlyShowIf": {"gt": [1.5, 1]}}]);
    let path = format!(
        "/slots/{}",
        market.slot("publisher", json!({"rules": rules}))
    );
    market
        .put(&path, &json!({"fallbackUnit": AD_ID}))
        .by("creator")
        .expect(403);
    market
        .put(&path, &json!({"rules": []}))
        .by("publisher")
        .names_field("rules");
    market
        .put(&path, &json!({"fallbackUnit": AD_ID}))
        .by("publisher")
        .ok();
    market.crash_and_restart();
    let read = market.get(&path).ok();
    assert_eq!(
        (&read["slot"]["rules"], &read["slot"]["fallbackUnit"]),
        (&rules, &json!(AD_ID))
    );
    assert_eq!(
        (&read["acceptedReferrers"], &read["categories"]),
        (&json!([]), &json!([]))
    );
    let fallback =
        || market.get(&path.replace("slots", "units-for-slot")).ok()["fallbackUnit"].take();
    assert_eq!(
        fallback(),
        with(
            ad(),
            json!({"id": AD_ID, "type": null, "categories": null, "owner": null, "created": null})
        )
    );
    market
        .put(&path, &json!({"fallbackUnit": null}))
        .by("publisher")
        .ok();
    assert_eq!(fallback(), Value::Null);
}

#[test]
fn an_item_is_pinned_before_it_is_stored() {
    let node = Mock::start();
    let market = Market::start(&format!("market.ipfs_url = '{}'", node.url));
    for (status, answer) in [(500, json!({})), (200, json!({"Hash": "QmOther"}))] {
        node.answer(status, answer);
        market
            .post("/units", &ad())
            .by("creator")
            .refused_for(503, "upstream_unavailable");
    }
    assert_eq!(market.get("/units").ok(), json!([]));
    node.answer(200, json!({"Hash": AD_ID}));
    market.post("/units", &ad()).by("creator").ok();
    let asked = node.asked().pop().unwrap();
    assert!(
        asked.path.starts_with("/api/v0/add?pin=true")
            && asked.body.contains(&format!("\r\n\r\n{}\r\n", ad()))
    );
}

#[test]
fn a_full_market_takes_only_admins_records() {
    let market = Market::start("market.max_records = 2");
    let ids = [1, 2].map(|created| market.slot("publisher", json!({"created": created})));
    market
        .post("/slots", &json!({"type": BANNER}))
        .by("other")
        .expect(403);
    market.slot("admin", json!({}));
    assert_eq!(
        each(&market.get("/slots?skip=1&limit=1").ok(), |slot| text(
            &slot["ipfs"]
        )),
        ids[1..]
    );
}

#[test]
fn a_backup_of_a_running_market_restores() {
    let mut market = Market::start("");
    let path = format!("/slots/{}", market.slot("publisher", json!({})));
    let backup = &mut market.command(&["backup", "--market", "copy.db"]);
    if shared_backends().is_some() {
        return backup.fails_with("PostgreSQL's own tools");
    }
    backup.succeeds();
    let before = market.get(&path).ok();
    market.service.kill();
    std::fs::remove_dir_all(market.path("data/market")).unwrap();
    std::fs::create_dir(market.path("data/market")).unwrap();
    std::fs::rename(market.path("copy.db"), market.path("data/market/ledger.db")).unwrap();
    market.resume();
    assert_eq!(market.get(&path).ok(), before);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_folder_migrates_into_postgresql_where_markets_share_it() {
    let backends = Backends::start();
    let mut first = Market::start("");
    let path = format!("/slots/{}", first.slot("publisher", json!({})));
    let setting = format!("cluster.postgres_url={}", backends.ports.postgres_url());
    let migrate = |market: &Market| market.command(&["migrate", "--market", "--set", &setting]);
    migrate(&first).fails_with("in use");
    first.service.stop();
    assert!(migrate(&first).succeeds().starts_with("copied 1 records"));
    migrate(&first).fails_with("already holds");

    let [one, other] = [(); 2].map(|()| Market::start(&backends.settings()));
    one.put(&path, &json!({"title": "Top"}))
        .by("publisher")
        .ok();
    until("the other to see it", || {
        other.get(&path).ok()["slot"]["title"] == "Top"
    });
}

#[test]
fn one_address_cannot_fill_the_market_with_tokens_of_its_own_making() {
    let market = Market::start("market.max_records = 100");
    let tokens = ["a", "b", "c"].map(|key| {
        market.command(&["key", "new", key]).succeeds();
        market.command(&["token", "--key", key]).succeeds()
    });
    let add = |token: usize, address, created: usize| {
        let slot = market.post("/slots", &json!({"type": BANNER, "created": created}));
        slot.by(tokens[token].trim()).from(address)
    };
    for created in 0..90 {
        add(created % 2, "192.0.2.1", created).ok();
    }
    assert!(
        add(2, "192.0.2.1", 90)
            .expect(403)
            .text
            .contains("market.max_records")
    );
    add(0, "192.0.2.2", 90).expect(403);
    add(2, "192.0.2.2", 90).ok();
    market.slot("publisher", json!({}));
}

#[test]
fn deleting_makes_room_and_lasts_and_takes_the_owner_or_an_admin() {
    let mut market = Market::start("market.max_records = 2");
    let ids = [1, 2].map(|created| market.slot("publisher", json!({"created": created})));
    let [first, second] = ids.clone().map(|id| format!("/slots/{id}"));
    let delete = |path: &str, who| market.request(reqwest::Method::DELETE, path).by(who);
    delete(&first, "other").expect(403);
    delete(&first, "publisher").ok();
    delete(&first, "publisher").expect(404);
    delete(&second, "admin").ok();
    delete("/websites/news.example", "publisher").expect(403);
    delete("/websites/news.example", "admin").expect(404);
    assert_eq!(market.slot("publisher", json!({"created": 1})), ids[0]);
    market.crash_and_restart();
    market.get(&first).ok();
    market.get(&second).expect(404);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_damaged_record_is_set_aside_and_the_others_are_served() {
    let backends = Backends::start();
    let mut market = Market::start(&backends.settings());
    let [damaged, good] =
        [1, 2].map(|created| market.slot("publisher", json!({"created": created})));
    backends.ports.sql(&format!(
        "UPDATE market_records SET record = '[' WHERE key = '{damaged}'"
    ));
    market.crash_and_restart();
    market.get(&format!("/slots/{damaged}")).expect(404);
    market.get(&format!("/slots/{good}")).ok();
    assert_eq!(market.metric(r#"set_aside{kind="inventory"}"#), Some(1.0));
}
