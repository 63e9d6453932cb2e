//! A creator's commands.

use std::process::Command;

use crate::messages::{message, tell};
use crate::support::*;

const NEW: [&str; 10] = [
    "channel", "new", "--title", "Spring", "--budget", "500", "--cpm", "2.50", "--cpc", "0.10",
];

/// Returns a command that acts on both sentries with the creator's token.
fn on(sentries: &[Sentry; 2], words: &[&str]) -> Command {
    let mut command = sentries[0].command(words);
    command.args([
        "--url",
        &sentries[0].url,
        "--url",
        &sentries[1].url,
        "--token",
        "creator",
    ]);
    command
}

fn rules(sentry: &Sentry, id: &str) -> Value {
    sentry.get(&format!("/channel/{id}/status")).ok()["channel"]["targetingRules"].take()
}

#[test]
fn a_new_channel_is_sound_exact_and_enforced_on_both_validators() {
    let sentries = validators(|_| {
        format!("channels.decimals = {{ {OTHER} = 6 }}\nchannels.symbols = {{ {OTHER} = 'USD' }}")
    });
    let new = |more: &[&str]| on(&sentries, &[&NEW[..], &["--filters", "off"], more].concat());
    let draft: Value =
        serde_json::from_str(&new(&["--dry-run", "--fee", "1", "--fee", "0.5"]).succeeds())
            .unwrap();
    assert_eq!(
        sentries[0].post("/channel/validate", &draft).ok(),
        json!({"success": true})
    );
    assert_eq!(
        json!([
            draft["depositAmount"],
            draft["spec"]["validators"][1]["fee"],
            draft["spec"]["validators"][1]["id"]
        ]),
        json!(["500000000", "500000", FOLLOWER])
    );
    assert_eq!(sentries[0].get("/channel/list").ok()["channels"], json!([]));

    let id = new(&["--countries", "Germany,UK"]).succeeds();
    let later = new(&[
        "--start",
        &jiff::Timestamp::from_millisecond(now_ms() + DAY_MS)
            .unwrap()
            .to_string(),
    ])
    .succeeds();
    for sentry in &sentries {
        let from = |country, event| {
            sentry
                .submit(id.trim(), [event])
                .header("cf-ipcountry", country)
                .send()
                .status
        };
        assert_eq!(
            [
                from("US", impression()),
                from("GB", impression()),
                from("GB", impression()),
                from("DE", click())
            ],
            [469, 200, 429, 200]
        );
        assert_eq!(
            ["IMPRESSION", "CLICK"].map(|kind| sentry.paid(id.trim(), kind)),
            [2_500, 100_000]
        );
        sentry.submit(later.trim(), [impression()]).expect(469);
    }
    let listed = sentries[0].command(&["channel", "list"]).succeeds();
    assert!(
        listed.contains("active   102500") && listed.contains("waiting  0"),
        "{listed}"
    );

    on(&sentries, &NEW[..6])
        .args(["--cpm", "0.0001"])
        .fails_with("no multiple of the asset's smallest unit");
    new(&["--asset", "EUR"]).fails_with("--asset EUR is neither");
    new(&["--days", "300", "--claim-days", "100"]).fails_with("within a year");
    new(&["--ad", "tollgate.toml", "--link", "https://shop.example"]).fails_with("not a PNG, JPEG");
}

