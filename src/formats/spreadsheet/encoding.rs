//! Decoding a file's bytes into UTF-8 text with LF line ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use indicatif::ProgressBar;

const CHUNK_BYTES: u64 = 1 << 16;

/// Returns a reader of the file's decoded text, and a warning if its encoding had to be guessed.
pub fn open<'a>(
    file: &'a File,
    given: Option<&'static Encoding>,
    progress: &ProgressBar,
) -> Result<(Box<dyn Read + 'a>, Option<String>)> {
    let (encoding, warning) = match given {
        Some(encoding) => (encoding, None),
        None => detect(unzipped(file, &ProgressBar::hidden())?)?,
    };
    let text = DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .bom_override(true)
        .build(unzipped(file, progress)?);
    let text = PlainLineEnds {
        text,
        after_return: false,
    };
    Ok((Box::new(text), warning))
}

fn unzipped<'a>(mut file: &'a File, progress: &ProgressBar) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut magic = [0; 2];
    file.read_at(&mut magic, 0)?;
    file.rewind()?;
    progress.set_length(file.metadata()?.len());
    let bytes = BufReader::with_capacity(CHUNK_BYTES as usize, progress.wrap_read(file));
    Ok(if magic == [0x1f, 0x8b] {
        Box::new(BufReader::new(MultiGzDecoder::new(bytes)))
    } else {
        Box::new(bytes)
    })
}

/// Finds the encoding, with a warning if it is a guess. It reads to the end, since one accented
/// letter in the last row decides it.
fn detect(mut bytes: impl Read) -> Result<(&'static Encoding, Option<String>)> {
    let mut chunk = Vec::new();
    let mut read_more = |chunk: &mut Vec<u8>| {
        bytes
            .by_ref()
            .take(CHUNK_BYTES)
            .read_to_end(chunk)
            .context("it cannot be read to its end")
    };
    read_more(&mut chunk)?;
    match chunk[..] {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("it is an .xls workbook, or an encrypted one; save it as .xlsx or CSV")
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            bail!("it is UTF-32, or not text; save it as UTF-8")
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => return Ok((UTF_16LE, None)),
        [0xfe, 0xff, ..] | [0, ..] => return Ok((UTF_16BE, None)),
        _ => {}
    }
    let mut line = 1;
    let mut first_utf8 = None;
    let mut first_other = None;
    let mut is_last = false;
    while !chunk.is_empty() {
        // A character that may be split at the end of this chunk is carried over to the next chunk.
        let mut cut = 0;
        if !is_last && let Some(back) = chunk.iter().rev().take(3).position(|byte| *byte >= 0xc0) {
            cut = back + 1;
        }
        let rest = chunk.split_off(chunk.len() - cut);
        for piece in chunk.utf8_chunks() {
            let line_at = |offset| {
                line + memchr::memchr_iter(b'\n', &piece.valid().as_bytes()[..offset]).count()
            };
            if first_utf8.is_none() && !piece.valid().is_ascii() {
                first_utf8 = piece
                    .valid()
                    .find(|character: char| !character.is_ascii())
                    .map(line_at);
            }
            line = line_at(piece.valid().len());
            if first_other.is_none() && !piece.invalid().is_empty() {
                first_other = Some(line);
            }
        }
        chunk = rest;
        is_last = read_more(&mut chunk)? == 0;
    }
    match (first_utf8, first_other) {
        (_, None) => Ok((UTF_8, None)),
        (None, Some(line)) => Ok((
            WINDOWS_1252,
            Some(format!(
                "line {line} is not UTF-8, so the file is read as Windows-1252; \
                 use --encoding to choose another encoding"
            )),
        )),
        (Some(utf8), Some(line)) if utf8 == line => {
            bail!(
                "line {line}: only a part of it is UTF-8; save the file as UTF-8, \
                 or give --encoding"
            )
        }
        (Some(utf8), Some(line)) => bail!(
            "line {line}: this is not UTF-8, and line {utf8} is; save the file in one encoding, \
             or give --encoding"
        ),
    }
}

/// Turns CRLF and CR into LF, so that lines are counted alike.
struct PlainLineEnds<R> {
    text: R,
    after_return: bool,
}

impl<R: Read> Read for PlainLineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The loop repeats only when a read returned nothing but the LF of a CRLF.
        loop {
            let length = self.text.read(buffer)?;
            let mut kept = 0;
            for at in 0..length {
                let byte = buffer[at];
                if !(byte == b'\n' && self.after_return) {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.after_return = byte == b'\r';
            }
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}
