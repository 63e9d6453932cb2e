//! Who belongs to a closed network: its accounts, their secrets, and what its operator has decided about them.
//!
//! `directory` keeps all of that in memory and in step with the store. Each other file has one kind of change.

mod contents;
mod directory;
mod edits;
mod error;
mod keyring;
mod secrets;

pub use self::directory::{Directory, Viewer};
pub use self::edits::AccountEdit;
pub use self::error::DirectoryError;
pub use self::keyring::SECRET_PREFIX;
