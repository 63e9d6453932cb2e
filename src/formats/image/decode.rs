//! Decoding an image, to learn that it is whole and how large a browser draws it.

use std::io::Cursor;

use image::codecs::gif::GifDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};
use memchr::memmem;

/// The limit on an image's width and height. A small file can declare a size that takes a browser
/// gigabytes to draw.
pub const MAX_SIDE_PIXELS: usize = 4_096;
/// The memory that a decoder may take. The largest image with 16 bits to a colour needs 128 MiB.
const MAX_DECODED_BYTES: u64 = 160 << 20;
/// The frames of a GIF are checked until they add up to this many pixels, since a small file can hold thousands.
const MAX_CHECKED_PIXELS: u64 = 1 << 26;

/// Why a file is not an ad image.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadImage {
    #[error("the image is over the limit of 256 KiB")]
    TooLarge,
    #[error("the file is not a PNG, JPEG, WebP or GIF image")]
    WrongType,
    #[error("the image must be 1 to {MAX_SIDE_PIXELS} pixels wide and high")]
    WrongSize,
    #[error("the image is cut short; save or download it again")]
    CutShort,
    #[error("the image is damaged or cut short ({0:.200}); save it again")]
    Damaged(String),
}

/// An image's MIME type, and its width and height as they are drawn.
pub struct Decoded {
    pub mime: &'static str,
    pub width: u32,
    pub height: u32,
}

pub fn decode(file: &[u8]) -> Result<Decoded, BadImage> {
    let format = image::guess_format(file).map_err(|_| BadImage::WrongType)?;
    if !has_its_end(file, format).ok_or(BadImage::WrongType)? {
        return Err(BadImage::CutShort);
    }
    let mut reader = ImageReader::with_format(Cursor::new(file), format);
    reader.limits(limits());
    let mut decoder = reader.into_decoder()?;
    let (mut width, mut height) = decoder.dimensions();
    if width == 0 || height == 0 || decoder.total_bytes() > MAX_DECODED_BYTES {
        return Err(BadImage::WrongSize);
    }
    // Chromium follows the EXIF orientation of a JPEG or a PNG, and ignores that of a WebP.
    if format != ImageFormat::WebP && is_sideways(decoder.orientation()?) {
        (width, height) = (height, width);
    }
    if format == ImageFormat::Gif {
        check_frames(file, u64::from(width) * u64::from(height))?;
    } else {
        let mut pixels = vec![0; decoder.total_bytes() as usize];
        decoder.read_image(&mut pixels)?;
    }
    Ok(Decoded {
        mime: format.to_mime_type(),
        width,
        height,
    })
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.max_image_width = Some(MAX_SIDE_PIXELS as u32);
    limits.max_image_height = Some(MAX_SIDE_PIXELS as u32);
    limits.max_alloc = Some(MAX_DECODED_BYTES);
    limits
}

/// Returns whether the file goes on to the end of its image, or `None` if ads cannot have its format. Decoders fill in
/// what a JPEG lacks, and read only the first frame of the others.
fn has_its_end(file: &[u8], format: ImageFormat) -> Option<bool> {
    match format {
        // These are the markers for the start of a scan and the end of the image. A thumbnail's come before the last scan.
        ImageFormat::Jpeg => {
            Some(memmem::rfind(file, b"\xff\xda") < memmem::rfind(file, b"\xff\xd9"))
        }
        ImageFormat::Png => Some(memmem::rfind(file, b"IEND\xae\x42\x60\x82").is_some()),
        ImageFormat::WebP => {
            let (stated, content) = file.get(4..)?.split_first_chunk()?;
            Some(content.len() >= u32::from_le_bytes(*stated) as usize)
        }
        ImageFormat::Gif => Some(true),
        _ => None,
    }
}

fn is_sideways(orientation: Orientation) -> bool {
    use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
    matches!(
        orientation,
        Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH
    )
}

fn check_frames(gif: &[u8], pixels_per_frame: u64) -> Result<(), ImageError> {
    let mut decoder = GifDecoder::new(Cursor::new(gif))?;
    let mut limits = limits();
    // The decoder holds the picture so far, the frame, and the two put together.
    limits.max_alloc = Some(2 * MAX_DECODED_BYTES);
    decoder.set_limits(limits)?;
    let frames = (MAX_CHECKED_PIXELS / pixels_per_frame) as usize;
    decoder
        .into_frames()
        .take(frames)
        .try_for_each(|frame| frame.map(drop))
}

impl From<ImageError> for BadImage {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::Limits(_) => Self::WrongSize,
            other => Self::Damaged(other.to_string()),
        }
    }
}
