//! Buffers for bodies and replies, whose size counts against `limits.max_bytes_in_flight`.

use bytes::Bytes;

use crate::runtime::room::Full;
use crate::runtime::shares::Share;

/// The number of bytes in each buffer that are not counted, so that large senders cannot lock out the small requests of
/// ad views. The limit on connections bounds the uncounted total.
pub const FREE_BYTES: usize = 8 << 10;

/// A buffer grows to the declared length in one step, once it holds one part in this many of that. Growing by doubling
/// would copy the bytes again, and leave behind freed allocations as large as the buffer itself.
const BELIEVED_FROM_PART: usize = 16;

/// hyper's buffer for a connection grows with the body that it reads, up to about this size.
const CONNECTION_BUFFER_BYTES: usize = 128 << 10;

/// A byte buffer whose size is charged to a party's share until the buffer is dropped.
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

    /// Takes `bytes`, and charges the party for them until the last clone of the result is dropped.
    pub fn hold(mut self, bytes: Vec<u8>) -> Result<Bytes, Full> {
        self.charge_for(bytes.len())?;
        self.bytes = bytes;
        Ok(self.freeze())
    }

    /// Appends `more`, and charges for it and for the connection's buffer that it came through. `expected` is the final
    /// length that the sender has declared.
    pub fn extend(&mut self, more: &[u8], expected: usize) -> Result<(), Full> {
        let length = self.bytes.len() + more.len();
        if length > FREE_BYTES {
            self.charge_for(length + length.min(CONNECTION_BUFFER_BYTES))?;
            if length >= expected / BELIEVED_FROM_PART {
                self.bytes
                    .reserve_exact(expected.saturating_sub(self.bytes.len()));
            }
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
