//! A slot's size, and the line that its publisher pastes.

use std::str::FromStr;

use super::image::Size;
use crate::model::plan::TEXT_FORMAT;
use crate::model::url::HttpUrl;

/// The widest box, in pixels, that every phone has room for.
const FITS_A_PHONE: usize = 320;

/// What a slot is for: images of one size, or text.
#[derive(Clone, Copy)]
pub enum SlotSize {
    Pixels(Size),
    Text,
}

impl SlotSize {
    /// The slot's `type`.
    pub fn format(self) -> String {
        match self {
            Self::Pixels(size) => size.format(),
            Self::Text => TEXT_FORMAT.to_owned(),
        }
    }
}

impl FromStr for SlotSize {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.trim().eq_ignore_ascii_case(TEXT_FORMAT) {
            return Ok(Self::Text);
        }
        text.parse()
            .map(Self::Pixels)
            .map_err(|_| "expected a width and a height in pixels, such as 300x250, or text")
    }
}

/// Returns the HTML of a box that holds the space of a slot's ad, and of the script that fills it. The id must be safe in
/// HTML.
pub fn line(market: &HttpUrl, id: &str, format: &str) -> String {
    let style = match Size::of_format(format) {
        Some(Size { width, height }) => {
            // A grid's column grows to a fixed width in spite of `max-width`, and would then outgrow a phone. So the
            // box leaves room for the page's margins, except in a frame that is no higher than the ad.
            let wide = if width > FITS_A_PHONE { format!("min({width}px,100vw - min(32px,100vh - {height}px))") } else { format!("{width}px") };
            format!("width:{wide};max-width:100%;aspect-ratio:{width}/{height};flex:none")
        }
        // A column with no width of its own would otherwise grow to hold all the words on one line. A flex column
        // would squeeze a box that has no least height.
        None if format == TEXT_FORMAT => "width:100%;height:var(--tollgate-height,9em);min-height:var(--tollgate-height,9em);contain:inline-size;contain-intrinsic-inline-size:15em".to_owned(),
        None => "max-width:100%".to_owned(),
    };
    // Only `&` needs escaping, because a URL's text never holds a double quote or an angle bracket.
    let script = format!("{market}/tag.js").replace('&', "&amp;");
    format!(
        r#"<div data-tollgate-slot="{id}" style="{style}"></div><script async src="{script}"></script>"#
    )
}
