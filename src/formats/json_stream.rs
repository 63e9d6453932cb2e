//! Reading JSON documents one at a time, from JSON lines or from one array, in constant memory.

use std::io::{self, BufRead, Read};

use anyhow::{Result, bail};
use serde::Deserialize;
use serde_json::value::RawValue;

/// Reads one JSON object after another.
pub struct JsonStream<R> {
    input: Lines<R>,
    state: ParserState,
    owes_brace: bool,
    max_document_bytes: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ParserState {
    Start,
    Sequence,
    ArrayStart,
    AfterItem,
    End,
}

/// Counts the lines that pass through it.
struct Lines<R> {
    inner: R,
    line: usize,
}

impl<R: BufRead> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        let read = &buffer[..length];
        self.line += read.iter().filter(|byte| **byte == b'\n').count();
        Ok(length)
    }
}

impl<R: BufRead> JsonStream<R> {
    pub fn new(input: R, max_document_bytes: u64) -> Self {
        Self {
            input: Lines {
                inner: input,
                line: 1,
            },
            state: ParserState::Start,
            owes_brace: false,
            max_document_bytes,
        }
    }

    /// Makes the stream expect a `}` after the array. Use this when the array is the last field of an
    /// object whose start the caller has already skipped.
    pub fn expect_closing_brace(&mut self) {
        self.owes_brace = true;
    }

    /// The next object, and the line on which it starts. An error names its line.
    pub fn next(&mut self) -> Result<Option<(usize, Box<RawValue>)>> {
        // Every iteration but the last consumes a bracket, and there are at most three brackets to consume.
        loop {
            let byte = self.peek()?;
            let line = self.input.line;
            match (self.state, byte) {
                (ParserState::Start | ParserState::Sequence | ParserState::End, None) => {
                    return Ok(None);
                }
                (ParserState::End, Some(b'}')) if std::mem::take(&mut self.owes_brace) => {
                    self.pass(ParserState::End)
                }
                (ParserState::Start, Some(b'[')) => self.pass(ParserState::ArrayStart),
                (ParserState::ArrayStart | ParserState::AfterItem, Some(b']')) => {
                    self.pass(ParserState::End)
                }
                (ParserState::Start | ParserState::Sequence, Some(_)) => {
                    return self.object(ParserState::Sequence).map(Some);
                }
                (ParserState::ArrayStart, Some(_)) => {
                    return self.object(ParserState::AfterItem).map(Some);
                }
                (ParserState::AfterItem, Some(b',')) => {
                    self.pass(ParserState::AfterItem);
                    return self.object(ParserState::AfterItem).map(Some);
                }
                (ParserState::AfterItem, Some(_)) => {
                    bail!("line {line}: expected a comma or the array's end")
                }
                (ParserState::End, Some(_)) => {
                    bail!("line {line}: there is text after the array's end")
                }
                (_, None) => bail!("line {line}: the array has no end; is the file cut short?"),
            }
        }
    }

    /// The next byte that is not white space.
    fn peek(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.input.inner.fill_buf()?.first() {
                Some(byte) if byte.is_ascii_whitespace() => self.input.read_exact(&mut [0])?,
                other => return Ok(other.copied()),
            }
        }
    }

    fn pass(&mut self, next: ParserState) {
        self.input.inner.consume(1);
        self.state = next;
    }

    fn object(&mut self, next: ParserState) -> Result<(usize, Box<RawValue>)> {
        let first = self.peek()?;
        let line = self.input.line;
        match first {
            Some(b'{') => self.state = next,
            Some(0) => bail!("line {line}: the text is not UTF-8; save the file as UTF-8"),
            _ => bail!("line {line}: expected a JSON object"),
        }
        let max_bytes = self.max_document_bytes;
        let mut limited = (&mut self.input).take(max_bytes);
        let parsed =
            Box::<RawValue>::deserialize(&mut serde_json::Deserializer::from_reader(&mut limited));
        let cause = match parsed {
            Ok(object) => return Ok((line, object)),
            Err(error) => error.to_string(),
        };
        if limited.limit() == 0 {
            bail!("line {line}: the document is over {max_bytes} bytes");
        }
        // The parser's own position is dropped, because it counts lines from the start of the document.
        let cause = cause.split(" at line ").next().unwrap_or_default();
        if cause.contains("unicode") {
            bail!("line {line}: the document is not valid JSON: {cause}; save the file as UTF-8");
        }
        bail!("line {line}: the document is not valid JSON: {cause}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<String>, String> {
        let mut stream = JsonStream::new(text.as_bytes(), 20);
        let all = std::iter::from_fn(|| stream.next().transpose())
            .map(|next| next.map(|(line, json)| format!("{line}:{json}")));
        all.collect::<Result<_>>()
            .map_err(|error| error.to_string())
    }

    #[test]
    fn lines_and_arrays_read_alike() {
        for text in ["{}\r\n\r\n{\"a\":\n1}\n", " [{},\n\n{\"a\":\n1}\n]\n"] {
            assert_eq!(read(text).unwrap(), ["1:{}", "3:{\"a\":\n1}"]);
        }
        assert!(read("").unwrap().is_empty() && read("[ ]").unwrap().is_empty());
    }

    #[test]
    fn errors_name_the_line() {
        for (text, error) in [
            ("{}\n{\"a\":\n{}", "line 2: the document is not valid JSON"),
            ("[{},\n{}", "line 2: the array has no end"),
            ("[{}\n{}]", "line 2: expected a comma"),
            ("[{},\n]", "line 2: expected a JSON object"),
            ("[]\n[]", "line 2: there is text after"),
            (
                "\n{\"a\":\"                    \"}",
                "line 2: the document is over 20 bytes",
            ),
        ] {
            assert!(
                read(text).unwrap_err().starts_with(error),
                "{text}: {:?}",
                read(text)
            );
        }
    }
}
