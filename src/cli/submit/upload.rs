//! One sending of a file, and the names by which sentries know it again.

use sha2::{Digest, Sha256};

use super::history::Mode;
use crate::formats::bulk::Spool;
use crate::model::channel::ChannelId;
use crate::model::upload::Fingerprint;

/// A checked file on its way to a channel.
pub struct Upload<'a> {
    pub spool: &'a Spool,
    pub channel: &'a ChannelId,
    /// What `--again` was given, or empty.
    pub label: String,
    pub retries: u32,
}

impl Upload<'_> {
    pub fn id(&self, mode: Mode) -> Fingerprint {
        Fingerprint::of_hash(self.hash(mode))
    }

    /// Two runs that send the same batch use the same key, so only one of them is paid.
    pub fn idempotency_key(&self, mode: Mode, number: u32) -> String {
        format!("{}-{number}", hex::encode(self.hash(mode)))
    }

    fn hash(&self, mode: Mode) -> [u8; 32] {
        let mark = if mode == Mode::OnlyNew {
            "\0only new"
        } else {
            ""
        };
        let hasher = Sha256::new()
            .chain_update(self.spool.digest)
            .chain_update(&self.label);
        hasher.chain_update(mark).finalize().into()
    }
}
