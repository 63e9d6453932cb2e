//! An ad's image in a file, and storing it on a market.

use std::fs::File;
use std::io::Read;
use std::num::NonZeroU8;
use std::path::Path;

use anyhow::{Context, Result};

use crate::campaign::ad::scale_in_name;
use crate::client::MarketClient;
use crate::formats::image::{ImageInfo, MAX_IMAGE_BYTES};

/// An image that has been read and checked.
pub struct AdFile {
    pub info: ImageInfo,
    /// The scale that the file's name states, or else 1.
    pub scale: NonZeroU8,
    bytes: Vec<u8>,
}

impl AdFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let cannot_read = || format!("cannot read {}", path.display());
        let file = File::open(path).with_context(cannot_read)?;
        let mut limited = file.take(MAX_IMAGE_BYTES as u64 + 1);
        limited.read_to_end(&mut bytes).with_context(cannot_read)?;
        let info = ImageInfo::read(&bytes).with_context(|| path.display().to_string())?;
        let scale = scale_in_name(
            &path.file_name().unwrap_or_default().to_string_lossy(),
            info.size(),
        );
        Ok(Self { info, scale, bytes })
    }

    pub async fn upload(&self, market: &MarketClient) -> Result<()> {
        let stored = market.store_image(&self.bytes).await;
        stored.context("the image was not stored")
    }
}
