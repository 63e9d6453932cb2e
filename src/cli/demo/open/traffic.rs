//! Made-up traffic for the demo, sent over loopback as real traffic would be.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::client::{Error, SentryClient};
use crate::model::channel::ChannelId;
use crate::model::url::HttpUrl;

const PAUSE: Duration = Duration::from_millis(200);

/// The number of visits that are sent without a pause at the start, so that the dashboard has data at once.
const FIRST_VISITS: u32 = 60;

/// The sites that are visited, each with the digit that is repeated to make its publisher's address.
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
pub async fn trickle(urls: [HttpUrl; 2], channel: ChannelId, creator_token: String) -> Result<()> {
    // These filters only observe, so that the printed curl lines are still paid.
    let filters = json!({"mode": "observe", "bots": true, "subId": "{p:utm_campaign}"}).to_string();
    let mut sentries = Vec::new();
    for url in urls {
        let sentry = SentryClient::new(&url.to_string())?;
        let creator = sentry.clone().with_token(&creator_token);
        creator.set_filters(Some(&channel), &filters).await?;
        sentries.push(sentry);
    }
    for number in 0..u32::MAX {
        let random = getrandom::u64()?;
        for sentry in &sentries {
            // Some visits are meant to be refused.
            let _ = visit(sentry, &channel, random).await;
        }
        if number >= FIRST_VISITS {
            tokio::time::sleep(PAUSE).await;
        }
    }
    Ok(())
}

/// Sends the event of a visitor who is made up from a random number.
async fn visit(sentry: &SentryClient, channel: &ChannelId, random: u64) -> Result<(), Error> {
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
    // These addresses are reserved for documentation. There are so few that some repeat and hit the rate limit.
    let address = format!("2001:db8:{:x}:{host:x}::1", prefix % 6);
    let agent = match agent {
        ..16 => "Googlebot/2.1",
        _ => USER_AGENTS[agent % USER_AGENTS.len()],
    };
    let country = match country {
        ..8 => "XX",
        _ => COUNTRIES[country % COUNTRIES.len()],
    };
    let headers = [
        ("x-forwarded-for", &*address),
        ("user-agent", agent),
        ("cf-ipcountry", country),
    ];
    sentry.submit_one(channel, event, &headers).await
}
