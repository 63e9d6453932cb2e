//! One ad of a campaign.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Value, json};

use crate::formats::cid::cid_of;
use crate::formats::image::ImageInfo;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::model::url::HttpUrl;

/// The sizes that most slots have.
const USUAL_SIZES: [&str; 10] = [
    "300x250", "728x90", "320x50", "160x600", "300x600", "336x280", "970x250", "320x100", "468x60",
    "250x250",
];

/// An image, and where a click on it leads.
pub struct Ad {
    pub image: ImageInfo,
    pub link: HttpUrl,
}

impl Ad {
    /// Returns a warning if few publishers would have a slot for this ad.
    pub(super) fn size_warning(&self) -> Option<String> {
        let size = self.image.size().to_string();
        let warning = format!(
            "an ad is {size}, and is shown only in slots of that size; most are 300x250, 728x90 or 320x50"
        );
        (!USUAL_SIZES.contains(&size.as_str())).then_some(warning)
    }

    /// Returns the JSON with which this ad is created as an ad unit on a market.
    pub fn fields(&self) -> Value {
        json!({
            "type": self.image.size().format(),
            "mediaUrl": format!("ipfs://{}", self.image.ipfs),
            "mediaMime": self.image.mime,
            "targetUrl": safe_link(&self.link),
            "categories": [],
        })
    }

    /// Returns this ad as an entry of a spec's `adUnits`, with the id that a market would give it.
    pub(super) fn unit(&self, owner: Identity, created: UnixMs) -> Value {
        let mut unit = self.fields();
        unit["owner"] = json!(owner.checksummed());
        unit["created"] = json!(created);
        unit["ipfs"] = json!(cid_of(unit.to_string().as_bytes()));
        unit
    }
}

/// Percent-encodes the characters that an ad view would write into HTML unescaped. A market leaves out a link that has
/// any of them.
fn safe_link(link: &HttpUrl) -> String {
    const UNSAFE: &AsciiSet = &CONTROLS.add(b'\'').add(b'"').add(b'`').add(b'\\');
    utf8_percent_encode(link.0.as_str(), UNSAFE).to_string()
}
