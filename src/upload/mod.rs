//! Sending a file of events: which of its rows each sentry is sent, and how an interrupted run goes on.
//!
//! Start reading at [`Plan::new`]. Nothing here prints.

mod answers;
mod batches;
mod destination;
mod forecast;
mod history;
mod plan;
mod sending;
#[cfg(test)]
mod tests;

pub use self::plan::{Choice, Plan};
pub use self::sending::Upload;
