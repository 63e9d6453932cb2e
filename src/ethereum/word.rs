//! The unit of Ethereum's ABI.

/// A 32-byte word of Ethereum's ABI.
pub type Word = [u8; 32];

/// Converts big-endian bytes to a word, padding on the left with zeros. Of more than 32 bytes, the last 32 are kept.
pub fn word(bytes: &[u8]) -> Word {
    let mut word = [0; 32];
    let kept = &bytes[bytes.len().saturating_sub(32)..];
    word[32 - kept.len()..].copy_from_slice(kept);
    word
}
