use crate::support::*;

const HOSTILE: &str = "<img src=x onerror=alert(1)>";

fn with_traffic() -> (Sentry, String) {
    let ([sentry, _], id) = both_with_traffic();
    (sentry, id)
}

/// Starts two validators with one channel, and sends events to the leader only. Returns both with the channel's id.
fn both_with_traffic() -> ([Sentry; 2], String) {
    let sentries = validators(|_| format!("channels.decimals = {{ {ASSET} = 6 }}"));
    let price = "9007199254740993";
    let spec =
        json!({"title": HOSTILE, "pricingBounds": {"IMPRESSION": {"min": price, "max": price}}});
    let id = on_both(&sentries, spec)["id"].as_str().unwrap().to_owned();
    let sentry = &sentries[0];
    let placed = with(
        impression(),
        json!({"ref": "https://a'onload='alert(1)&amp.example/", "adSlot": "=1+1;@A1\u{202e}"}),
    );
    sentry
        .submit(&id, [placed])
        .header("cf-ipcountry", "BG")
        .ok();
    sentry.submit(&id, [impression()]).expect(429);
    sentry
        .submit(&id, [with(click(), json!({"publisher": ADMIN}))])
        .ok();
    sentry.log(&id);
    (sentries, id)
}

#[test]
fn each_viewer_gets_what_is_its_own() {
    let (sentry, id) = with_traffic();
    let overview = |who| sentry.get("/overview").by(who).ok();
    let channel = &overview("follower")["channels"][0];
    assert_eq!(
        json!([
            channel["state"],
            channel["spent"],
            channel["decimals"],
            channel["manages"]
        ]),
        json!(["active", "9007199254740993", 6, false])
    );
    let own = overview("publisher");
    assert_eq!(
        (&own["channels"], &own["publishing"][0]["channel"]["spent"]),
        (&json!([]), &Value::Null)
    );
    assert_eq!(
        own["publishing"][0]["earnings"]["earned"],
        "9007199254740993"
    );
    let get = |route: &str, who| sentry.get(&format!("/channel/{id}/{route}")).by(who).ok();
    assert_eq!(
        (
            &get("summary", "creator")["head"]["seq"],
            &get("summary", "publisher")["head"]
        ),
        (&json!(1), &Value::Null)
    );
    assert_eq!(
        ["creator", "publisher", "other"]
            .map(|who| get("earnings", who)["rows"].as_array().unwrap().len()),
        [2, 1, 0]
    );
    sentry.get("/overview").expect(401);
    sentry.submit(&id, [close()]).by("creator").ok();
    assert_eq!(get("summary", "other")["channel"]["state"], "closed");
    assert!(
        sentry
            .get("/ui")
            .expect(200)
            .header("content-security-policy")
            .starts_with("default-src 'none'; script-src 'self';")
    );
}

#[test]
fn earnings_narrow_to_a_publisher_a_site_or_a_country() {
    let (sentry, id) = with_traffic();
    let events = |query: &str, who| {
        let reply = sentry
            .get(&format!("/channel/{id}/earnings?by=day&{query}"))
            .by(who)
            .ok();
        reply["rows"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row["events"].as_u64().unwrap())
            .sum::<u64>()
    };
    let queries = [
        "",
        "country=BG",
        "country=",
        "country=BG&hostname=",
        &format!("publisher={ADMIN}"),
    ];
    assert_eq!(
        queries.map(|query| events(query, "creator")),
        [2, 1, 1, 0, 1]
    );
    assert_eq!(
        queries.map(|query| events(query, "publisher")),
        [1, 1, 0, 0, 0]
    );
}

#[test]
fn the_standing_has_what_is_signed_and_where_the_validators_differ() {
    let sentries = validators(|_| String::new());
    let id = on_both(&sentries, open())["id"]
        .as_str()
        .unwrap()
        .to_owned();
    let standing = |who| {
        sentries[0]
            .get(&format!("/channel/{id}/standing"))
            .by(who)
            .ok()
    };
    let amounts = |who| ["earned", "signed", "claimable"].map(|name| standing(who)[name].clone());
    sentries[0]
        .submit(
            &id,
            [impression(), with(click(), json!({"publisher": OTHER}))],
        )
        .ok();
    sentries[1].submit(&id, [impression()]).ok();
    assert_eq!(amounts("creator"), ["10", "0", "0"]);
    assert_eq!(standing("creator")["health"], Value::Null);

    tick_both(&sentries);
    sentries[0].submit(&id, [impression()]).ok();
    assert_eq!(
        [amounts("creator"), amounts("publisher")],
        [["13", "10", "10"], ["6", "3", "3"]]
    );
    assert_eq!(
        standing("creator")["differences"],
        json!([{"earner": OTHER, "leader": "7", "follower": "0"}])
    );
    assert_eq!(standing("publisher")["differences"], json!([]));
    assert_eq!(
        json!([standing("other")["health"], standing("other")["isHealthy"]]),
        json!([1000, true])
    );
}

