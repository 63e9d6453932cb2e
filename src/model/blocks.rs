//! What a publisher keeps out of a slot.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::account::Line;
use super::asset::Units;
use super::identity::Identity;
use super::shape::{Field, ShapeError, Shaped};
use super::word::Word;

/// The size limit on the JSON of a slot's blocks, which a market keeps in memory. It holds some 350 advertisers.
const MAX_BLOCKS_BYTES: usize = 16_000;

/// A slot's blocks and its floor. Their JSON is a stored format: a field may be added with a default, and never renamed.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Blocks {
    pub advertisers: BTreeSet<Identity>,
    pub categories: BTreeSet<Word>,
    /// The least that a thousand impressions must be expected to earn the publisher, in whole units of any asset.
    pub floor: Option<Units>,
}

/// A slot's blocks, as a market serves them.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct BlocksReply {
    #[serde(flatten)]
    pub blocks: Blocks,
    /// The names of the blocked advertisers, in a closed network.
    pub names: BTreeMap<Identity, String>,
}

/// A change to a slot's blocks. An advertiser is given by its id, or in a closed network by its name.
#[derive(Default, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields, default)]
pub struct BlocksChange {
    pub block_advertisers: Vec<Line>,
    pub unblock_advertisers: Vec<Line>,
    pub block_categories: Vec<Word>,
    pub unblock_categories: Vec<Word>,
    /// The new floor, of which 0 is none.
    pub floor: Option<Units>,
}

impl Blocks {
    /// Whether any of these categories is blocked, by itself or by the IAB code above it.
    pub fn has_any_of(&self, categories: &[Word]) -> bool {
        categories.iter().any(|category| {
            category
                .with_parent()
                .any(|name| self.categories.contains(name))
        })
    }
}

impl BlocksChange {
    pub fn parse(body: &Field<'_>) -> Shaped<Self> {
        body.only_keys(&[
            "blockAdvertisers",
            "unblockAdvertisers",
            "blockCategories",
            "unblockCategories",
            "floor",
        ])?;
        let names = |key| body.get(key).optional(|list| list.list(Field::parse));
        let words = |key| body.get(key).optional(Word::parse_list);
        Ok(Self {
            block_advertisers: names("blockAdvertisers")?.unwrap_or_default(),
            unblock_advertisers: names("unblockAdvertisers")?.unwrap_or_default(),
            block_categories: words("blockCategories")?.unwrap_or_default(),
            unblock_categories: words("unblockCategories")?.unwrap_or_default(),
            floor: body.get("floor").optional(Field::parse)?,
        })
    }

    /// Makes the change, of which a block comes last. `id_of` finds an advertiser, or says why it cannot.
    pub fn apply(
        self,
        blocks: &mut Blocks,
        id_of: impl Fn(&Line) -> Result<Identity, String>,
    ) -> Shaped<()> {
        for name in &self.unblock_advertisers {
            blocks.advertisers.remove(
                &id_of(name).map_err(|problem| ShapeError::new("unblockAdvertisers", problem))?,
            );
        }
        for name in &self.block_advertisers {
            blocks.advertisers.insert(
                id_of(name).map_err(|problem| ShapeError::new("blockAdvertisers", problem))?,
            );
        }
        blocks
            .categories
            .retain(|category| !self.unblock_categories.contains(category));
        blocks.categories.extend(self.block_categories);
        if let Some(floor) = self.floor {
            blocks.floor = Some(floor).filter(|floor| !floor.is_zero());
        }
        if json!(blocks).to_string().len() > MAX_BLOCKS_BYTES {
            return Err(ShapeError::new(
                "",
                format_args!("would take the slot's blocks past {MAX_BLOCKS_BYTES} bytes"),
            ));
        }
        Ok(())
    }
}
