//! Ad images, stored under their content ids, so that a network needs no IPFS node.

use std::collections::HashMap;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use bytes::Bytes;
use quick_cache::sync::Cache;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::formats::image::ImageInfo;
use crate::market::error::MarketError;
use crate::market::records::{Record, Records};
use crate::model::identity::Identity;
use crate::store::{IMAGE_KIND, StoreError, Stored, Tx};

/// The number of image files that are cached, which take at most 32 MiB.
const CACHED_IMAGES: usize = 128;

/// A stored image, without its bytes.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Image {
    #[serde(flatten)]
    pub info: ImageInfo,
    /// The identity that first uploaded the image.
    pub owner: Identity,
}

/// An image's bytes. They are a separate record, so that the catalog does not have to load them.
#[derive(Serialize, Deserialize)]
pub struct ImageFile {
    base64: String,
}

impl Record for Image {
    const KIND: &'static str = IMAGE_KIND;
}

impl Record for ImageFile {
    const KIND: &'static str = "image file";
}

impl Image {
    /// Stores the image and its bytes, unless the store already has it.
    pub fn store(&self, tx: &mut Tx<'_>, file: &[u8]) -> Stored<()> {
        let id = &self.info.ipfs;
        if Self::find(tx, id)?.is_some() {
            return Ok(());
        }
        ImageFile {
            base64: BASE64.encode(file),
        }
        .save(tx, id)?;
        self.save(tx, id)
    }
}

/// The images that a catalog holds, with their total size and the size for each owner.
#[derive(Default)]
pub struct Images {
    by_id: HashMap<String, Arc<Image>>,
    pub bytes: usize,
    pub bytes_by_owner: HashMap<Identity, usize>,
}

impl Images {
    pub fn get(&self, id: &str) -> Option<Arc<Image>> {
        self.by_id.get(id).cloned()
    }

    pub fn count(&self) -> usize {
        self.by_id.len()
    }

    pub fn put(&mut self, image: Image) {
        self.remove(&image.info.ipfs);
        self.bytes += image.info.bytes;
        *self.bytes_by_owner.entry(image.owner).or_default() += image.info.bytes;
        self.by_id.insert(image.info.ipfs.clone(), Arc::new(image));
    }

    pub fn remove(&mut self, id: &str) {
        let Some(image) = self.by_id.remove(id) else {
            return;
        };
        self.bytes -= image.info.bytes;
        let held = self.bytes_by_owner.entry(image.owner).or_default();
        *held -= image.info.bytes;
        if *held == 0 {
            self.bytes_by_owner.remove(&image.owner);
        }
    }
}

/// Reads images' bytes from the store, and caches the most requested ones.
pub struct ImageFiles {
    records: Arc<Records>,
    recent: Cache<String, Bytes>,
}

impl ImageFiles {
    pub fn new(records: Arc<Records>) -> Self {
        Self {
            records,
            recent: Cache::new(CACHED_IMAGES),
        }
    }

    pub async fn read(&self, image: &Image) -> Result<Bytes, MarketError> {
        let id = image.info.ipfs.clone();
        let read = async {
            let found = self
                .records
                .read(move |tx| ImageFile::find(tx, &id))
                .await?;
            let file = found.ok_or(MarketError::NotFound(Image::KIND))?;
            match BASE64.decode(file.base64) {
                Ok(bytes) => Ok(Bytes::from(bytes)),
                Err(cause) => Err(StoreError::Damaged(format!("an image: {cause}")).into()),
            }
        };
        self.recent
            .get_or_insert_async(&image.info.ipfs, read)
            .await
    }
}
