//! Made-up traffic for the demo, sent over loopback as real traffic would be.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::cli::demo::visitor::Visitor;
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
    let [site, country, agent, kind, host, prefix, ..] = random.to_le_bytes();
    let (site, digit) = SITES[usize::from(site) % SITES.len()];
    let campaign = if host % 2 == 0 { "spring" } else { "evergreen" };
    let event = json!({
        "type": if kind < 20 { "CLICK" } else { "IMPRESSION" },
        "publisher": format!("0x{}", digit.to_string().repeat(40)),
        "adUnit": "sample-banner",
        "adSlot": if host % 3 == 0 { "sidebar" } else { "top" },
        "ref": format!("https://{site}/?utm_campaign={campaign}"),
    });
    let visitor = Visitor::new([country, agent, host, prefix]);
    sentry.submit_one(channel, event, &visitor.headers()).await
}
