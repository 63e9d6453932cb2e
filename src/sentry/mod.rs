//! The sentry. [`ingest`] is the way of an event.

pub mod analytics;
pub mod channels;
mod cluster;
pub mod dashboard;
mod error;
pub mod explain;
pub mod filters;
mod ingest;
mod intake;
pub mod log;
pub mod messages;
mod outcomes;
pub mod parts;
mod policy;
mod submission;
pub mod summary;
pub mod tasks;
#[cfg(test)]
mod tests;

pub use self::analytics::Audience;
pub use self::channels::{CHANNELS_PER_PAGE, ChannelPage, LiveChannel};
pub use self::explain::Explanation;
pub use self::log::Page;
pub use self::messages::LastApproved;
pub use self::parts::Parts as Sentry;
pub use self::summary::{Details, Overview};

pub const SMALL_BODY_BYTES: usize = 128 << 10;
pub const LARGE_BODY_BYTES: usize = 16 << 20;
