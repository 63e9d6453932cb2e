//! An ad's image in a file, and storing it on a market.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};

use crate::client::MarketClient;
use crate::formats::image::{ImageInfo, MAX_IMAGE_BYTES};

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

    pub async fn upload(&self, market: &MarketClient) -> Result<()> {
        market
            .store_image(&self.bytes)
            .await
            .context("the image was not stored")
    }
}
