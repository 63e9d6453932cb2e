//! Reading a request's body, within limits of size, memory and time.

use std::io::Read;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;
use futures_util::FutureExt;
use http::HeaderMap;
use http::header::CONTENT_ENCODING;
use http_body_util::BodyExt;
use hyper::body::{Body, Frame, Incoming};
use parking_lot::Mutex;
use tokio::time::{Instant, timeout_at};

use super::budget::{Buffer, FREE_BYTES};
use super::error::ApiError;

/// The time by which each received byte extends the body's timeout. A sender must average about 64 kB a second.
const TIME_PER_BYTE: Duration = Duration::from_micros(16);
const DRAIN_TIMEOUT: Duration = Duration::from_millis(200);
/// A body that begins with these bytes is gzipped even without the header, because `sendBeacon` cannot set headers and
/// no JSON begins with them.
pub const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// A shared handle to a request's body. The route and the server each hold a clone, so that the server can drain a body
/// that the route leaves unread.
#[derive(Clone)]
pub struct RequestBody(Arc<Mutex<State>>);

/// The next piece of a body, or `None` at its end.
type Piece = Option<hyper::Result<Frame<Bytes>>>;

enum State {
    /// Nothing has been handed out yet. The piece, if there is one, has been taken from the body and comes first.
    Unread(Incoming, Option<Piece>),
    /// Reading began but has not finished, so part of the body may still be on the connection.
    Abandoned,
    Finished,
}

impl RequestBody {
    pub fn new(body: Incoming) -> Self {
        let state = if body.is_end_stream() {
            State::Finished
        } else {
            State::Unread(body, None)
        };
        Self(Arc::new(Mutex::new(state)))
    }

    /// Whether the body has been read to its end, so that none of it is left on the connection.
    pub fn is_finished(&self) -> bool {
        matches!(*self.0.lock(), State::Finished)
    }

    /// Returns the body if it is small and has arrived in one piece, as an ad view's nearly always has. That takes no
    /// timer, no buffer and no copy.
    pub fn take_if_here(&self, limit: usize) -> Option<Bytes> {
        let state = &mut *self.0.lock();
        let State::Unread(body, first @ None) = state else {
            return None;
        };
        if body.size_hint().exact()? > limit.min(FREE_BYTES) as u64 {
            return None;
        }
        match body.frame().now_or_never()? {
            Some(Ok(frame)) if frame.is_data() && body.is_end_stream() => {
                *state = State::Finished;
                frame.into_data().ok()
            }
            piece => {
                *first = Some(piece);
                None
            }
        }
    }

    /// Reads the whole body without decompressing it. A second call returns an empty body.
    pub async fn read(
        &self,
        limit: usize,
        timeout: Duration,
        buffer: Buffer,
    ) -> Result<Bytes, ApiError> {
        let Some((mut body, first)) = self.take() else {
            return Ok(Bytes::new());
        };
        let whole = read_frames(&mut body, first, limit, timeout, buffer).await;
        if whole.is_ok() || body.is_end_stream() {
            *self.0.lock() = State::Finished;
        }
        whole
    }

    /// Reads and discards a body that the route has not touched. It gives up if the body is large or slow.
    pub async fn drain(&self, buffer: Buffer) {
        let _ = self.read(FREE_BYTES, DRAIN_TIMEOUT, buffer).await;
    }

    fn take(&self) -> Option<(Incoming, Option<Piece>)> {
        let state = &mut *self.0.lock();
        match mem::replace(state, State::Abandoned) {
            State::Unread(body, first) => Some((body, first)),
            other => {
                *state = other;
                None
            }
        }
    }
}

async fn read_frames(
    body: &mut Incoming,
    mut first: Option<Piece>,
    limit: usize,
    timeout: Duration,
    buffer: Buffer,
) -> Result<Bytes, ApiError> {
    let expected = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
    if expected > limit {
        return Err(ApiError::TooLarge(limit));
    }
    let mut deadline = Instant::now() + timeout;
    let mut whole = buffer;
    while first.is_some() || !body.is_end_stream() {
        let next = match first.take() {
            Some(piece) => piece,
            None => timeout_at(deadline, body.frame())
                .await
                .map_err(|_| ApiError::Timeout)?,
        };
        let frame = match next {
            Some(Ok(frame)) => frame,
            None => break,
            Some(Err(_)) => {
                let message = "the body is cut short or wrongly chunked";
                return Err(ApiError::BadRequest(message.into()));
            }
        };
        let Ok(chunk) = frame.into_data() else {
            continue;
        };
        if whole.as_ref().len() + chunk.len() > limit {
            return Err(ApiError::TooLarge(limit));
        }
        whole.extend(&chunk, expected)?;
        deadline += TIME_PER_BYTE.saturating_mul(chunk.len().try_into().unwrap_or(u32::MAX));
    }
    Ok(whole.freeze())
}

/// Returns whether the `Content-Encoding` header declares gzip, and refuses any encoding other than gzip and identity.
pub fn declares_gzip(headers: &HeaderMap) -> Result<bool, ApiError> {
    let Some(encoding) = headers.get(CONTENT_ENCODING) else {
        return Ok(false);
    };
    match &encoding.as_bytes().to_ascii_lowercase()[..] {
        b"" | b"identity" => Ok(false),
        b"gzip" | b"x-gzip" => Ok(true),
        _ => Err(ApiError::UnknownEncoding),
    }
}

/// Decompresses a gzipped body. It stops at `limit`, so a decompression bomb costs no more than a large body.
pub fn inflate(compressed: &[u8], limit: usize, buffer: Buffer) -> Result<Bytes, ApiError> {
    // A gzip member ends with its inflated length.
    let claimed = compressed
        .last_chunk()
        .map_or(0, |end| u32::from_le_bytes(*end));
    let expected = limit.min(claimed as usize);
    let mut decoder = MultiGzDecoder::new(compressed);
    let mut whole = buffer;
    let mut chunk = [0; 16 << 10];
    loop {
        let length = decoder.read(&mut chunk).map_err(|error| {
            ApiError::BadRequest(format!("the body is not valid gzip: {error}").into())
        })?;
        if length == 0 {
            return Ok(whole.freeze());
        }
        if whole.as_ref().len() + length > limit {
            return Err(ApiError::TooLarge(limit));
        }
        whole.extend(&chunk[..length], expected)?;
    }
}
