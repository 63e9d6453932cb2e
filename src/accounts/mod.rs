//! Who belongs to a closed network: its accounts, their secrets, and what its operator has decided about them.
//!
//! `directory` keeps all of that in memory and in step with the store. `barring` decides which events are not paid,
//! and `campaign_terms` which campaigns may be made. Most other files have one kind of change each.

mod approvals;
mod barring;
mod campaign_terms;
mod contents;
mod directory;
mod edits;
mod error;
mod keyring;
mod secrets;
mod withholdings;

pub use self::approvals::revision_of;
pub use self::barring::Sender;
pub use self::campaign_terms::check_for_approval;
pub use self::directory::{Directory, Viewer};
pub use self::edits::AccountEdit;
pub use self::error::DirectoryError;
pub use self::keyring::SECRET_PREFIX;
