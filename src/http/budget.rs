//! The bound on bytes of bodies and replies that are in memory at once.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;

use super::error::ApiError;

/// This much of each buffer is not counted, so that large senders cannot lock ad views out. The
/// number of connections bounds it.
pub const FREE_BYTES: usize = 8 << 10;

/// The bytes that may be in memory at once. Clones share them.
#[derive(Clone)]
pub struct Budget {
    used: Arc<AtomicUsize>,
    limit: usize,
}

/// Bytes that count against the budget until they are dropped.
pub struct Buffer {
    bytes: Vec<u8>,
    charged: usize,
    budget: Budget,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self {
            used: Arc::default(),
            limit,
        }
    }

    pub fn buffer(&self) -> Buffer {
        Buffer {
            bytes: Vec::new(),
            charged: 0,
            budget: self.clone(),
        }
    }

    /// Counts these bytes until the last copy of them is dropped.
    pub fn hold(&self, bytes: Vec<u8>) -> Result<Bytes, ApiError> {
        let mut buffer = self.buffer();
        buffer.charge_for(bytes.len())?;
        buffer.bytes = bytes;
        Ok(buffer.freeze())
    }
}

impl Buffer {
    pub fn extend(&mut self, more: &[u8]) -> Result<(), ApiError> {
        self.charge_for(self.bytes.len() + more.len())?;
        self.bytes.extend_from_slice(more);
        Ok(())
    }

    /// Charges for a new length. A buffer that is alone may pass the limit, or it could never be
    /// served.
    fn charge_for(&mut self, length: usize) -> Result<(), ApiError> {
        let more = length.saturating_sub(FREE_BYTES + self.charged);
        let fits = |used| more == 0 || used == self.charged || used + more <= self.budget.limit;
        let charge = |used| fits(used).then_some(used + more);
        if self
            .budget
            .used
            .fetch_update(Relaxed, Relaxed, charge)
            .is_err()
        {
            return Err(ApiError::Overloaded);
        }
        self.charged += more;
        Ok(())
    }

    pub fn freeze(self) -> Bytes {
        Bytes::from_owner(self)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.charged, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_buffers_share_the_limit_and_small_ones_always_pass() {
        let budget = Budget::new(100);
        let first = budget.hold(vec![0; FREE_BYTES + 500]).unwrap();
        assert_eq!(
            budget.buffer().extend(&[0; FREE_BYTES + 1]),
            Err(ApiError::Overloaded)
        );
        assert_eq!(budget.buffer().extend(&[0; FREE_BYTES]), Ok(()));
        drop(first);
        let _second = budget.hold(vec![0; FREE_BYTES + 60]).unwrap();
        assert!(budget.hold(vec![0; FREE_BYTES + 41]).is_err());
        assert!(budget.hold(vec![0; FREE_BYTES + 40]).is_ok());
    }
}
