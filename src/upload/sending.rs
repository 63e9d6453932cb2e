//! One sending of a file, and the names by which sentries recognise it.

use sha2::{Digest, Sha256};

use super::rulings::Rulings;
use crate::formats::bulk::Spool;
use crate::model::channel::ChannelId;
use crate::model::time::UnixMs;
use crate::model::upload::Fingerprint;

/// A checked file on its way to a channel.
pub struct Upload<'a> {
    pub spool: &'a Spool,
    pub channel: &'a ChannelId,
    /// The label that distinguishes a deliberate repeat of the file. It is empty for the first sending.
    pub label: String,
    pub rulings: Rulings,
    pub now: UnixMs,
}

/// Which of a file's events are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Whole,
    /// Only the events beyond those that any earlier file has paid for the same rows are sent.
    OnlyNew,
}

/// A value for each [`Mode`].
#[derive(Clone, Copy, Default)]
pub struct ByMode<T> {
    pub whole: T,
    pub only_new: T,
}

impl<T> ByMode<T> {
    pub fn get(&self, mode: Mode) -> &T {
        match mode {
            Mode::Whole => &self.whole,
            Mode::OnlyNew => &self.only_new,
        }
    }

    pub fn get_mut(&mut self, mode: Mode) -> &mut T {
        match mode {
            Mode::Whole => &mut self.whole,
            Mode::OnlyNew => &mut self.only_new,
        }
    }
}

impl Upload<'_> {
    /// Returns the id under which a sentry remembers this upload.
    pub fn id(&self, mode: Mode) -> Fingerprint {
        Fingerprint::of_hash(self.hash(mode))
    }

    /// Returns the mode in which this upload has that id, if it has it in either.
    pub fn mode_with_id(&self, id: Fingerprint) -> Option<Mode> {
        [Mode::Whole, Mode::OnlyNew]
            .into_iter()
            .find(|mode| self.id(*mode) == id)
    }

    /// Returns a batch's key. Two runs that send the same batch use the same key, so only one of them is paid.
    pub fn idempotency_key(&self, mode: Mode, number: u32) -> String {
        format!("{}-{number}", hex::encode(self.hash(mode)))
    }

    fn hash(&self, mode: Mode) -> [u8; 32] {
        let mark = match mode {
            Mode::Whole => "",
            Mode::OnlyNew => "\0only new",
        };
        let mut hasher = Sha256::new_with_prefix(self.spool.digest);
        hasher.update(&self.label);
        hasher.update(mark);
        hasher.finalize().into()
    }
}
