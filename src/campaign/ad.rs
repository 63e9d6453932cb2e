//! One ad of a campaign.

use std::num::NonZeroU8;

use serde_json::{Value, json};

use crate::formats::cid::cid_of;
use crate::formats::image::{ImageInfo, Size};
use crate::model::identity::Identity;
use crate::model::link::Link;
use crate::model::time::UnixMs;

const MAX_SCALE: u8 = 4;
/// The sizes that most slots have.
const USUAL_SIZES: [&str; 10] = [
    "300x250", "728x90", "320x50", "160x600", "300x600", "336x280", "970x250", "320x100", "468x60",
    "250x250",
];

/// An image, and where a click on it leads.
pub struct Ad {
    pub image: ImageInfo,
    /// The size of the slots that the ad fills. A sharper image has the same shape, and more pixels.
    pub size: Size,
    pub link: Link,
}

impl Ad {
    /// Makes an ad whose image has `scale` pixels to each CSS pixel.
    pub fn new(image: ImageInfo, scale: NonZeroU8, link: Link) -> Result<Self, String> {
        let size = size_at(&image, scale)?;
        Ok(Self { image, size, link })
    }

    pub(super) fn size_warning(&self) -> Option<String> {
        size_warning(&self.image, self.size)
    }

    /// Returns the JSON with which this ad is created as an ad unit on a market.
    pub fn fields(&self) -> Value {
        json!({
            "type": self.size.format(),
            "mediaUrl": format!("ipfs://{}", self.image.ipfs),
            "mediaMime": self.image.mime,
            "targetUrl": self.link,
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

/// Returns the size of the slots that an image fills at this scale.
pub fn size_at(image: &ImageInfo, scale: NonZeroU8) -> Result<Size, String> {
    let pixels = image.size();
    pixels
        .shrunk_by(scale)
        .ok_or_else(|| format!("does not divide the image's size, {pixels}"))
}

/// Returns a warning if few publishers would have a slot for an ad of this size.
pub fn size_warning(image: &ImageInfo, size: Size) -> Option<String> {
    if is_usual(size) {
        return None;
    }
    let mut warning = format!("an ad is {size}, and is shown only in slots of that size; ");
    let fills_usual = |scale: &NonZeroU8| image.size().shrunk_by(*scale).is_some_and(is_usual);
    match (1..=MAX_SCALE).filter_map(NonZeroU8::new).find(fills_usual) {
        Some(scale) => warning += &format!("with a scale of {scale} it would fill a usual one"),
        None => warning += "most are 300x250, 728x90 or 320x50",
    }
    Some(warning)
}

fn is_usual(size: Size) -> bool {
    USUAL_SIZES.contains(&size.to_string().as_str())
}

/// Reads how many of an image's pixels go to one CSS pixel.
pub fn parse_scale(text: &str) -> Result<NonZeroU8, String> {
    let scale = text.trim_end_matches(['x', 'X']).parse::<NonZeroU8>().ok();
    scale
        .filter(|scale| scale.get() <= MAX_SCALE)
        .ok_or_else(|| format!("must be from 1 to {MAX_SCALE}"))
}

/// Returns the scale that a file's name states, as `banner@2x.png` does, or else 1. The name is not believed if the
/// image is plainly not of that scale.
pub fn scale_in_name(name: &str, pixels: Size) -> NonZeroU8 {
    let stated = || {
        let (scale, _) = name.rsplit_once('@')?.1.split_once(['x', 'X'])?;
        let scale = parse_scale(scale).ok()?;
        let size = pixels.shrunk_by(scale)?;
        (is_usual(size) || !is_usual(pixels)).then_some(scale)
    };
    stated().unwrap_or(NonZeroU8::MIN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_states_a_scale_that_fits_its_image() {
        for (name, pixels, scale) in [
            ("ad@2x.png", "600x500", 2),
            ("ad@3X copy.png", "600x300", 3),
            ("ad.png", "600x500", 1),
            ("ad@300x250.png", "600x500", 1),
            ("ad@2x.png", "300x250", 1),
            ("ad@2x.png", "601x500", 1),
        ] {
            assert_eq!(
                scale_in_name(name, pixels.parse().unwrap()).get(),
                scale,
                "{name} {pixels}"
            );
        }
    }
}
