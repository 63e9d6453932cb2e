//! Splitting and normalising request paths, so that routes can be matched against them.

use std::borrow::Cow;

use percent_encoding::{percent_decode_str, utf8_percent_encode};
use smallvec::SmallVec;

use crate::model::url::ESCAPED;

/// The most path segments that are read. Every route has fewer, so a truncated path matches none.
const MAX_SEGMENTS: usize = 8;

/// Splits a path into segments. Empty segments are dropped, because clients join URLs that may end in a slash.
pub fn segments(path: &str) -> SmallVec<[&str; MAX_SEGMENTS]> {
    path.split('/')
        .filter(|segment| !segment.is_empty())
        .take(MAX_SEGMENTS)
        .collect()
}

/// Decodes the percent escapes in a path segment.
pub fn decode(segment: &str) -> Cow<'_, str> {
    if segment.contains('%') {
        percent_decode_str(segment).decode_utf8_lossy()
    } else {
        segment.into()
    }
}

/// Returns the canonical form of a path, which is what the router matches.
pub(super) fn normalise(path: &str) -> String {
    let mut normal = String::new();
    for segment in segments(path) {
        normal.push('/');
        normal.extend(utf8_percent_encode(&decode(segment), ESCAPED));
    }
    if normal.is_empty() {
        normal.push('/');
    }
    normal
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_path_is_the_same() {
        assert_eq!(
            normalise("//channel/%61-b//st%61tus/"),
            "/channel/a-b/status"
        );
        assert_eq!(normalise("/a%2Fb/c+d/%ff"), "/a%2Fb/c%2Bd/%EF%BF%BD");
    }
}
