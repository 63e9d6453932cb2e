//! What routes are matched on.

use std::borrow::Cow;

use http::Method;
use percent_encoding::percent_decode_str;
use smallvec::SmallVec;

use crate::http::error::ApiError;

/// No route has as many.
const MAX_SEGMENTS: usize = 8;

/// Empty segments are dropped, since clients join URLs that may end in a slash.
pub fn segments(path: &str) -> SmallVec<[&str; MAX_SEGMENTS]> {
    path.split('/')
        .filter(|segment| !segment.is_empty())
        .take(MAX_SEGMENTS)
        .collect()
}

pub fn decode(segment: &str) -> Cow<'_, str> {
    if segment.contains('%') {
        percent_decode_str(segment).decode_utf8_lossy()
    } else {
        segment.into()
    }
}

/// `allowed` is written as in an `Allow` header.
pub fn allow(method: &Method, allowed: &'static str) -> Result<(), ApiError> {
    allowed
        .split(", ")
        .any(|name| method == name)
        .then_some(())
        .ok_or(ApiError::WrongMethod(allowed.into()))
}
