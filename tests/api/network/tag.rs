//! The tag, on ordinary pages in Chromium.

use super::delivery::Shop;
use crate::support::*;

/// Returns what a scene of `tests/interop/pages.js` reports of a slot.
fn play_on(shop: &Shop, slot: &str, scene: &str) -> Value {
    let shown = shop.run(&format!("slot show --slot {slot}"));
    let line = shown.lines().find(|line| line.starts_with("<div")).unwrap();
    let given = json!({"scene": scene, "line": line, "slot": slot, "script": format!("{}/market/tag.js", shop.url)});
    serde_json::from_str(&node("pages.js", &given).succeeds()).unwrap()
}

/// Plays a scene in a network that has one campaign, which pays for every view.
fn play(scene: &str) -> Value {
    let shop = Shop::open();
    shop.expect("/campaign", &[&shop.priced("--cpm 10")]);
    play_on(&shop, &shop.slot, scene)
}

#[test]
fn the_tag_is_under_6_kb_gzipped_and_writes_no_html() {
    let tag = Network::start().get("/market/tag.js").expect(200).text;
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut encoder, tag.as_bytes()).unwrap();
    let bytes = encoder.finish().unwrap().len();
    assert!(bytes < 6_000, "{bytes}");
    for sink in [
        "HTML",
        "document.write",
        "DOMParser",
        "createContextualFragment",
    ] {
        assert!(!tag.contains(sink), "{sink}");
    }
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_phones_page_does_not_shift_where_the_line_without_a_box_shifts_it() {
    let seen = play("shift");
    assert_eq!(seen["new"], json!({"shift": 0, "moved": 0}));
    assert!(seen["old"]["shift"].as_f64().unwrap() > 0.1, "{seen}");
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn one_ad_is_shown_and_paid_however_the_script_is_loaded() {
    let seen = play("loaders");
    assert_eq!(seen.as_object().unwrap().len(), 13);
    for (way, outcome) in seen.as_object().unwrap() {
        assert_eq!(*outcome, json!([200, 1, 1]), "{way}");
    }
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_single_page_app_gets_its_ad_back_and_a_second_box_hears_the_true_reason() {
    assert_eq!(
        play("app"),
        json!([
            "filled",
            "filled",
            "filled",
            "a campaign is on this page already",
            "filled"
        ])
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_box_far_below_takes_no_campaign_until_it_comes_near() {
    assert_eq!(
        play("far"),
        json!({"atTop": ["filled"], "atBottom": "filled"})
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_click_beside_an_ad_is_nothing_and_one_on_its_visible_edge_pays_the_view_too() {
    let expected = json!({"beside": 0, "answers": [200, 200], "types": ["IMPRESSION", "CLICK"]});
    assert_eq!(play("clicks"), json!({"new": expected, "old": expected}));
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn campaigns_take_turns_without_storage_and_nothing_is_stored_unasked() {
    let shop = Shop::open();
    let hourly = |cpm: &str| {
        let mut new = shop.cli(&format!("channel new --title A --budget 1000 --filters off --link https://shop.example/ --cpm {cpm}"));
        new.args(["--ad", &project_file("config/banner.png")])
            .succeeds()
            .trim()
            .to_owned()
    };
    shop.expect("/campaign", &[&hourly("10"), &hourly("1")]);
    assert_eq!(
        play_on(&shop, &shop.slot, "storage"),
        json!({"shown": 2, "keys": [0, 0, 0, 1], "ofTwoBoxes": 1})
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_pause_hides_a_campaign_for_a_minute_and_is_not_called_a_view() {
    assert_eq!(
        play("pause"),
        json!({"soon": "a campaign has just refused to pay for this visitor", "later": "filled"})
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn an_image_that_fails_gives_way_to_the_next_ad_and_then_to_the_fallback() {
    let shop = Shop::open();
    let [dear, cheap] = ["--cpm 10", "--cpm 1"].map(|prices| shop.priced(prices));
    shop.expect("/campaign", &[&dear, &cheap]);
    let mut new = shop.cli("slot new --size 300x250 --site weekly.example --publisher Weekly --link https://weekly.example/");
    let made = new
        .args(["--fallback", &project_file("config/banner.png")])
        .succeeds();
    assert_eq!(
        play_on(&shop, made.split_whitespace().last().unwrap(), "images"),
        json!([
            [cheap, "shop.example"],
            ["the image of an ad did not load", "weekly.example"]
        ])
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn ads_are_shown_in_proportion_to_their_weights() {
    let shop = Shop::open();
    let id = shop.priced("--cpm 10");
    let mut add = shop.cli(&format!(
        "ad add --channel {id} --link https://shop.example/ --alt Pears --weight 30"
    ));
    add.args(["--image", &project_file("config/banner.png")])
        .succeeds();
    shop.expect("/campaign", &[&id, &id]);
    assert_eq!(
        play_on(&shop, &shop.slot, "weights"),
        json!({"Advertisement": 5, "Pears": 15})
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_text_ad_takes_its_columns_width_font_and_darkness_and_its_words_stay_words() {
    let shop = Shop::open();
    let id = shop.priced("--cpm 10");
    let body = "Ripe <img src=x onerror=alert(1)> & golden, picked this morning and sent to your door within a day or two.";
    let mut add = shop.cli(&format!(
        "ad add --channel {id} --link https://shop.example/ --headline Quinces --action Order"
    ));
    add.args(["--body", body]).succeeds();
    shop.expect("/campaign", &[&id]);
    let slot = shop.last("slot new --size text --site weekly.example --publisher Weekly");
    assert_eq!(
        play_on(&shop, &slot, "text"),
        json!({"words": ["Ad", "Quinces", format!("{body} Order")], "width": 200, "fits": true, "font": "monospace",
            "colours": ["rgb(255, 255, 255)", "rgb(1, 2, 3)"], "shift": 0})
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_view_and_a_click_with_its_macros_lead_through_the_shops_postback_to_a_statement() {
    let shop = Shop::open();
    let id = shop.priced("--cpm 10 --cpc 0.10 --cpa 5");
    let link = "https://shop.example/{language}?c={clickid}&k={campaign}&s={slot}&p={publisher}&h={host}&b={browser}";
    shop.run(&format!("ad edit --channel {id} --link {link}"));
    shop.expect("/campaign", &[&id]);
    let seen = play_on(&shop, &shop.slot, "sale");
    let [first, second] = [1, 2].map(|place| seen["clickIds"][place].as_str().unwrap());
    assert_ne!(first, second);
    let (slot, weekly) = (&shop.slot, &shop.weekly_id);
    let landing = |click: &str| {
        format!(
            "https://shop.example/de-AT?c={click}&k={id}&s={slot}&p={weekly}&h=127.0.0.2&b=Chrome"
        )
    };
    assert_eq!(
        seen,
        json!({"landings": [landing(first), landing(second)], "clickIds": [null, first, second]})
    );

    let shown = shop.run(&format!(
        "channel show --channel {id} --token {}",
        shop.acme
    ));
    let postback = shown
        .split_whitespace()
        .find(|word| word.contains("CLICKID"))
        .unwrap();
    let sale = Request(client().get(postback.replace("CLICKID", second) + "&value=49.90"));
    assert_eq!(sale.ok()["recorded"], true);
    let statement = shop.statement("");
    let row = &statement["advertisers"][0]["campaigns"][0];
    assert_eq!(
        json!([
            row["impressions"],
            row["clicks"],
            row["conversions"],
            row["spend"]
        ]),
        json!([1, 2, 1, "5.21"])
    );
    assert_eq!(figures(&statement, "Weekly", "gross payable"), "5.21 3.64");
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_sentry_that_refuses_the_click_id_gets_the_click_with_all_else() {
    assert_eq!(
        play("earlierSentry"),
        json!(["events clickId signals", "events signals"])
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_double_click_is_one_click_and_keeps_its_id() {
    let shop = Shop::open();
    let id = shop.priced("--cpm 10");
    shop.run(&format!(
        "ad edit --channel {id} --link https://shop.example/?c={{clickid}}"
    ));
    shop.expect("/campaign", &[&id]);
    assert_eq!(play_on(&shop, &shop.slot, "doubleClick"), json!([true]));
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_click_sends_its_view_again_only_if_that_was_surely_not_recorded() {
    let both = ["IMPRESSION", "CLICK"];
    assert_eq!(
        play("refusedView"),
        json!({"overloaded": both, "no_payout": both, "store_unavailable": ["CLICK"]})
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_hidden_box_gives_its_campaign_up_to_one_that_can_be_seen() {
    assert_eq!(play("hidden"), json!([0, 1]));
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn an_ad_in_a_frame_that_the_page_has_written_is_paid() {
    assert_eq!(play("written"), 200);
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_proxys_error_page_is_told_by_its_status() {
    assert_eq!(play("proxy"), "the market answered 502");
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_long_text_ad_widens_no_column_fits_again_after_a_turn_and_never_loses_its_label() {
    let shop = Shop::open();
    let id = shop.priced("--cpm 10");
    let mut add = shop.cli(&format!(
        "ad add --channel {id} --link https://shop.example/"
    ));
    add.args([
        "--headline",
        &"سفرجل ".repeat(14),
        "--body",
        &"Ripe and golden. ".repeat(11),
    ])
    .succeeds();
    shop.expect("/campaign", &[&id]);
    let slot = shop.last("slot new --size text --site weekly.example --publisher Weekly");
    let fitting = |fits| json!({"fits": fits, "hasLabel": true, "direction": "rtl"});
    assert_eq!(
        play_on(&shop, &slot, "narrow"),
        json!([240, fitting(true), fitting(false)])
    );
    assert_eq!(play_on(&shop, &slot, "squeezed"), json!([144, 144]));
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_themes_mark_on_links_does_not_grow_the_box() {
    assert_eq!(play("theme"), json!([300, 250]));
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn a_banners_box_does_not_widen_a_phones_grid_and_fills_a_frame_of_its_size() {
    let shop = Shop::open();
    let slot = shop.last("slot new --size 728x90 --site weekly.example --publisher Weekly");
    assert_eq!(
        play_on(&shop, &slot, "grid"),
        json!({"phone": 360, "frame": 728})
    );
}

#[test]
#[ignore = "needs Chromium, Node.js and the packages of tests/interop"]
fn an_ad_beyond_a_phones_edge_is_paid_only_once_the_visitor_pans_to_it() {
    assert_eq!(play("overflow"), json!({"unseen": 0, "panned": 200}));
}
