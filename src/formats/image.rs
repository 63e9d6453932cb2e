//! Ad images, whose type and size are read from their content rather than their file names.

use std::fmt;
use std::str::FromStr;

use imagesize::ImageType;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cid::cid_of;

/// The largest file that IPFS keeps as one chunk, so that its id is simple to compute.
pub const MAX_IMAGE_BYTES: usize = 256 << 10;
/// The limit on an image's width and height. A small file can declare a size that takes a browser
/// gigabytes to draw.
const MAX_SIDE_PIXELS: usize = 4_096;

/// An image's content id, type and size, as read from its bytes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ImageInfo {
    /// The image's IPFS content id.
    pub ipfs: String,
    pub mime: String,
    pub width: usize,
    pub height: usize,
    pub bytes: usize,
}

/// Why a file is not an ad image.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadImage {
    #[error("the image is over the limit of 256 KiB")]
    TooLarge,
    #[error("the file is not a PNG or JPEG image")]
    WrongType,
    #[error("the image must be 1 to {MAX_SIDE_PIXELS} pixels wide and high")]
    WrongSize,
}

impl ImageInfo {
    pub fn read(file: &[u8]) -> Result<Self, BadImage> {
        if file.len() > MAX_IMAGE_BYTES {
            return Err(BadImage::TooLarge);
        }
        let mime = match imagesize::image_type(file) {
            Ok(ImageType::Png) => "image/png",
            Ok(ImageType::Jpeg) => "image/jpeg",
            _ => return Err(BadImage::WrongType),
        };
        let size = imagesize::blob_size(file).map_err(|_| BadImage::WrongType)?;
        let sides = 1..=MAX_SIDE_PIXELS;
        if !sides.contains(&size.width) || !sides.contains(&size.height) {
            return Err(BadImage::WrongSize);
        }
        Ok(Self {
            ipfs: cid_of(file),
            mime: mime.to_owned(),
            width: size.width,
            height: size.height,
            bytes: file.len(),
        })
    }

    pub fn size(&self) -> Size {
        Size {
            width: self.width,
            height: self.height,
        }
    }
}

/// The size of an ad or of a slot, in CSS pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    /// The size that a unit's or a slot's `type` names, if it names one.
    pub fn of_format(format: &str) -> Option<Self> {
        format.strip_prefix("legacy_")?.parse().ok()
    }

    /// The `type` of a unit or a slot of this size.
    pub fn format(self) -> String {
        format!("legacy_{self}")
    }

    /// Returns whether the two sizes have the same aspect ratio, as a higher-resolution copy of an
    /// image does.
    pub fn has_shape_of(self, other: Self) -> bool {
        self.width * other.height == self.height * other.width
    }
}

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected a width and a height in pixels, such as 300x250";
        let side = |text: &str| match text.trim().parse() {
            Ok(pixels @ 1..=MAX_SIDE_PIXELS) => Ok(pixels),
            _ => Err(EXPECTED),
        };
        let (width, height) = text.split_once(['x', 'X', '×']).ok_or(EXPECTED)?;
        Ok(Self {
            width: side(width)?,
            height: side(height)?,
        })
    }
}

impl fmt::Display for Size {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}x{}", self.width, self.height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PNG: &[u8] = include_bytes!("../../config/banner.png");

    #[test]
    fn an_image_is_known_by_its_bytes() {
        let jpeg = include_bytes!("../../tests/data/banner.jpg");
        for (file, mime, size) in [
            (PNG, "image/png", "300x250"),
            (jpeg, "image/jpeg", "728x90"),
        ] {
            let info = ImageInfo::read(file).unwrap();
            assert_eq!((&*info.mime, Ok(info.size())), (mime, size.parse()));
        }
        for other in [
            &b""[..],
            b"<svg onload='alert(1)'/>",
            b"GIF89a\x01\0\x01\0\0\0\0",
            &PNG[..14],
        ] {
            assert_eq!(ImageInfo::read(other), Err(BadImage::WrongType));
        }
    }

    #[test]
    fn a_large_file_and_a_large_picture_are_refused() {
        let mut file = PNG.to_vec();
        file.resize(MAX_IMAGE_BYTES, 0);
        assert!(ImageInfo::read(&file).is_ok());
        file[16] = 1;
        assert_eq!(ImageInfo::read(&file), Err(BadImage::WrongSize));
        file.push(0);
        assert_eq!(ImageInfo::read(&file), Err(BadImage::TooLarge));
    }
}