#[test]
fn a_page_can_draft_the_channel_that_the_command_makes() {
    let sentries = validators(|role| format!("channels.minimum_fee = '{}'", role.len()));
    let other =
        json!({"url": sentries[1].url, "id": FOLLOWER, "cfg": sentries[1].get("/cfg").ok()});
    let wishes = json!({
        "title": "Spring", "budget": "500", "cpm": "2.50", "cpc": "0.10", "countries": ["Germany"], "frequencyMs": 60_000,
        "validators": [{"url": sentries[0].url}, other],
    });
    let draft = |changes| sentries[0].post("/drafts/channel", &with(wishes.clone(), changes));
    let drafted = draft(json!({})).by("creator").ok();
    let flags = ["--countries", "DE", "--frequency", "1m", "--dry-run"];
    let printed = on(&sentries, &NEW).args(flags).succeeds();
    let [by_page, by_command] = [
        drafted["channel"].clone(),
        serde_json::from_str(&printed).unwrap(),
    ]
    .map(|mut channel| {
        for varying in [
            "/id",
            "/validUntil",
            "/spec/nonce",
            "/spec/created",
            "/spec/activeFrom",
            "/spec/withdrawPeriodStart",
        ] {
            channel.pointer_mut(varying).unwrap().take();
        }
        channel
    });
    assert_eq!(
        (&by_page, &by_page["spec"]["validators"][1]["fee"]),
        (&by_command, &json!("8"))
    );
    assert_eq!(drafted["filters"]["bots"], true);
    for sentry in &sentries {
        assert_eq!(sentry.get("/channel/list").ok()["channels"], json!([]));
        sentry
            .post("/channel", &drafted["channel"])
            .by("creator")
            .ok();
    }

    draft(json!({})).names_field("creator");
    for (changes, field) in [
        (json!({"budget": "1,000"}), "budget"),
        (json!({"budget": "0.01"}), "budget"),
        (json!({"days": 0}), "days"),
        (json!({"frequencyMs": -1}), "frequencyMs"),
        (
            json!({"ads": [{"image": {}, "link": "https://shop.example"}]}),
            "ads.0.image",
        ),
        (
            json!({"validators": [{"url": sentries[1].url, "id": FOLLOWER}]}),
            "validators.0.cfg",
        ),
        (
            json!({"validators": [{"url": sentries[1].url, "id": FOLLOWER, "cfg": {}}]}),
            "validators.0.cfg.MINIMAL_FEE",
        ),
        (
            json!({"validators": times(1_000, json!({"url": sentries[0].url}))}),
            "validators",
        ),
    ] {
        draft(changes).by("creator").names_field(field);
    }
    let urls_alone = json!({"validators": [{"url": sentries[0].url}, {"url": sentries[1].url}]});
    let refusal = draft(urls_alone).by("creator").send().text;
    assert!(refusal.contains("needs its id and its cfg"), "{refusal}");
}

#[test]
fn pausing_and_targeting_keep_the_other_rules_and_closing_asks() {
    let own = json!({"set": ["price.IMPRESSION", {"bn": "5"}]});
    let (mut sentries, channel) = two_sentries(with(open(), json!({"targetingRules": [own]})));
    let id = channel["id"].as_str().unwrap();
    let run = |sentries: &[Sentry; 2], words: &[&str]| {
        on(
            sentries,
            &[&["channel"], words, &["--channel", id]].concat(),
        )
    };
    let statuses = |sentries: &[Sentry; 2]| {
        sentries
            .each_ref()
            .map(|sentry| sentry.submit(id, [impression()]).send().status)
    };

    for words in [
        &["pause"][..],
        &["pause"],
        &["target", "--countries", "DE"],
        &["target", "--anywhere"],
    ] {
        run(&sentries, words).succeeds();
        assert_eq!(statuses(&sentries), [469, 469]);
    }
    assert!(
        run(&sentries, &["show"])
            .succeeds()
            .contains(": paused, 0 DAI spent")
    );
    run(&sentries, &["resume"]).succeeds();
    assert_eq!(
        (statuses(&sentries), rules(&sentries[1], id)),
        ([200, 200], json!([own]))
    );
    run(&sentries, &["close"]).fails_with("was not closed");
    assert_eq!(statuses(&sentries), [200, 200]);

    sentries[1].kill();
    run(&sentries, &["pause"]).fails_with(&format!("{} did not follow", sentries[1].url));
    sentries[1].resume();
    run(&sentries, &["show"]).fails_with("has other rules");
    run(&sentries, &["close", "--yes"]).succeeds();
    assert_eq!(statuses(&sentries), [410, 410]);
    run(&sentries, &["resume"]).fails_with("closed for good");
}

