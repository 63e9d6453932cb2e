//! A campaign's ads, prepared for being offered.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use crate::market::html::{is_safe_in_script, is_safe_url};
use crate::model::plan::{Plan, PlannedAd, Weight};
use crate::model::word::Word;

/// One of a campaign's ads, whose id and URLs are safe to put in the ad view's HTML.
pub struct OfferedUnit {
    pub format: String,
    pub categories: Option<Vec<String>>,
    /// The categories as a publisher's blocks are compared with them.
    pub category_words: Vec<Word>,
    pub weight: Weight,
    pub creative: Creative,
    /// The unit's JSON as it is sent to ad views, unless its link has a macro to fill in.
    pub json: Option<String>,
}

/// What is shown of an ad, and where it leads.
#[derive(Clone, Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Creative {
    pub id: String,
    /// The image. This field and `mediaMime` are empty for a text ad that has none.
    pub media_url: String,
    pub media_mime: String,
    pub target_url: String,
    /// What the image shows, for those who cannot see it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alt: Option<String>,
    /// The words of a text ad.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<AdText>,
}

/// The words of a text ad, which are plain text and not HTML.
#[derive(Clone, Serialize, JsonSchema)]
pub struct AdText {
    headline: String,
    body: String,
    /// The call to action, which may be empty.
    action: String,
}

/// A plan, with the ads that it shows now.
pub struct OfferedPlan {
    pub plan: Plan,
    pub units: Vec<OfferedUnit>,
}

impl OfferedPlan {
    pub fn new(plan: Plan) -> Self {
        Self {
            units: OfferedUnit::all_of(&plan.ads),
            plan,
        }
    }
}

impl OfferedUnit {
    pub(super) fn all_of(ads: &[PlannedAd]) -> Vec<Self> {
        ads.iter().filter_map(Self::of).collect()
    }

    fn of(ad: &PlannedAd) -> Option<Self> {
        let content = ad.shown()?;
        let has_safe_image = is_safe_url(&content.media_url, &["ipfs", "http", "https"])
            && is_safe_in_script(&content.media_mime);
        let needs_no_image = content.is_text() && content.media_url.is_empty();
        let is_safe = is_safe_in_script(&ad.id) && is_safe_url(&content.link, &["http", "https"]);
        if !is_safe || !(has_safe_image || needs_no_image) {
            return None;
        }
        let text = || AdText {
            headline: content.headline.clone(),
            body: content.body.clone(),
            action: content.action.clone(),
        };
        let creative = Creative {
            id: ad.id.clone(),
            media_url: content.media_url.clone(),
            media_mime: content.media_mime.clone(),
            target_url: content.link.clone(),
            alt: Some(content.alt.clone()).filter(|alt| !alt.is_empty()),
            text: content.is_text().then(text),
        };
        Some(Self {
            format: content.format.clone(),
            categories: content.categories.clone(),
            category_words: content
                .categories
                .iter()
                .flatten()
                .filter_map(|text| text.parse().ok())
                .collect(),
            weight: ad.weight,
            json: (!content.link.contains('{')).then(|| json!(creative).to_string()),
            creative,
        })
    }
}
