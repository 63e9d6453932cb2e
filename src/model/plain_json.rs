//! Reading JSON whose strings need no decoding, with far less work than a parser that must be ready for any. Every
//! method returns `None` for text that it cannot read, and the caller then gives the text to `serde_json`.

use std::ops::BitOr;

use memchr::memchr;
use serde_json::value::RawValue;

const BLOCK_BYTES: usize = 16;

/// A JSON text, and how much of it has been read.
pub struct PlainJson<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> PlainJson<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    /// Whether the text is known to be printable ASCII with no backslash, so that each of its strings is its own value.
    pub fn is_plain(text: &str) -> bool {
        // A block is checked with no early exit, so that the compiler can vectorise it.
        let is_plain = |block: &[u8; BLOCK_BYTES]| {
            let is_odd = |byte: &u8| !matches!(byte, b' '..=b'~') | (*byte == b'\\');
            block
                .iter()
                .map(|byte| u8::from(is_odd(byte)))
                .fold(0, BitOr::bitor)
                == 0
        };
        // The last block overlaps the one before it.
        let (blocks, _) = text.as_bytes().as_chunks();
        text.as_bytes().last_chunk().is_some_and(is_plain) && blocks.iter().all(is_plain)
    }

    /// Reads `wanted`, after any white space.
    #[inline]
    pub fn skip(&mut self, wanted: &str) -> Option<()> {
        self.skip_space();
        self.take(wanted).then_some(())
    }

    /// Reads what follows an item of a list or an object that ends with `closer`. Returns whether another item follows.
    #[inline]
    pub fn has_more(&mut self, closer: &str) -> Option<bool> {
        self.skip_space();
        if self.take(",") {
            return Some(true);
        }
        self.take(closer).then_some(false)
    }

    /// Reads the text between two quotes. That is a string's value only if the text [is plain](Self::is_plain).
    #[inline]
    pub fn quoted(&mut self) -> Option<&'a str> {
        self.skip("\"")?;
        let start = self.at;
        let end = start + memchr(b'"', self.rest())?;
        self.at = end + 1;
        self.text.get(start..end)
    }

    /// Reads up to and including the next closing brace, even if that is in a string or ends an inner object.
    pub fn through_brace(&mut self) -> Option<&'a str> {
        let start = self.at;
        self.at += memchr(b'}', self.rest())? + 1;
        self.text.get(start..self.at)
    }

    /// Reads any value with `serde_json`. The inner `None` is `null`.
    pub fn value(&mut self) -> Option<Option<&'a RawValue>> {
        let mut values = serde_json::Deserializer::from_str(self.text.get(self.at..)?).into_iter();
        let value = values.next()?.ok()?;
        self.at += values.byte_offset();
        Some(value)
    }

    /// Whether nothing but white space is left.
    pub fn is_at_end(&mut self) -> bool {
        self.skip_space();
        self.rest().is_empty()
    }

    #[inline]
    pub fn skip_space(&mut self) {
        while let Some(b' ' | b'\t' | b'\r' | b'\n') = self.text.as_bytes().get(self.at) {
            self.at += 1;
        }
    }

    /// Reads `wanted` if it comes next, and returns whether it does.
    #[inline]
    pub fn take(&mut self, wanted: &str) -> bool {
        let is_next = self.rest().starts_with(wanted.as_bytes());
        if is_next {
            self.at += wanted.len();
        }
        is_next
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }
}