#[test]
fn a_campaign_that_is_over_can_be_closed_again_and_has_no_budget_for_a_file() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let flags = ["--channel", &id, "--token", "creator"];
    let close = || {
        sentry
            .command(&[&["channel", "close", "--yes"], &flags[..]].concat())
            .succeeds()
    };
    assert!(close().ends_with(": closed\n"));
    for (who, kind) in [("leader", "NewState"), ("follower", "ApproveState")] {
        let state = with(message(kind, 'a'), json!({"exhausted": true}));
        tell(&sentry, &id, who, &[state]).ok();
    }
    assert!(close().contains("over already"));

    sentry.write(
        "report.csv",
        format!("publisher,impressions\n{PUBLISHER},3\n"),
    );
    sentry
        .command(&["submit", "report.csv"])
        .args(flags)
        .fails_with("passes what a closed campaign has left");
}

#[test]
fn a_page_gets_the_rules_and_the_state_that_the_commands_use() {
    let own = json!({"do": []});
    let sentry = Sentry::start();
    let id = sentry.register(json!({"targetingRules": [own]}));
    let change = json!({"targetingRules": [own], "paused": true, "countries": ["Germany"]});
    let drafted = sentry.post("/drafts/rules", &change).ok();
    for words in [&["pause"][..], &["target", "--countries", "DE"]] {
        let flags = ["--channel", &id, "--token", "creator"];
        sentry
            .command(&[&["channel"], words, &flags].concat())
            .succeeds();
    }
    assert_eq!(drafted["targetingRules"], rules(&sentry, &id));
    let summary = sentry
        .get(&format!("/channel/{id}/summary"))
        .by("creator")
        .ok();
    assert_eq!(
        [&summary["channel"]["state"], &summary["channel"]["status"]],
        ["active", "paused"]
    );
    let unknown = json!({"targetingRules": [], "countries": ["DE", "Narnia"]});
    sentry
        .post("/drafts/rules", &unknown)
        .names_field("countries.1");
}

#[test]
fn with_a_key_the_other_validator_is_found_and_may_be_an_adex_sentry() {
    let adex = Mock::start();
    let sentry = Sentry::start();
    let creator = sentry.command(&["key", "new", "creator.pem"]).succeeds();
    let mut body = with(
        channel(json!({"targetingRules": [{"do": []}]})),
        json!({"creator": creator.split_whitespace().nth(1)}),
    );
    body["spec"]["validators"][1]["url"] = json!(adex.url);
    sentry.post("/channel", &body).by("admin").ok();
    let status = json!({"channel": body}).to_string();
    adex.answer_with(move |asked| match asked.path.rsplit('/').next()? {
        "status" => Some((200, status.clone())),
        "events" => Some((200, r#"{"success":true}"#.to_owned())),
        _ => Some((404, String::new())),
    });

    let id = body["id"].as_str().unwrap();
    sentry
        .command(&["channel", "pause", "--channel", id, "--key", "creator.pem"])
        .succeeds();
    let paused = json!([{"onlyShowIf": false}, {"do": []}]);
    let sent = adex.asked().pop().unwrap();
    assert_eq!(sent.header("content-type"), Some("application/json"));
    assert_eq!(
        json_lines(&sent.body),
        [json!({"events": [{"type": "UPDATE_TARGETING", "targetingRules": paused}]})]
    );
    assert_eq!(rules(&sentry, id), paused);

    sentry.write("rows.csv", format!("publisher,clicks\n{PUBLISHER},2\n"));
    let mut submit = sentry.command(&[
        "submit",
        "rows.csv",
        "--channel",
        id,
        "--key",
        "creator.pem",
    ]);
    submit.args(["--url", &adex.url]).succeeds();
    submit
        .args(["--url", &sentry.url])
        .fails_with("the channel is paused on");
}

#[test]
fn filters_go_to_both_validators_or_the_command_says_that_they_did_not() {
    let sentries = validators(|_| String::new());
    let adex = adex_sentry(&sentries[1], |_, _| {});
    let creator = sentries[0]
        .command(&["key", "new", "creator.pem"])
        .succeeds();
    let register = |follower_url: &str| {
        let mut body = with(
            channel(json!({})),
            json!({"creator": creator.split_whitespace().nth(1)}),
        );
        body["spec"]["validators"][1]["url"] = json!(follower_url);
        for sentry in &sentries {
            sentry.post("/channel", &body).by("admin").ok();
        }
        body["id"].as_str().unwrap().to_owned()
    };
    let set = |id: &str, level| {
        sentries[0].command(&["filters", "set", "--channel", id, "--level", level])
    };
    let filters = |id: &str| {
        let path = format!("/channel/{id}/filters");
        sentries
            .each_ref()
            .map(|sentry| sentry.get(&path).by("admin").ok())
    };

    let id = register(&sentries[1].url);
    // Neither an admin's token nor the sentry's own key goes to the other validator.
    for flags in [&["--token", "admin"][..], &[]] {
        let output = set(&id, "standard").args(flags).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.success() && said.contains("is left out"),
            "{said}"
        );
        assert_eq!(filters(&id)[1], json!({}));
    }
    set(&id, "strict").args(["--key", "creator.pem"]).succeeds();
    let [leaders, followers] = filters(&id);
    assert_eq!(
        (&followers["noSignals"], &followers),
        (&json!(true), &leaders)
    );

    let id = register(&adex.url);
    set(&id, "strict")
        .args(["--key", "creator.pem"])
        .fails_with("an AdEx sentry, which cannot filter");
    assert_eq!(filters(&id)[0], json!({}));
    set(&id, "off").args(["--key", "creator.pem"]).succeeds();
}

#[test]
fn an_adex_sentrys_channels_are_listed_and_a_page_that_is_no_answer_pauses_nothing() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let adex = adex_sentry(&sentry, |path, (_, body)| {
        if path.ends_with("/events") {
            *body = json!({"signIn": true});
        }
    });
    let run = |words: &[&str]| {
        sentry.command(
            &[
                &["channel"],
                words,
                &["--url", &adex.url, "--token", "creator"],
            ]
            .concat(),
        )
    };
    assert!(run(&["list"]).succeeds().contains(&id));
    run(&["pause", "--channel", &id]).fails_with("it is not known whether");
}

