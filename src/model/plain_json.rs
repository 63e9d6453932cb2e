//! Reading JSON whose strings need no decoding, which is a quarter of the work of a parser that must be ready for any.
//! Every method returns `None` for text that it cannot read, and the caller then gives the text to `serde_json`.

use memchr::memchr;
use serde_json::value::RawValue;

/// The part of a JSON text that has not been read yet.
pub struct PlainJson<'a>(&'a str);

impl<'a> PlainJson<'a> {
    pub fn new(text: &'a str) -> Self {
        Self(text)
    }

    /// Whether the text is all printable ASCII with no backslash, so that each of its strings is its own value.
    pub fn is_plain(text: &str) -> bool {
        // The loop has no early exit, so that the compiler can vectorise it.
        text.bytes().fold(true, |so_far, byte| {
            so_far & matches!(byte, b' '..=b'~') & (byte != b'\\')
        })
    }

    /// Reads the next character that is not white space.
    pub fn punctuation(&mut self) -> Option<u8> {
        loop {
            let byte = *self.0.as_bytes().first()?;
            self.0 = self.0.get(1..)?;
            if !matches!(byte, b' ' | b'\t' | b'\r' | b'\n') {
                return Some(byte);
            }
        }
    }

    pub fn skip(&mut self, wanted: u8) -> Option<()> {
        (self.punctuation()? == wanted).then_some(())
    }

    /// Reads what follows an item of a list or an object that ends with `closer`. Returns whether another item follows.
    pub fn has_more(&mut self, closer: u8) -> Option<bool> {
        match self.punctuation()? {
            b',' => Some(true),
            other => (other == closer).then_some(false),
        }
    }

    /// Reads the text between two quotes. That is a string's value only if the text [is plain](Self::is_plain).
    pub fn quoted(&mut self) -> Option<&'a str> {
        self.skip(b'"')?;
        let (text, rest) = self.0.split_at_checked(memchr(b'"', self.0.as_bytes())?)?;
        self.0 = rest.get(1..)?;
        Some(text)
    }

    /// Reads a key, as [`Self::quoted`] does, and its colon.
    pub fn key(&mut self) -> Option<&'a str> {
        let key = self.quoted()?;
        self.skip(b':')?;
        Some(key)
    }

    /// Reads up to and including the next closing brace, even if that is in a string or ends an inner object.
    pub fn through_brace(&mut self) -> Option<&'a str> {
        let length = memchr(b'}', self.0.as_bytes())? + 1;
        let (text, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        Some(text)
    }

    /// Reads any value with `serde_json`. The inner `None` is `null`.
    pub fn value(&mut self) -> Option<Option<&'a RawValue>> {
        let mut values = serde_json::Deserializer::from_str(self.0).into_iter();
        let value = values.next()?.ok()?;
        self.0 = self.0.get(values.byte_offset()..)?;
        Some(value)
    }

    /// Whether nothing but white space is left.
    pub fn is_at_end(&self) -> bool {
        self.0
            .trim_start_matches([' ', '\t', '\r', '\n'])
            .is_empty()
    }
}