#[test]
fn anyone_can_learn_whether_one_channel_is_closed() {
    let (sentry, id) = with_traffic();
    sentry.submit(&sentry.register(open()), [impression()]).ok();
    sentry.submit(&id, [close()]).by("creator").ok();
    let listed = |query: &str| sentry.get(&format!("/progress?{query}")).ok()["channels"].take();
    until("the close", || {
        listed(&format!("channel={id}"))[0]["progress"]["closed"] == true
    });
    assert_eq!(
        [&*format!("channel={id}"), ""].map(|query| listed(query).as_array().unwrap().len()),
        [1, 2]
    );
}

#[test]
fn a_report_is_exact_and_its_text_cannot_run() {
    let (sentry, id) = with_traffic();
    let report = |more: &[&str]| {
        sentry
            .command(&["report", "--channel", &id])
            .args(more)
            .succeeds()
    };
    let csv = format!(
        "publisher,impressions,clicks,events,earned\n{PUBLISHER},1,0,1,9007199254740993\n{ADMIN},0,1,1,0\n"
    );
    assert_eq!(report(&["--format", "csv"]), csv);
    assert_eq!(
        report(&[]).split_whitespace().collect::<Vec<_>>(),
        csv.trim().split([',', '\n']).collect::<Vec<_>>()
    );
    let as_json: Value =
        serde_json::from_str(&report(&["--format", "json", "--token", "publisher"])).unwrap();
    assert_eq!(
        as_json,
        json!([{"publisher": PUBLISHER, "impressions": 1, "clicks": 0, "events": 1, "earned": "9007199254740993"}])
    );
    assert!(report(&["--format", "csv", "--by", "adSlot"]).contains("\n\"'=1+1;'@A1\\u202e\",1,"));
    assert!(report(&["--by", "adSlot"]).is_ascii());
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn every_view_works_by_keyboard_and_shows_stored_text_as_text() {
    let (sentries, id) = both_with_traffic();
    let url = &sentries[0].url;
    sentries[0].register(json!({"title": "Unspent"}));
    let given = json!({"url": url, "follower": sentries[1].url, "id": id});
    let seen = in_dashboard("open", "walk", given);
    assert_eq!(seen["address"], format!("{url}/ui#/"));
    assert_eq!(seen["sorted"], json!(["Unspent", HOSTILE]));
    assert_eq!(seen["point"], json!(["1", true]));
    assert_eq!(seen["json"], json!({"bots": true, "countries": ["DE"]}));

    assert_eq!(seen["standard"], json!([true, "25", ""]));

    let exact = "9,007,199,254.740993 DAI";
    for (view, shown) in [
        (
            "overview",
            &[
                HOSTILE,
                "active",
                exact,
                "1,000,000,000,000,000,000,000,000",
            ][..],
        ),
        (
            "channel",
            &[
                HOSTILE,
                "a'onload='alert(1)&amp.example",
                "Bulgaria",
                "100%",
                exact,
            ],
        ),
        (
            "csv",
            &["a'onload='alert(1)&amp.example,1,0,1,9007199254.740993,DAI"],
        ),
        ("narrowed", &["Clicks\n0"]),
        ("dates", &["Clicks\n0", "Impressions\n1"]),
        ("kept", &["country=BG&from="]),
        ("outcomes", &["The visitor came again too soon"]),
        ("validators", &["Log head: link 1", "None yet", "answers"]),
        ("badFilters", &["<b>nobody"]),
        ("explained", &["not paid", "Other countries", "Limits: ip"]),
        (
            "paused",
            &[
                "paused",
                "nothing is shown or paid",
                "for a thousand impressions",
            ],
        ),
        ("resumed", &["Shown to everyone"]),
        ("earnings", &[exact]),
        ("publisher", &["The visitor came again too soon", exact]),
        ("absent", &["Channel not found"]),
    ] {
        for text in shown {
            assert!(
                seen[view].as_str().unwrap().contains(text),
                "{text} is not in {view}: {}",
                seen[view]
            );
        }
    }
    assert!(!seen["publisher"].as_str().unwrap().contains("Filters"));
    for sentry in &sentries {
        let get = |route: &str| {
            sentry
                .get(&format!("/channel/{id}/{route}"))
                .by("creator")
                .ok()
        };
        assert_eq!(get("filters"), json!({"bots": true, "countries": ["DE"]}));
        assert_eq!(get("summary")["channel"]["state"], "closed");
    }
}