#[test]
fn a_channel_that_one_validator_refuses_is_saved_with_the_command_for_its_filters() {
    let sentries = validators(|role| match role {
        "follower" => "channels.creators = []".to_owned(),
        _ => String::new(),
    });
    let advice = "until `tollgate filters set --level strict --channel 0x";
    on(&sentries, &NEW)
        .args(["--filters", "strict"])
        .fails_with(advice);
}

#[test]
fn a_new_channel_whose_answer_is_lost_still_gets_its_filters() {
    let sentry = Sentry::start();
    let (relay, url) = (Mock::start(), sentry.url.clone());
    relay.answer_with(move |asked| {
        let reply = asked.forward_to(&url, &[]).by("creator").send();
        match &*asked.path {
            "/channel" => Some((502, String::new())),
            _ => Some((reply.status, reply.text)),
        }
    });
    let flags = ["--url", &relay.url, "--token", "creator"];
    sentry.command(&NEW).args(flags).succeeds();
    let list = sentry.get("/channel/list").ok();
    let id = list["channels"][0]["id"].as_str().unwrap();
    let filters = sentry.get(&format!("/channel/{id}/filters")).by("creator");
    assert_eq!(filters.ok()["bots"], true);
}

#[test]
fn a_validator_that_hangs_keeps_no_other_from_pausing() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let silent = Mock::start();
    let status = sentry
        .get(&format!("/channel/{id}/status"))
        .ok()
        .to_string();
    silent.answer_with(move |asked| asked.body.is_empty().then(|| (200, status.clone())));
    let urls = ["--url", &silent.url, "--url", &sentry.url];
    let _pausing = Process::spawn(
        sentry
            .command(&["channel", "pause", "--channel", &id, "--token", "creator"])
            .args(urls),
    );
    until("the pause", || {
        rules(&sentry, &id) == json!([{"onlyShowIf": false}])
    });
}

#[test]
fn adding_a_file_again_mends_a_run_that_reached_one_validator() {
    let sentries = validators(|_| String::new());
    let body = channel(json!({"pricingbounds": {}}));
    sentries[0].write("channel.json", body.to_string());
    sentries[0].add(&body);
    let output = on(&sentries, &["channel", "add", "channel.json"])
        .output()
        .unwrap();
    assert!(output.status.success());
    assert_eq!(
        String::from_utf8_lossy(&output.stderr)
            .matches("did you mean pricingBounds?")
            .count(),
        1
    );
    assert_eq!(
        sentries[1].get("/channel/list").ok()["channels"][0]["id"],
        body["id"]
    );
}

