//! Measures the market's request rate, with 500 campaigns that all fit the slot.

use std::os::unix::fs::PermissionsExt;

use crate::speed::HOUR_MS;
use crate::support::*;
use crate::wrk::{Nginx, wrk};
use crate::{SECONDS, compare, row, sentry, threads, typical_spec};

const CAMPAIGNS: usize = 500;
const CONNECTIONS: u32 = 32;
const BANNER: &str = "legacy_300x250";

/// Registers the campaigns on both sentries, with a heartbeat from each validator. The market counts those heartbeats
/// as recent for four minutes, so the benchmark must end by then.
fn add_campaigns(sentries: &[Sentry; 2]) {
    for number in 0..CAMPAIGNS {
        let unit = json!({"ipfs": format!("Qm{number:044}"), "type": BANNER, "mediaMime": "image/png",
                          "mediaUrl": format!("ipfs://Qm{number:044}"), "targetUrl": "https://shop.example/"});
        let channel = on_both(
            sentries,
            with(typical_spec(HOUR_MS), json!({"adUnits": [unit]})),
        );
        let heartbeat = json!({"type": "Heartbeat", "stateRoot": "a".repeat(64), "signature": "0x00",
                               "timestamp": jiff::Timestamp::now().to_string()});
        let path = format!(
            "/channel/{}/validator-messages",
            channel["id"].as_str().unwrap()
        );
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
}

pub fn units_for_slot() {
    let sentries = [sentry(""), sentry(&format!("identity = '{FOLLOWER}'"))];
    add_campaigns(&sentries);
    let urls = sentries.each_ref().map(|sentry| &sentry.url);
    let mut market = Sentry::stopped(&format!(
        "{}\nmarket.listen = '127.0.0.1:0'\nmarket.validators = {urls:?}",
        threads()
    ));
    market.resume_as(market.command(&["market"]));
    let slot = market
        .post("/slots", &json!({"type": BANNER}))
        .by("publisher")
        .ok();
    let path = format!("/units-for-slot/{}", slot["ipfs"].as_str().unwrap());
    let full_reply = || {
        let reply = market.get(&path).header("cf-ipcountry", "DE").expect(200);
        (reply.json()["campaigns"].as_array()?.len() == CAMPAIGNS).then_some(reply.text)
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
            &format!("`/units-for-slot` with 500 campaigns, {visitors}"),
            format!("{ratio:.2} × nginx"),
            format!(
                "{ours:.0} requests/s; nginx {theirs:.0} for the same {} kB",
                reply.len() / 1_000
            ),
        );
    }
    assert!(full_reply().is_some());
}
