//! Bodies and replies that count against the bytes in flight.

use bytes::Bytes;

use crate::runtime::room::Full;
use crate::runtime::shares::Share;

/// This much of each buffer is not counted, so that large senders cannot lock ad views out. The
/// number of connections bounds it.
pub const FREE_BYTES: usize = 8 << 10;

/// Once this much has come, a buffer grows to its expected length in one step. Doubling would leave
/// as much again behind it.
const BELIEVED_AFTER_BYTES: usize = 1 << 20;

/// Bytes that are charged to a party until they are dropped.
pub struct Buffer {
    bytes: Vec<u8>,
    share: Share,
}

impl Buffer {
    pub fn new(share: Share) -> Self {
        Self {
            bytes: Vec::new(),
            share,
        }
    }

    /// Charges for these bytes until the last copy of them is dropped.
    pub fn hold(mut self, bytes: Vec<u8>) -> Result<Bytes, Full> {
        self.charge_for(bytes.len())?;
        self.bytes = bytes;
        Ok(self.freeze())
    }

    /// Appends to what is said to become `expected` bytes long.
    pub fn extend(&mut self, more: &[u8], expected: usize) -> Result<(), Full> {
        self.charge_for(self.bytes.len() + more.len())?;
        if self.bytes.len() >= BELIEVED_AFTER_BYTES {
            self.bytes
                .reserve_exact(expected.saturating_sub(self.bytes.len()));
        }
        self.bytes.extend_from_slice(more);
        Ok(())
    }

    pub fn freeze(self) -> Bytes {
        Bytes::from_owner(self)
    }

    fn charge_for(&mut self, length: usize) -> Result<(), Full> {
        self.share
            .grow(length.saturating_sub(FREE_BYTES + self.share.amount()))
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
