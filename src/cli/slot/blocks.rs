//! The flags that keep ads out of a slot, and its blocks in words.

use crate::cli::list::List;
use crate::cli::output::line;
use crate::model::account::Line;
use crate::model::asset::Units;
use crate::model::blocks::{BlocksChange, BlocksReply};
use crate::model::identity::Identity;
use crate::model::word::Word;

/// The flags that block ads.
#[derive(clap::Args)]
pub struct BlockFlags {
    /// Show no ad of this advertiser, by id or in a closed network by name; may repeat
    #[arg(long, value_name = "NAME_OR_ID")]
    block_advertiser: Vec<Line>,
    /// Show no ad of these categories, such as gambling,IAB7
    #[arg(long, value_name = "LIST")]
    block_category: Vec<List<Word>>,
    /// Show no ad that is expected to earn you less than this for a thousand impressions; 0 for no floor
    #[arg(long, value_name = "CPM")]
    floor: Option<Units>,
}

/// The flags that lift blocks.
#[derive(clap::Args)]
pub struct UnblockFlags {
    /// Show this advertiser's ads again; may repeat
    #[arg(long, value_name = "NAME_OR_ID")]
    unblock_advertiser: Vec<Line>,
    /// Show these categories again
    #[arg(long, value_name = "LIST")]
    unblock_category: Vec<List<Word>>,
}

impl BlockFlags {
    pub fn change(&self) -> BlocksChange {
        BlocksChange {
            block_advertisers: advertisers(&self.block_advertiser),
            block_categories: List::join(&self.block_category).unwrap_or_default(),
            floor: self.floor.clone(),
            ..BlocksChange::default()
        }
    }
}

impl UnblockFlags {
    pub fn added_to(&self, change: BlocksChange) -> BlocksChange {
        BlocksChange {
            unblock_advertisers: advertisers(&self.unblock_advertiser),
            unblock_categories: List::join(&self.unblock_category).unwrap_or_default(),
            ..change
        }
    }
}

/// Splits each value that is a list of ids. A name is left whole, since it may have a comma.
fn advertisers(given: &[Line]) -> Vec<Line> {
    let mut all = Vec::new();
    for value in given {
        let ids = value
            .folded()
            .parse::<List<Identity>>()
            .ok()
            .and_then(|ids| List::join(&[ids]));
        match ids {
            Some(ids) => all.extend(
                ids.iter()
                    .filter_map(|id| id.to_string().parse::<Line>().ok()),
            ),
            None => all.push(value.clone()),
        }
    }
    all
}

/// Returns a slot's blocks and its floor, one to a line.
pub fn block_lines(BlocksReply { blocks, names }: &BlocksReply) -> Vec<String> {
    let mut lines = Vec::new();
    for id in &blocks.advertisers {
        let name = names
            .get(id)
            .map(|name| format!("{name}, "))
            .unwrap_or_default();
        lines.push(line("blocks", format_args!("the advertiser {name}{id}")));
    }
    lines.extend(
        blocks
            .categories
            .iter()
            .map(|category| line("blocks", format_args!("the category {category}"))),
    );
    lines.extend(
        blocks
            .floor
            .iter()
            .map(|floor| line("floor", format_args!("{floor} for a thousand impressions"))),
    );
    lines
}