#[test]
fn a_report_across_channels_adds_up_each_asset_apart() {
    let sentry = Sentry::with_settings(&format!(
        "channels.decimals = {{ {ASSET} = 1, {OTHER} = 2 }}"
    ));
    for asset in [ASSET, ASSET, OTHER] {
        let id = sentry.add(&with(channel(open()), json!({"depositAsset": asset})));
        sentry.submit(&id, [impression()]).ok();
    }
    for who in ["creator", "publisher"] {
        let report = sentry
            .command(&["report", "--format", "csv", "--units", "--token", who])
            .succeeds();
        let expected = format!(
            "publisher,impressions,clicks,events,earned,asset\n{PUBLISHER},1,0,1,0.03,{OTHER}\n{PUBLISHER},2,0,2,0.6,dai\n"
        );
        assert_eq!(report.to_lowercase(), expected);
    }
}

#[test]
#[ignore = "needs Node.js and the packages of tests/interop"]
fn on_the_real_contract_a_new_channel_waits_for_the_deposit_that_it_prints() {
    let chain = Chain::start(&channel(json!({})));
    let sentry = Sentry::with_settings(&chain.settings());
    let asset = chain.channel["depositAsset"].as_str().unwrap();
    sentry
        .command(&NEW)
        .args(["--asset", asset])
        .fails_with("must come from an Ethereum account");

    let mut new =
        Process::spawn(
            sentry
                .command(&NEW)
                .args(["--asset", asset, "--creator", CREATOR]),
        );
    new.word_after("Waiting for the");
    let output = new.output();
    let after = |name: &str| {
        Vec::from_iter(
            output
                .lines()
                .filter_map(|line| line.trim().strip_prefix(name))
                .map(str::trim),
        )
    };
    let [targets, calls] = [after("to "), after("data ")];
    let deposit = 500 * 10_u128.pow(18);
    // The test's token contract needs no approval, so the printed approval call is checked but not sent.
    let approval = format!(
        "0x095ea7b3{:0>64}{deposit:064x}",
        chain.core[2..].to_lowercase()
    );
    assert_eq!((targets[0], calls[0]), (asset, &*approval));
    let before = chain.balance(&chain.core);
    chain.send(CREATOR, &json!({"to": targets[1], "data": calls[1]}));
    assert!(new.wait().success(), "{}", new.output());
    assert_eq!(chain.balance(&chain.core) - before, deposit);
    sentry
        .get(&format!(
            "/channel/{}/status",
            new.output().lines().last().unwrap()
        ))
        .ok();
}

#[test]
fn a_new_campaign_is_repeated_in_words_and_its_slips_are_named() {
    let sentry = Sentry::start();
    sentry.write(
        "ad.png",
        std::fs::read(project_file("config/banner.png")).unwrap(),
    );
    let new = |link: &str| {
        let mut command = sentry.command(&NEW);
        command.args([
            "--token",
            "creator",
            "--dry-run",
            "--fee",
            "3",
            "--ad",
            "ad.png",
            "--link",
            link,
        ]);
        command
    };
    let said = |command: &mut std::process::Command| {
        String::from_utf8(command.output().unwrap().stderr).unwrap()
    };
    assert!(
        said(&mut new("https://https://shop.example/")).contains("begins with its scheme twice")
    );
    let with_url = said(&mut new("https://shop.example/a"));
    for part in [
        "500 DAI",
        "The validators take 3 DAI",
        "300x250, leading to https://shop.example/a",
        &sentry.url,
    ] {
        assert!(with_url.contains(part), "{with_url}");
    }
    let listen = sentry.url.replace("http://", "listen=");
    let without_url = said(
        new("https://shop.example/")
            .env_remove("TOLLGATE_URL")
            .args(["--set", &listen]),
    );
    assert!(
        without_url.contains("no other computer") && !with_url.contains("warning"),
        "{without_url}"
    );
}

