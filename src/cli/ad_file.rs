//! An ad's image in a file, and storing it on a market.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};

use super::output;
use crate::client::MarketClient;
use crate::formats::image::{ImageInfo, MAX_IMAGE_BYTES};

/// The sizes that most slots have.
const USUAL_SIZES: [&str; 10] = [
    "300x250", "728x90", "320x50", "160x600", "300x600", "336x280", "970x250", "320x100", "468x60",
    "250x250",
];

/// An image that has been read and checked.
pub struct AdFile {
    pub info: ImageInfo,
    bytes: Vec<u8>,
}

impl AdFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| {
                file.take(MAX_IMAGE_BYTES as u64 + 1)
                    .read_to_end(&mut bytes)
            })
            .with_context(|| format!("cannot read {}", path.display()))?;
        let info = ImageInfo::read(&bytes).with_context(|| path.display().to_string())?;
        Ok(Self { info, bytes })
    }

    /// Warns if few publishers would have a slot for it.
    pub fn warn_of_rare_size(&self) {
        let size = self.info.size().to_string();
        if !USUAL_SIZES.contains(&size.as_str()) {
            output::warn(format!(
                "an ad is {size}, and is shown only in slots of that size; most are 300x250, 728x90 or 320x50"
            ));
        }
    }

    pub async fn upload(&self, market: &MarketClient) -> Result<()> {
        market
            .store_image(&self.bytes)
            .await
            .context("the image was not stored")
    }
}
