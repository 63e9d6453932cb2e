//! Reading a request's body, within limits of size, memory and time.

use std::io::Read;
use std::time::Duration;

use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;
use http::HeaderMap;
use http::header::CONTENT_ENCODING;
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use tokio::time::{Instant, timeout_at};

use super::budget::{Budget, FREE_BYTES};
use crate::http::error::ApiError;

/// Each byte that arrives extends the timeout by this much: a sender must average about 64 kB a second.
const TIME_PER_BYTE: Duration = Duration::from_micros(16);

pub fn is_gzip(headers: &HeaderMap) -> Result<bool, ApiError> {
    match headers
        .get(CONTENT_ENCODING)
        .map(|name| name.as_bytes().to_ascii_lowercase())
        .as_deref()
    {
        None | Some(b"" | b"identity") => Ok(false),
        Some(b"gzip" | b"x-gzip") => Ok(true),
        Some(_) => Err(ApiError::UnknownEncoding),
    }
}

pub async fn read(
    body: &mut Incoming,
    limit: usize,
    patience: Duration,
    budget: &Budget,
) -> Result<Bytes, ApiError> {
    if body.size_hint().lower() > limit as u64 {
        return Err(ApiError::TooLarge(limit));
    }
    let mut deadline = Instant::now() + patience;
    let mut whole = budget.buffer();
    while !body.is_end_stream()
        && let Some(frame) = timeout_at(deadline, body.frame())
            .await
            .map_err(|_| ApiError::Timeout)?
    {
        let frame = frame
            .map_err(|_| ApiError::BadRequest("the body is cut short or wrongly chunked".into()))?;
        let Ok(chunk) = frame.into_data() else {
            continue;
        };
        if whole.as_ref().is_empty() && body.is_end_stream() && chunk.len() <= FREE_BYTES.min(limit)
        {
            return Ok(chunk);
        }
        if whole.as_ref().len() + chunk.len() > limit {
            return Err(ApiError::TooLarge(limit));
        }
        whole.extend(&chunk)?;
        deadline += TIME_PER_BYTE.saturating_mul(chunk.len().try_into().unwrap_or(u32::MAX));
    }
    Ok(whole.freeze())
}

/// Stops at the limit, so a small body that inflates without end costs no more than a large one.
pub fn inflate(compressed: &[u8], limit: usize, budget: &Budget) -> Result<Bytes, ApiError> {
    let mut decoder = MultiGzDecoder::new(compressed);
    let mut whole = budget.buffer();
    let mut chunk = [0; 16 << 10];
    loop {
        match decoder.read(&mut chunk) {
            Ok(0) => return Ok(whole.freeze()),
            Ok(length) if whole.as_ref().len() + length > limit => {
                return Err(ApiError::TooLarge(limit));
            }
            Ok(length) => whole.extend(&chunk[..length])?,
            Err(error) => {
                return Err(ApiError::BadRequest(
                    format!("the body is not valid gzip: {error}").into(),
                ));
            }
        }
    }
}
