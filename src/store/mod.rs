//! The boundary between the ledger and its database.
//!
//! A backend gives a journal and SQL transactions. The queries are written once, a file per table,
//! as methods of [`Tx`].

mod aggregates;
mod backend;
mod channels;
mod clicks;
pub mod codec;
mod copy;
mod directory;
mod earners;
mod error;
mod expiring;
mod filters;
pub mod folder;
mod layouts;
mod market;
mod marks;
mod messages;
mod meta;
mod networks;
mod open;
mod plans;
mod pool;
mod postback_keys;
pub mod postgres;
mod progress;
mod pruning;
mod renewals;
mod rollups;
mod set_aside;
mod sql;
pub mod sqlite;
mod statements;
mod tallies;
mod tombstones;
mod uploads;

pub use self::backend::{Access, Store};
pub use self::channels::{ChannelNo, ChannelRow, ChannelState, StoredChannel, StoredSpend};
pub use self::earners::EarnersNo;
pub use self::error::{StoreError, Stored};
pub use self::expiring::WindowBatch;
pub use self::market::{IMAGE_KIND, MarketRecord};
pub use self::messages::MessagePlace;
pub use self::open::open;
pub use self::plans::PLAN_KIND;
pub use self::pool::TxPool;
pub use self::pruning::RowSelection;
pub use self::rollups::{Grain, OwnerKey, Shard};
pub use self::sql::Tx;
pub use self::statements::Closing;
pub use self::tallies::MAX_TALLY_ROWS;
pub use self::tombstones::TombstoneNo;
