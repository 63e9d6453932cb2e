//! Sending a file of events: which of its rows each sentry is sent, and how an interrupted run goes on.
//!
//! Start reading at [`Plan::new`]. Nothing here prints.

mod answers;
mod batches;
mod destination;
mod doubt;
mod forecast;
mod history;
mod identity;
mod inquiry;
mod join;
mod keying;
mod matching;
mod memo;
mod plan;
mod remembered;
mod rulings;
mod sending;
#[cfg(test)]
mod tests;

pub use self::plan::{Choice, Plan};
pub use self::rulings::{OtherTitles, Rulings};
pub use self::sending::Upload;
