//! The unit of Ethereum's ABI.

/// A 32-byte word of Ethereum's ABI.
pub type Word = [u8; 32];

/// The last 32 of these big-endian bytes, padded on the left.
pub fn word(bytes: &[u8]) -> Word {
    let mut word = [0; 32];
    let kept = &bytes[bytes.len().saturating_sub(32)..];
    word[32 - kept.len()..].copy_from_slice(kept);
    word
}
