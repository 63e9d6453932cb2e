//! Finding the line `adex-publisher=ADDRESS`, as people type it and as their hosts serve it.

use std::io::Read;

use anyhow::Result;
use flate2::read::MultiGzDecoder;

use crate::formats::text_file;
use crate::model::identity::Identity;

const MAX_NAMED_PUBLISHERS: usize = 100;
/// The quotes, escapes and invisible characters that editors and DNS panels put around a pasted line or its parts.
const WRAPPERS: &str = "\"'`\\“”„‘’«»\u{200b}\u{feff}";

/// Returns up to `max_bytes` of a gzipped body's content, or the body itself if it is not gzipped. Object stores serve a
/// file as it was uploaded, whatever the request accepts.
pub fn unzipped(body: Vec<u8>, max_bytes: usize) -> Vec<u8> {
    if !body.starts_with(&[0x1f, 0x8b]) {
        return body;
    }
    let mut content = Vec::new();
    // A long page is cut before it is unzipped, so the part before an error counts.
    let _ = MultiGzDecoder::new(&body[..])
        .take(max_bytes as u64)
        .read_to_end(&mut content);
    content
}

/// Returns the publishers that a proof file names.
pub fn named_in_file(file: &[u8]) -> Result<Vec<Identity>> {
    let mut text = Vec::new();
    text_file::decoded(file).read_to_end(&mut text)?;
    let text = String::from_utf8_lossy(&text);
    // HTML is ignored, because some sites answer every path with a page, which may hold text from their visitors.
    if text.trim_start().starts_with('<') {
        return Ok(Vec::new());
    }
    Ok(named_publishers(&text))
}

/// Returns the address in each `adex-publisher=ADDRESS` that stands by itself, and not in a `#` comment.
pub fn named_publishers(text: &str) -> Vec<Identity> {
    let is_separator = |character: char| {
        character.is_whitespace() || ",;".contains(character) || WRAPPERS.contains(character)
    };
    let mut named = Vec::new();
    for line in text
        .split(['\n', '\r'])
        .filter_map(|line| line.split('#').next())
    {
        let line = line.to_ascii_lowercase().replace('=', " = ");
        let words = Vec::from_iter(line.split(is_separator).filter(|word| !word.is_empty()));
        for three in words.windows(3) {
            if let ["adex-publisher", "=", address] = three {
                named.extend(address.parse::<Identity>());
            }
        }
    }
    named.truncate(MAX_NAMED_PUBLISHERS);
    named
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::testing::{CREATOR, id};

    #[test]
    fn a_proof_is_a_whole_word_outside_comments() {
        for text in [
            "adex-publisher=@",
            " \"adex-publisher=@\" \r\n",
            "a=b\rAdEx-Publisher=@ # mine",
            "adex-publisher = @",
            "“adex-publisher=@”",
            "adex-publisher=\u{a0}‘@’",
            "\\\"adex-publisher=\\\" \\\"@\\\"",
        ] {
            assert_eq!(
                named_publishers(&text.replace('@', CREATOR)),
                [id(CREATOR)],
                "{text}"
            );
        }
        for text in [
            "# adex-publisher=@",
            "adex-publisher=@0",
            "not-adex-publisher=@",
            "/search?adex-publisher=@",
            "adex-publisher=\n@",
            "@",
        ] {
            assert_eq!(named_publishers(&text.replace('@', CREATOR)), [], "{text}");
        }
    }

    #[test]
    fn a_gzipped_proof_counts_within_the_limit() {
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        write!(zipped, "adex-publisher={CREATOR}{}", " ".repeat(10_000)).unwrap();
        let content = unzipped(zipped.finish().unwrap(), 100);
        assert_eq!(
            (content.len(), named_in_file(&content).unwrap()),
            (100, vec![id(CREATOR)])
        );
    }
}
