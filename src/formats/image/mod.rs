//! Ad images, whose type and size are read from their content rather than their file names.

mod decode;

use std::fmt;
use std::num::NonZeroU8;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::decode::BadImage;
use self::decode::{MAX_SIDE_PIXELS, decode};
use super::cid::cid_of;

/// The largest file that IPFS keeps as one chunk, so that its id is simple to compute.
pub const MAX_IMAGE_BYTES: usize = 256 << 10;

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

impl ImageInfo {
    /// Decodes a file, which takes up to some tenths of a second.
    pub fn read(file: &[u8]) -> Result<Self, BadImage> {
        if file.len() > MAX_IMAGE_BYTES {
            return Err(BadImage::TooLarge);
        }
        let decoded = decode(file)?;
        Ok(Self {
            ipfs: cid_of(file),
            mime: decoded.mime.to_owned(),
            width: decoded.width as usize,
            height: decoded.height as usize,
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

    /// Returns the size that an image of this size fills at `scale` of its pixels to a CSS pixel, if that is whole.
    pub fn shrunk_by(self, scale: NonZeroU8) -> Option<Self> {
        let scale = usize::from(scale.get());
        let is_whole = self.width.is_multiple_of(scale) && self.height.is_multiple_of(scale);
        is_whole.then_some(Self {
            width: self.width / scale,
            height: self.height / scale,
        })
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
    use std::io::Cursor;

    use image::codecs::{gif::GifEncoder, jpeg::JpegEncoder, png::PngEncoder, webp::WebPEncoder};
    use image::{DynamicImage, Frame, ImageEncoder, ImageFormat, RgbImage};

    use super::*;

    const PNG: &[u8] = include_bytes!("../../../config/banner.png");

    fn picture(width: u32, height: u32) -> DynamicImage {
        RgbImage::from_fn(width, height, |x, y| {
            [x as u8, y as u8, (x * y) as u8].into()
        })
        .into()
    }

    fn saved(picture: &DynamicImage, format: ImageFormat) -> Vec<u8> {
        let mut file = Cursor::new(Vec::new());
        picture.write_to(&mut file, format).unwrap();
        file.into_inner()
    }

    fn size_of(file: &[u8]) -> String {
        ImageInfo::read(file).unwrap().size().to_string()
    }

    #[test]
    fn an_image_is_known_by_its_bytes_and_refused_wherever_it_is_cut() {
        let mut animation = Vec::new();
        let frames = [(); 3].map(|()| Frame::new(picture(12, 10).into()));
        GifEncoder::new(&mut animation)
            .encode_frames(frames)
            .unwrap();
        for (file, mime) in [
            (saved(&picture(12, 10), ImageFormat::Png), "image/png"),
            (saved(&picture(12, 10), ImageFormat::Jpeg), "image/jpeg"),
            (saved(&picture(12, 10), ImageFormat::WebP), "image/webp"),
            (animation, "image/gif"),
        ] {
            assert_eq!(
                (&*ImageInfo::read(&file).unwrap().mime, &*size_of(&file)),
                (mime, "12x10")
            );
            assert_eq!(size_of(&[&file[..], b"\0\0trailing"].concat()), "12x10");
            for length in 0..file.len() - 2 {
                assert!(
                    ImageInfo::read(&file[..length]).is_err(),
                    "{mime} {length} of {}",
                    file.len()
                );
            }
        }
        for other in [&b""[..], b"<svg onload='alert(1)'/>", b"BM\0\0\0\0"] {
            assert_eq!(ImageInfo::read(other), Err(BadImage::WrongType));
        }
    }

    #[test]
    fn a_jpeg_may_have_fill_bytes_before_a_marker() {
        let file = include_bytes!("../../../tests/data/banner.jpg");
        let frame = memchr::memmem::find(file, b"\xff\xdb").unwrap();
        assert_eq!(
            size_of(&[&file[..frame], b"\xff\xff", &file[frame..]].concat()),
            "728x90"
        );
    }

    #[test]
    fn a_turned_image_has_the_size_that_a_browser_draws() {
        fn turn(mut encoder: impl ImageEncoder) {
            let exif = hex::decode("4d4d002a00000008000101120003000000010006000000000000").unwrap();
            encoder.set_exif_metadata(exif).unwrap();
            picture(10, 12).write_with_encoder(encoder).unwrap();
        }
        let [mut jpeg, mut png, mut webp] = [(); 3].map(|()| Vec::new());
        turn(JpegEncoder::new(&mut jpeg));
        turn(PngEncoder::new(&mut png));
        turn(WebPEncoder::new_lossless(&mut webp));
        assert_eq!(
            [jpeg, png, webp].map(|file| size_of(&file)),
            ["12x10", "12x10", "10x12"]
        );
    }

    #[test]
    fn a_large_file_and_a_large_picture_are_refused() {
        let mut file = PNG.to_vec();
        file.resize(MAX_IMAGE_BYTES, 0);
        assert!(ImageInfo::read(&file).is_ok());
        file.push(0);
        assert_eq!(ImageInfo::read(&file), Err(BadImage::TooLarge));
        for format in [
            ImageFormat::Png,
            ImageFormat::Jpeg,
            ImageFormat::WebP,
            ImageFormat::Gif,
        ] {
            assert_eq!(
                ImageInfo::read(&saved(&picture(4_097, 1), format)),
                Err(BadImage::WrongSize)
            );
        }
    }
}
