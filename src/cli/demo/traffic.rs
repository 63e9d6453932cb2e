//! Made-up traffic for the demo, sent over loopback as real traffic would be.

use std::time::Duration;

use anyhow::Result;
use reqwest::{Client, RequestBuilder};
use serde_json::json;

use crate::model::time::IsoTime;
use crate::model::url::HttpUrl;
use crate::net::outbound;
use crate::runtime::clock::Clock;

const PAUSE: Duration = Duration::from_millis(200);
const VISITS_PER_HEARTBEAT: u32 = 100;
/// Sent without a pause, so that the first look already shows something.
const FIRST_VISITS: u32 = 60;

/// Each with the digit that its publisher's address repeats.
const SITES: [(&str, char); 5] = [
    ("news.example", '4'),
    ("news.example", '4'),
    ("recipes.example", '5'),
    ("forum.example", '6'),
    ("games.example", '7'),
];
const COUNTRIES: [&str; 7] = ["US", "US", "DE", "BR", "BG", "US", "JP"];
const USER_AGENTS: [&str; 3] = [
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36",
    "Mozilla/5.0 (Android 14; Mobile; rv:133.0) Gecko/133.0 Firefox/133.0",
    "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 Version/18.1 Mobile/15E148 Safari/604.1",
];

/// The bearer tokens of the demo's parties.
pub struct Tokens {
    pub validator: String,
    pub follower: String,
    pub creator: String,
    pub publisher: String,
}

/// Sends traffic for as long as the demo runs.
pub async fn trickle(sentry: HttpUrl, tokens: Tokens) -> Result<()> {
    let client = outbound::client(Duration::from_secs(10), &sentry)?;
    let url = |route: &str| sentry.with(&format!("/channel/sample/{route}"));
    // It only observes, so that the printed curl lines are still paid.
    let filters = json!({"mode": "observe", "bots": true, "subId": "{p:utm_campaign}"});
    client
        .put(url("filters"))
        .bearer_auth(&tokens.creator)
        .json(&filters)
        .send()
        .await?;
    for visit in 0..u32::MAX {
        if visit % VISITS_PER_HEARTBEAT == 0 {
            let heartbeat = json!({"messages": [{
                "type": "Heartbeat",
                "stateRoot": "0".repeat(64),
                "signature": "0x",
                "timestamp": IsoTime(Clock::system().now()),
            }]});
            for token in [&tokens.validator, &tokens.follower] {
                let request = client.post(url("validator-messages")).bearer_auth(token);
                request.json(&heartbeat).send().await?;
            }
        }
        random_event(&client, &url("events"), getrandom::u64()?)
            .send()
            .await?;
        if visit >= FIRST_VISITS {
            tokio::time::sleep(PAUSE).await;
        }
    }
    Ok(())
}

fn random_event(client: &Client, url: &str, random: u64) -> RequestBuilder {
    let [site, country, agent, kind, host, prefix, ..] = random.to_le_bytes().map(usize::from);
    let (site, digit) = SITES[site % SITES.len()];
    let campaign = if host % 2 == 0 { "spring" } else { "evergreen" };
    let event = json!({
        "type": if kind < 20 { "CLICK" } else { "IMPRESSION" },
        "publisher": format!("0x{}", digit.to_string().repeat(40)),
        "adUnit": "sample-banner",
        "adSlot": if host % 3 == 0 { "sidebar" } else { "top" },
        "ref": format!("https://{site}/?utm_campaign={campaign}"),
    });
    // Addresses reserved for documentation. Few enough that some come back too soon.
    let request = client.post(url).header(
        "x-forwarded-for",
        format!("2001:db8:{:x}:{host:x}::1", prefix % 6),
    );
    let request = request.header(
        "user-agent",
        if agent < 16 {
            "Googlebot/2.1"
        } else {
            USER_AGENTS[agent % USER_AGENTS.len()]
        },
    );
    request
        .header(
            "cf-ipcountry",
            if country < 8 {
                "XX"
            } else {
                COUNTRIES[country % COUNTRIES.len()]
            },
        )
        .json(&json!({"events": [event]}))
}
