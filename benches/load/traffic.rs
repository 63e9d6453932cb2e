//! Measures the cost of the standard filters, with a named list of networks.

use std::net::Ipv4Addr;

use reqwest::Method;

use crate::scale::resident_bytes;
use crate::speed::{HOUR_MS, spread_id};
use crate::support::*;
use crate::wrk::{fresh_addresses, wrk};
use crate::{SECONDS, compare, row, sentry, typical_spec};

const CHANNELS: usize = 500;
const PREFIXES: u32 = 100_000;

/// Compares two sentries with 500 channels each. On one of them, every channel has the standard level of filters, and
/// names a black list that matches no client.
pub fn standard() {
    let [plain, filtered] = [(); 2].map(|()| {
        let sentry = sentry("");
        for number in 1..=CHANNELS {
            sentry.add(&with(
                channel(typical_spec(HOUR_MS)),
                json!({"id": spread_id(number)}),
            ));
        }
        sentry
    });
    let prefix = |index: u32| format!("{}/24\n", Ipv4Addr::from((1 << 24) + index * 2_560));
    let feed: String = (0..PREFIXES).map(prefix).collect();
    filtered
        .request(Method::PUT, "/networks/hosting")
        .body(feed)
        .by("admin")
        .ok();
    let level = filtered.get("/ui/levels.json").ok()["standard"].take();
    let document = with(level, json!({"ip": {"black": ["@hosting"]}})).to_string();
    let set_filters = |number| {
        let path = format!("/channel/{}/filters", spread_id(number));
        filtered
            .request(Method::PUT, &path)
            .body(&*document)
            .by("creator")
            .ok();
    };
    set_filters(1);
    let before = resident_bytes(&filtered);
    (2..=CHANNELS).for_each(set_filters);
    let each = (resident_bytes(&filtered) - before) / (CHANNELS - 1) as f64;

    let rate = |sentry: &Sentry| {
        let arguments = [&*fresh_addresses(), &CHANNELS.to_string(), "100"];
        let rate = wrk(Some("spread.lua"), 256, SECONDS, &sentry.url, &arguments).rate;
        // Reading the marks waits until the journal is folded, so that no fold runs during the other sentry's turn.
        sentry.get("/marks").by("leader").ok();
        rate
    };
    let (ours, without, ratio) = compare(|| (rate(&filtered), rate(&plain)));
    row(
        "500 channels with the standard filters and a named list of 100,000 prefixes",
        format!("{ratio:.2} × no filter"),
        format!(
            "{ours:.0} against {without:.0} events/s; {:.1} KiB for each further channel, where the list takes 781",
            each / 1024.0
        ),
    );
}
