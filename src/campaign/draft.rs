//! A new channel, from what its creator wants.

use std::time::Duration;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Serialize;
use serde_json::{Value, json};

use super::controls::Controls;
use crate::formats::cid::cid_of;
use crate::formats::image::ImageInfo;
use crate::model::amount::Amount;
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::identity::{Identity, Spelled};
use crate::model::rule::Limit;
use crate::model::time::UnixMs;
use crate::model::url::HttpUrl;

/// What a creator decides. All else in a channel follows from it.
pub struct Draft {
    pub title: String,
    pub creator: Identity,
    pub asset: Identity,
    pub budget: Amount,
    pub impression_price: Amount,
    pub click_price: Amount,
    pub created: UnixMs,
    /// Tells it from another channel with the same terms.
    pub nonce: u64,
    /// `None` for at once.
    pub start: Option<UnixMs>,
    pub length: Duration,
    /// How long earners have to claim, once events have stopped.
    pub claim_period: Duration,
    /// Empty for all.
    pub countries: Vec<String>,
    /// One address is paid for once in this time, for each type of event.
    pub frequency: Duration,
    /// Whether events may come as requests for an image.
    pub takes_pixel: bool,
    pub validators: [DraftValidator; 2],
    pub ads: Vec<DraftAd>,
}

/// One of a new channel's validators.
#[derive(Clone, Serialize)]
pub struct DraftValidator {
    /// As its own settings spell it, which an AdEx worker needs.
    pub id: Spelled,
    pub url: String,
    pub fee: Amount,
}

/// An image, and where a click on it leads.
pub struct DraftAd {
    pub image: ImageInfo,
    pub link: HttpUrl,
}

impl Draft {
    pub fn end(&self) -> UnixMs {
        self.start.unwrap_or(self.created) + self.length
    }

    /// The channel as JSON, without its id.
    pub fn document(&self) -> Value {
        let creator = self.creator.checksummed();
        let fixed = |price: &Amount| json!({"min": price, "max": price});
        let mut visitors = json!({"uids": null});
        if !self.frequency.is_zero() {
            visitors["rateLimit"] = Limit::PerAddress(self.frequency).to_json();
        }
        let mut submission = json!({"allow": [{"uids": [creator]}, visitors]});
        // An AdEx sentry does not know the key.
        if self.takes_pixel {
            submission["pixel"] = json!(true);
        }
        let controls = Controls {
            start: self.start,
            countries: self.countries.clone(),
            ..Controls::default()
        };
        let units: Vec<Value> = self
            .ads
            .iter()
            .map(|ad| ad.unit(self.creator, self.created))
            .collect();
        json!({
            "creator": creator,
            "depositAsset": self.asset.checksummed(),
            "depositAmount": self.budget,
            "validUntil": (self.end() + self.claim_period).seconds(),
            "spec": {
                "title": self.title,
                "nonce": self.nonce.to_string(),
                "created": self.created,
                "activeFrom": self.start.unwrap_or(self.created),
                "withdrawPeriodStart": self.end(),
                "validators": self.validators,
                "pricingBounds": {IMPRESSION: fixed(&self.impression_price), CLICK: fixed(&self.click_price)},
                // An AdEx sentry requires these two.
                "minPerImpression": self.impression_price,
                "maxPerImpression": self.impression_price,
                "eventSubmission": submission,
                "adUnits": units,
                "targetingRules": controls.rules(),
            },
        })
    }
}

impl DraftAd {
    /// The fields that a market takes a unit with.
    pub fn fields(&self) -> Value {
        json!({
            "type": self.image.size().format(),
            "mediaUrl": format!("ipfs://{}", self.image.ipfs),
            "mediaMime": self.image.mime,
            "targetUrl": safe_link(&self.link),
            "categories": [],
        })
    }

    /// The unit in a spec, with the id that a market would give it.
    fn unit(&self, owner: Identity, created: UnixMs) -> Value {
        let mut unit = self.fields();
        unit["owner"] = json!(owner.checksummed());
        unit["created"] = json!(created);
        unit["ipfs"] = json!(cid_of(unit.to_string().as_bytes()));
        unit
    }
}

/// A market leaves out a link with characters that an ad view would write into HTML unescaped.
fn safe_link(link: &HttpUrl) -> String {
    const UNSAFE: &AsciiSet = &CONTROLS.add(b'\'').add(b'"').add(b'`').add(b'\\');
    utf8_percent_encode(link.0.as_str(), UNSAFE).to_string()
}
