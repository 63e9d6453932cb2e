//! The fixed fields of units and of slots.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::item::ItemKind;
use crate::formats::image::{ImageInfo, Size};
use crate::market::html::is_safe_url;
use crate::market::sites::Category;
use crate::model::json;
use crate::model::plan::TEXT_FORMAT;
use crate::model::shape::{Field, ShapeError, Shaped};
use crate::model::site::SiteAddress;
use crate::model::spec::parse_targeting;
use crate::model::url::check_one_scheme;

/// The types of file that a unit may show.
pub const MEDIA_TYPES: [&str; 5] = [
    "image/jpeg",
    "image/png",
    "image/webp",
    "image/gif",
    "video/mp4",
];
const MAX_TYPE_BYTES: usize = 64;
const MAX_URL_BYTES: usize = 2_048;
/// The size limit of a slot's rules. It is small because the rules run once for every unit on offer.
const MAX_RULES_BYTES: usize = 8_000;

/// An advertiser's ad.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Unit {
    #[serde(rename = "type")]
    format: String,
    pub media_url: String,
    pub media_mime: String,
    pub target_url: String,
    categories: Vec<Category>,
}

/// A place for an ad on a publisher's page.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Slot {
    #[serde(rename = "type")]
    pub format: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    website: Option<String>,
    /// The slot's targeting rules, as `JSON.stringify` writes them.
    pub rules: Box<RawValue>,
}

impl ItemKind for Unit {
    const NAME: &'static str = "unit";
    const FIXED: &'static [&'static str] =
        &["type", "mediaUrl", "mediaMime", "targetUrl", "categories"];
    const CHANGEABLE: &'static [&'static str] = &["title", "description", "archived"];

    fn parse(body: &Field<'_>) -> Shaped<Self> {
        Ok(Self {
            format: format(&body.get("type"))?,
            media_url: url(&body.get("mediaUrl"), &["ipfs"])?,
            media_mime: body
                .get("mediaMime")
                .choice(&MEDIA_TYPES.map(|name| (name, name)))?
                .to_owned(),
            target_url: url(&body.get("targetUrl"), &["http", "https"])?,
            categories: body
                .get("categories")
                .optional(Category::parse_list)?
                .unwrap_or_default(),
        })
    }

    fn check_media(&self, stored: impl Fn(&str) -> Option<ImageInfo>) -> Shaped<()> {
        let Some(image) = self.media_url.strip_prefix("ipfs://").and_then(stored) else {
            return Ok(());
        };
        if image.mime != self.media_mime {
            let problem = format!("must be {}, as the image is", image.mime);
            return Err(ShapeError::new("mediaMime", problem));
        }
        if Size::of_format(&self.format).is_some_and(|size| !image.size().has_shape_of(size)) {
            let problem = format!("does not fit the image, which is {}", image.size());
            return Err(ShapeError::new("type", problem));
        }
        Ok(())
    }
}

impl ItemKind for Slot {
    const NAME: &'static str = "slot";
    const FIXED: &'static [&'static str] = &["type", "website", "rules"];
    const CHANGEABLE: &'static [&'static str] =
        &["title", "description", "archived", "fallbackUnit"];

    fn parse(body: &Field<'_>) -> Shaped<Self> {
        let website = |field: &Field<'_>| {
            field.parse::<SiteAddress>()?;
            url(field, &["https"])
        };
        Ok(Self {
            format: match body.get("type").text()? {
                TEXT_FORMAT => TEXT_FORMAT.to_owned(),
                _ => format(&body.get("type"))?,
            },
            website: body.get("website").optional(website)?,
            rules: rules(&body.get("rules"))?,
        })
    }

    fn site(&self) -> Option<SiteAddress> {
        self.website.as_ref()?.parse().ok()
    }
}

fn format(field: &Field<'_>) -> Shaped<String> {
    let name = field.text()?;
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_word = |text: &str| {
        !text.is_empty()
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let size = name
        .strip_prefix("legacy_")
        .and_then(|size| size.split_once('x'));
    let is_known = size.is_some_and(|(width, height)| is_number(width) && is_number(height))
        || name.strip_prefix("iab_flex_").is_some_and(is_word);
    if !is_known || name.len() > MAX_TYPE_BYTES {
        return Err(field.error("must be a name such as legacy_300x250 or iab_flex_1x1"));
    }
    Ok(name.to_owned())
}

fn url(field: &Field<'_>, schemes: &[&str]) -> Shaped<String> {
    let text = field.text()?;
    let is_safe = text.len() <= MAX_URL_BYTES && is_safe_url(text, schemes);
    let Some(url) = url::Url::parse(text).ok().filter(|_| is_safe) else {
        let schemes = schemes.join(":// or ");
        return Err(field.error(format_args!(
            "must be an {schemes}:// URL of at most {MAX_URL_BYTES} bytes, with quotes, \
             spaces and angle brackets percent-encoded"
        )));
    };
    check_one_scheme(&url).map_err(|problem| field.error(problem))?;
    Ok(text.to_owned())
}

fn rules(field: &Field<'_>) -> Shaped<Box<RawValue>> {
    let rules = serde_json::Value::from(parse_targeting(field)?.unwrap_or_default());
    let text = json::restringify(&rules.to_string()).map_err(ShapeError::not_json)?;
    if text.len() > MAX_RULES_BYTES {
        return Err(field.error(format_args!("must be at most {MAX_RULES_BYTES} bytes")));
    }
    RawValue::from_string(text).map_err(ShapeError::not_json)
}
