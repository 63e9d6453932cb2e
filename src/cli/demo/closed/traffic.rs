//! The closed demo's live traffic, sent over loopback as real traffic would be.

use std::time::Duration;

use fastrand::Rng;
use serde_json::json;

use super::roster::{Roster, Showing};
use crate::cli::demo::visitor::Visitor;
use crate::client::{Error, SentryClient};
use crate::model::channel::ChannelId;
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::plan::Pace;
use crate::model::time::{SECOND, UnixMs};

const PAUSE: Duration = SECOND;
/// The number of visits that are sent without a pause at the start, so that the dashboard has refusals at once.
const FIRST_VISITS: u32 = 60;

/// Sends visitors' events for as long as the demo runs. The client must have no token.
pub async fn trickle(sentry: &SentryClient, roster: &Roster, now: UnixMs) {
    let mut choices = Vec::new();
    for campaign in &roster.campaigns {
        // This traffic would soon put an even campaign ahead of its pace, and the page would then lose its ad.
        if campaign.script.pace == Pace::Asap && now < campaign.end() {
            for showing in roster.showings(campaign) {
                choices.push((campaign.id(), showing));
            }
        }
    }
    let mut random = Rng::new();
    for number in 0..u32::MAX {
        if let Some((channel, showing)) = random.choice(&choices) {
            // Some visits are meant to be refused.
            let _ = visit(sentry, channel, showing, &mut random).await;
        }
        if number >= FIRST_VISITS {
            tokio::time::sleep(PAUSE).await;
        }
    }
}

/// Sends a made-up visitor's impression, and now and then a click.
async fn visit(
    sentry: &SentryClient,
    channel: &ChannelId,
    showing: &Showing<'_>,
    random: &mut Rng,
) -> Result<(), Error> {
    let visitor = Visitor::new(random.u32(..).to_le_bytes());
    let headers = visitor.headers();
    let impression = json!(showing.event(IMPRESSION));
    sentry.submit_one(channel, impression, &headers).await?;
    if random.u32(..1_000) < showing.place.clicks_per_mille {
        let click = json!(showing.event(CLICK));
        sentry.submit_one(channel, click, &headers).await?;
    }
    Ok(())
}