#[test]
fn a_sharper_image_fills_the_usual_slot() {
    let sentry = Sentry::start();
    for name in ["ad.webp", "ad@2x.webp"] {
        image::GrayImage::new(600, 500)
            .save(sentry.path(name))
            .unwrap();
    }
    for (flags, expected) in [
        (&["--ad", "ad.webp"][..], "legacy_600x500"),
        (&["--ad", "ad@2x.webp"], "legacy_300x250"),
        (&["--ad", "ad.webp", "--scale", "2"], "legacy_300x250"),
        (&["--ad", "ad@2x.webp", "--scale", "1"], "legacy_600x500"),
    ] {
        let mut command = sentry.command(&NEW);
        command
            .args([
                "--token",
                "creator",
                "--dry-run",
                "--link",
                "https://shop.example",
            ])
            .args(flags);
        let channel: Value = serde_json::from_str(&command.succeeds()).unwrap();
        assert_eq!(channel["spec"]["adUnits"][0]["type"], expected);
    }
}

#[test]
fn a_sentry_pays_visitors_only_on_a_campaigns_sites() {
    let sentry = Sentry::start();
    let mut new = sentry.command(&[
        "channel", "new", "--title", "A", "--budget", "5", "--cpm", "1", "--token", "creator",
    ]);
    new.args([
        "--frequency",
        "0s",
        "--filters",
        "off",
        "--sites",
        "News.example, https://blog.example/",
    ]);
    let made = new
        .args(["--not-sites", "forum.news.example"])
        .output()
        .unwrap();
    let notes = String::from_utf8_lossy(&made.stderr);
    assert!(
        notes.contains("Only on news.example, blog.example") && !notes.contains("page.site"),
        "{notes}"
    );
    let id = String::from_utf8_lossy(&made.stdout).trim().to_owned();
    let mut edit = sentry.command(&["channel", "edit", "--channel", &id]);
    let refused = edit
        .args(["--not-sites", "news.example/comments"])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&refused.stderr).contains("must have no path"));
    for step in ["pause", "resume"] {
        sentry
            .command(&["channel", step, "--channel", &id, "--token", "creator"])
            .succeeds();
    }
    let from = |page: &str| sentry.submit(&id, [with(impression(), json!({"ref": page}))]);
    for (page, status) in [
        ("https://www.NEWS.example/a", 200),
        ("http://blog.example:8080/", 200),
        ("https://a.forum.news.example/", 469),
        ("https://fakenews.example/", 469),
        ("", 469),
    ] {
        assert_eq!(from(page).send().status, status, "{page}");
    }
    from("").header("referer", "https://news.example/").ok();
    from("").by("creator").ok();
}

#[test]
fn a_plan_that_the_market_fails_to_take_is_named_whole_in_the_advice() {
    let sentry = Sentry::start();
    let market = Mock::start();
    // Signing in to a market is the same as to a sentry.
    let url = sentry.url.clone();
    market.answer_with(move |asked| {
        if asked.path.ends_with("/plan") {
            return Some((500, "{}".to_owned()));
        }
        let reply = asked.forward_to(&url, &["authorization"]).send();
        Some((reply.status, reply.text))
    });
    let new = "channel new --title A --budget 5 --cpm 1 --token creator --pace asap --daily-cap 2 --category news";
    sentry
        .command(&Vec::from_iter(new.split(' ')))
        .args(["--market", &market.url])
        .fails_with("--pace asap --daily-cap AMOUNT --category LIST`");
}

#[test]
fn a_renewal_warns_if_the_same_fees_come_out_of_a_smaller_budget() {
    let sentries = validators(|_| String::new());
    for (budget, is_warned) in [("40", true), ("500", false)] {
        let first = on(&sentries, &NEW).args(["--fee", "10"]).succeeds();
        let renew = [
            "channel",
            "renew",
            "--channel",
            first.trim(),
            "--budget",
            budget,
        ];
        let notes = on(&sentries, &renew).notes();
        assert_eq!(notes.contains("take a larger share"), is_warned, "{notes}");
    }
}
