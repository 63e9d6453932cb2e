//! Reading files as people's editors and shells save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Drops a byte-order mark and turns UTF-16 into UTF-8. Other bytes pass as they are.
pub fn decoded(source: impl Read) -> impl Read {
    DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(source)
}

/// Reads the whole of a small text file, such as settings or a channel. Fails if it is over `max_bytes`.
pub fn read(path: &Path, max_bytes: usize) -> Result<String> {
    let mut bytes = Vec::new();
    let cannot_read = || format!("cannot read {}", path.display());
    let file = File::open(path).with_context(cannot_read)?;
    let mut text = decoded(file).take(max_bytes as u64 + 1);
    text.read_to_end(&mut bytes).with_context(cannot_read)?;
    ensure!(
        bytes.len() <= max_bytes,
        "{} is over the limit of {max_bytes} bytes",
        path.display()
    );
    let not_text_at = str::from_utf8(&bytes)
        .err()
        .map(|error| error.valid_up_to())
        .or(memchr::memchr(0, &bytes));
    if let Some(offset) = not_text_at {
        let line = memchr::memchr_iter(b'\n', &bytes[..offset]).count() + 1;
        bail!(
            "{}, line {line}: the text is not UTF-8; save the file as UTF-8",
            path.display()
        );
    }
    Ok(String::from_utf8(bytes)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_bytes(bytes: &[u8]) -> Result<String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read(file.path(), 100)
    }

    #[test]
    fn marked_encodings_read_alike() {
        let units = || "\u{feff}café".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        for bytes in ["café".as_bytes(), "\u{feff}café".as_bytes(), &little, &big] {
            assert_eq!(read_bytes(bytes).unwrap(), "café");
        }
    }

    #[test]
    fn a_code_page_is_refused_by_line() {
        assert!(
            read_bytes(b"a\ncaf\xe9")
                .unwrap_err()
                .to_string()
                .contains("line 2: the text is not UTF-8")
        );
    }
}
