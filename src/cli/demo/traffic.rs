//! Made-up traffic for the demo, sent over loopback as real traffic would be.

use std::time::Duration;

use anyhow::Result;
use reqwest::{Client, RequestBuilder};
use serde_json::json;

use crate::model::url::HttpUrl;
use crate::net::outbound;

const PAUSE: Duration = Duration::from_millis(200);

/// Sent without a pause, so that the first look already shows something.
const FIRST_VISITS: u32 = 60;

/// Each with the digit that its publisher's address repeats.
const SITES: [(&str, char); 5] = [
    ("news.example", '8'),
    ("news.example", '8'),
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

/// Sends the same traffic to both sentries, for as long as the demo runs.
pub async fn trickle(sentries: [HttpUrl; 2], creator_token: String) -> Result<()> {
    let client = outbound::client(Duration::from_secs(10), &sentries[0])?;
    let channels = sentries.map(|sentry| sentry.with("/channel/sample"));
    // It only observes, so that the printed curl lines are still paid.
    let filters = json!({"mode": "observe", "bots": true, "subId": "{p:utm_campaign}"});
    for channel in &channels {
        client
            .put(format!("{channel}/filters"))
            .bearer_auth(&creator_token)
            .json(&filters)
            .send()
            .await?;
    }
    for visit in 0..u32::MAX {
        let random = getrandom::u64()?;
        for channel in &channels {
            random_event(&client, &format!("{channel}/events"), random)
                .send()
                .await?;
        }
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
