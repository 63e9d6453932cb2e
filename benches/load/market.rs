//! Measures the market's request rates, with 500 campaigns that all fit the slot.

use std::os::unix::fs::PermissionsExt;

use crate::speed::HOUR_MS;
use crate::support::*;
use crate::wrk::{Nginx, wrk};
use crate::{SECONDS, compare, row, sentry, threads, typical_spec};

const CAMPAIGNS: usize = 500;
const CONNECTIONS: u32 = 32;
const BANNER: &str = "legacy_300x250";

/// Registers the campaigns on both sentries, with a heartbeat from each validator. The market counts those heartbeats
/// as recent for four minutes, so the benchmark must end by then. Returns their ids.
fn add_campaigns(
    sentries: &[Sentry; 2],
    spec: &Value,
    image: impl Fn(usize) -> String,
) -> Vec<String> {
    let mut ids = Vec::new();
    for number in 0..CAMPAIGNS {
        let unit = json!({"ipfs": format!("Qm{number:044}"), "type": BANNER, "mediaMime": "image/png",
                          "mediaUrl": format!("ipfs://{}", image(number)), "targetUrl": "https://shop.example/"});
        let channel = on_both(sentries, with(spec.clone(), json!({"adUnits": [unit]})));
        let heartbeat = json!({"type": "Heartbeat", "stateRoot": "a".repeat(64), "signature": "0x00",
                               "timestamp": jiff::Timestamp::now().to_string()});
        let id = channel["id"].as_str().unwrap().to_owned();
        let path = format!("/channel/{id}/validator-messages");
        ids.push(id);
        for (sentry, who) in sentries
            .iter()
            .flat_map(|sentry| [(sentry, "leader"), (sentry, "follower")])
        {
            sentry
                .post(&path, &json!({"messages": [heartbeat]}))
                .by(who)
                .ok();
        }
    }
    ids
}

fn start_market(sentries: &[Sentry]) -> Sentry {
    let urls = Vec::from_iter(sentries.iter().map(|sentry| &sentry.url));
    let mut market = Sentry::stopped(&format!(
        "{}\nmarket.listen = '127.0.0.1:0'\nmarket.validators = {urls:?}\nmarket.allow_private_hosts = true",
        threads()
    ));
    market.resume_as(market.command(&["market"]));
    market
}

/// Starts two sentries with the campaigns, and a market that watches them and has a slot. Returns the slot's id too.
fn start(
    spec: &Value,
    image: impl Fn(usize) -> String,
) -> ([Sentry; 2], Vec<String>, Sentry, String) {
    let sentries = [sentry(""), sentry(&format!("identity = '{FOLLOWER}'"))];
    let ids = add_campaigns(&sentries, spec, image);
    let market = start_market(&sentries);
    let slot = market
        .post("/slots", &json!({"type": BANNER}))
        .by("publisher")
        .ok();
    (
        sentries,
        ids,
        market,
        slot["ipfs"].as_str().unwrap().to_owned(),
    )
}

pub fn units_for_slot() {
    let (_sentries, _, market, slot) =
        start(&typical_spec(HOUR_MS), |number| format!("Qm{number:044}"));
    let is_whole = |reply: &Value| reply["campaigns"].as_array().unwrap().len() == CAMPAIGNS;
    measure(
        &market,
        &format!("/units-for-slot/{slot}"),
        "`/units-for-slot` with 500 campaigns",
        is_whole,
    );
}

/// Measures the tag's route. Every campaign has an even pace, a daily cap, and some spend and clicks.
pub fn ads() {
    let banner = std::fs::read(project_file("config/banner.png")).unwrap();
    let upload = |market: &Sentry| {
        let image = market
            .request(reqwest::Method::POST, "/media")
            .body(banner.clone())
            .by("creator")
            .ok();
        image["ipfs"].as_str().unwrap().to_owned()
    };
    let image = upload(&start_market(&[]));
    let mut spec = typical_spec(HOUR_MS);
    spec["pricingBounds"]["CLICK"] =
        json!({"min": "10000000000000000", "max": "10000000000000000"});
    let (sentries, ids, market, slot) = start(&spec, |_| image.clone());
    upload(&market);
    for (number, id) in ids.iter().enumerate() {
        let plan = json!({"pace": "even", "dailyCap": "1000000"});
        market
            .request(reqwest::Method::PUT, &format!("/campaigns/{id}/plan"))
            .body(plan.to_string())
            .by("creator")
            .ok();
        for sentry in &sentries {
            sentry
                .submit(id, [times(number, impression()), vec![click()]].concat())
                .by("creator")
                .ok();
        }
    }
    // No campaign is left out, and the rates have been read, since the ads differ in their places.
    let is_whole = |reply: &Value| reply["why"] == json!([]) && reply["ads"][49]["place"] == 49;
    measure(
        &market,
        &format!("/slots/{slot}/ads"),
        "`/slots/:id/ads` with 500 paced campaigns",
        is_whole,
    );
}

fn measure(market: &Sentry, path: &str, name: &str, is_whole: impl Fn(&Value) -> bool) {
    let full_reply = || {
        let reply = market.get(path).header("cf-ipcountry", "DE").expect(200);
        is_whole(&reply.json()).then_some(reply.text)
    };
    let reply = eventually("every campaign", full_reply);

    let files = tempfile::tempdir().unwrap();
    // The folder must be readable by all, because nginx's worker may run as another user.
    std::fs::set_permissions(files.path(), std::fs::Permissions::from_mode(0o755)).unwrap();
    std::fs::write(files.path().join("reply"), &reply).unwrap();
    let nginx = Nginx::start(
        "",
        &format!(
            "root {:?}; location / {{ try_files /reply =404; }}",
            files.path()
        ),
    );

    let rate = |url: &str, kinds: &str| {
        wrk(
            Some("visitors.lua"),
            CONNECTIONS,
            SECONDS,
            url,
            &[kinds, ASSET],
        )
        .rate
    };
    for (visitors, kinds) in [
        ("100 kinds of request", "100"),
        ("no two requests alike", "1000000"),
    ] {
        let (ours, theirs, ratio) = compare(|| {
            (
                rate(&format!("{}{path}", market.url), kinds),
                rate(&nginx.url, kinds),
            )
        });
        row(
            &format!("{name}, {visitors}"),
            format!("{ratio:.2} × nginx"),
            format!(
                "{ours:.0} requests/s; nginx {theirs:.0} for the same {} kB",
                reply.len() / 1_000
            ),
        );
    }
    assert!(full_reply().is_some());
}
