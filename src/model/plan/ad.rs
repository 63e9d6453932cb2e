//! One ad of a plan.

use std::collections::HashSet;
use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::versions::{Editor, Versions};
use crate::model::channel::Channel;

/// The format of text ads, and of the slots for them.
pub const TEXT_FORMAT: &str = "text";
const MAX_WEIGHT: u32 = 1_000_000;

/// An ad, which keeps its id through every change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PlannedAd {
    /// The `adUnit` of the ad's events.
    pub id: String,
    pub weight: Weight,
    pub is_on: bool,
    pub content: Versions<AdContent>,
}

/// What an ad shows, and where it leads. A text that it lacks is empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AdContent {
    /// The `type` of the slots that it fills, such as `legacy_300x250` or `text`.
    pub format: String,
    pub media_url: String,
    pub media_mime: String,
    pub link: String,
    pub alt: String,
    pub headline: String,
    pub body: String,
    pub action: String,
    /// The categories that the spec gives the ad, if it gives a list.
    pub categories: Option<Vec<String>>,
}

/// How often an ad is shown, against its campaign's others of the same format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Weight(u32);

impl PlannedAd {
    /// Returns the ads of a channel's spec. If several have the same id, only the first counts, because the sentry prices
    /// an event by the first one's type.
    pub fn all_in(channel: &Channel) -> Vec<Self> {
        let mut seen = HashSet::new();
        let mut ads = Vec::new();
        for unit in channel.ad_units() {
            if let Some(id) = unit["ipfs"].as_str()
                && seen.insert(id.to_owned())
            {
                ads.push(Self::new(
                    id.to_owned(),
                    AdContent::of_unit(&unit),
                    Editor::Trusted,
                ));
            }
        }
        ads
    }

    pub fn new(id: String, content: AdContent, editor: Editor) -> Self {
        Self {
            id,
            weight: Weight(10),
            is_on: true,
            content: Versions::new(content, editor),
        }
    }

    /// Returns what the ad shows now, unless it is off or has never been approved.
    pub fn shown(&self) -> Option<&AdContent> {
        self.content.running.as_ref().filter(|_| self.is_on)
    }
}

impl AdContent {
    pub fn is_text(&self) -> bool {
        self.format == TEXT_FORMAT
    }

    fn of_unit(unit: &Value) -> Self {
        let text = |key: &str| unit[key].as_str().unwrap_or_default().to_owned();
        Self {
            format: text("type"),
            media_url: text("mediaUrl"),
            media_mime: text("mediaMime"),
            link: text("targetUrl"),
            headline: text("title"),
            body: text("description"),
            categories: Deserialize::deserialize(&unit["categories"]).ok(),
            ..Self::default()
        }
    }
}

impl FromStr for Weight {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().parse() {
            Ok(weight @ 1..=MAX_WEIGHT) => Ok(Self(weight)),
            _ => Err("must be a whole number from 1 to 1000000; to stop an ad, turn it off"),
        }
    }
}

impl fmt::Display for Weight {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
