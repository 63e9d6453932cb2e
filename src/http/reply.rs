//! Successful replies, and error replies in the format that the API specifies.

use std::cell::Cell;
use std::io;
use std::marker::PhantomData;
use std::sync::OnceLock;

use axum::body::Body;
use axum::response::IntoResponse;
use bytes::Bytes;
use http::header::{
    ACCESS_CONTROL_EXPOSE_HEADERS, ALLOW, CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER,
    WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use schemars::json_schema;
use serde::Serialize;

use super::error::ApiError;
use crate::admission::Rejection;
use crate::model::reply::{Confirmation, RefusalBody, Validation};
use crate::model::schema::describe;

const JSON: &str = "application/json; charset=utf-8";

thread_local! {
    /// The emptied headers of the request that this thread has answered last. hyper reuses a reply's map for the
    /// connection's next request, so passing the maps round saves allocating one for each request.
    static SPARE_HEADERS: Cell<Option<HeaderMap>> = const { Cell::new(None) };
}

/// An HTTP response.
pub type Reply = http::Response<Body>;

/// What a route returns.
pub type Answer<T = Reply> = Result<T, ApiError>;

/// A 200 reply whose JSON body is a `T`. The type parameter gives `/openapi.json` the schema of the route's reply.
pub struct Json<T> {
    reply: Reply,
    schema: PhantomData<fn() -> T>,
}

/// The reply `{"success":true}`, for a route that has nothing else to return.
pub struct Success;

describe!(Success as "Success", |_| json_schema!({
    "type": "object",
    "required": ["success"],
    "properties": {"success": {"const": true}},
}));

impl Json<Confirmation> {
    pub fn confirmed(warnings: Vec<String>) -> Self {
        Self::new(&Confirmation {
            success: true,
            warnings,
        })
    }
}

impl<T> Json<T> {
    pub fn new(value: &T) -> Self
    where
        T: Serialize,
    {
        Self::written(to_json(value).into())
    }

    /// Builds the reply from a `T` that has already been serialised.
    pub fn written(body: Bytes) -> Self {
        Self {
            reply: json_reply(body),
            schema: PhantomData,
        }
    }

    pub fn with_header(mut self, name: HeaderName, value: &'static str) -> Self {
        self.reply
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
        self
    }
}

impl Json<Success> {
    pub fn success() -> Self {
        Self::written(Bytes::from_static(br#"{"success":true}"#))
    }
}

impl<T> IntoResponse for Json<T> {
    fn into_response(self) -> Reply {
        self.reply
    }
}

pub(super) fn to_json(value: &impl Serialize) -> Vec<u8> {
    let mut json = JsonBuffer(Vec::with_capacity(128));
    let written = serde_json::to_writer(&mut json, value);
    debug_assert!(written.is_ok(), "a reply has a map whose keys are not text");
    written.map(|()| json.0).unwrap_or_default()
}

/// A buffer that leaves room after a long piece. A message of megabytes would otherwise fill it exactly, and the brace
/// after that would have it copied to one of twice the size.
struct JsonBuffer(Vec<u8>);

impl io::Write for JsonBuffer {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        self.0.reserve(piece.len() + piece.len() / 64);
        self.0.extend_from_slice(piece);
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Keeps the map of an answered request's headers, for the next JSON reply.
pub(super) fn recycle(mut headers: HeaderMap) {
    headers.clear();
    SPARE_HEADERS.set(Some(headers));
}

pub(super) fn json_reply(body: Bytes) -> Reply {
    let mut reply = Reply::new(Body::from(body));
    *reply.headers_mut() = SPARE_HEADERS.take().unwrap_or_default();
    reply
        .headers_mut()
        .insert(CONTENT_TYPE, const { HeaderValue::from_static(JSON) });
    reply
}

/// Builds a reply that serves a file, and forbids the browser to guess a different content type.
pub fn file(
    content_type: &'static str,
    content: impl Into<Body>,
    cache_control: &'static str,
) -> Reply {
    let mut reply = Reply::new(content.into());
    let headers = reply.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    headers.insert(CACHE_CONTROL, HeaderValue::from_static(cache_control));
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    reply
}

/// Lets a cross-origin-isolated page load the reply.
pub fn for_any_page(mut reply: Reply) -> Reply {
    reply.headers_mut().insert(
        "cross-origin-resource-policy",
        HeaderValue::from_static("cross-origin"),
    );
    reply
}

pub(super) fn refusal_body(error: &ApiError) -> Bytes {
    // A flood of requests gets this error, whose body never varies, so it is serialised only once.
    static RATE_LIMITED: OnceLock<Vec<u8>> = OnceLock::new();
    match error {
        ApiError::Rejected(Rejection::RateLimited(_)) => {
            Bytes::from_static(RATE_LIMITED.get_or_init(|| write_refusal(error)))
        }
        _ => write_refusal(error).into(),
    }
}

fn write_refusal(error: &ApiError) -> Vec<u8> {
    let validation = match error {
        ApiError::BadBody(error) => Some(Validation {
            source: "body",
            keys: [error.path.clone()],
        }),
        ApiError::BadQuery(error) => Some(Validation {
            source: "query",
            keys: [error.path.clone()],
        }),
        _ => None,
    };
    let body = RefusalBody {
        success: false,
        status_code: error.status(),
        message: error.to_string(),
        reason: error.reason().to_owned(),
        validation,
    };
    to_json(&body)
}

/// The reply for an error.
pub(super) fn refusal(error: &ApiError) -> Reply {
    let status = StatusCode::from_u16(error.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let mut reply = json_reply(refusal_body(error));
    *reply.status_mut() = status;
    let headers = reply.headers_mut();
    if let Some(seconds) = error.retry_after_seconds() {
        headers.insert(
            RETRY_AFTER,
            u64::try_from(seconds).unwrap_or(u64::MAX).into(),
        );
        // A page of another origin may read only the headers that are named here.
        headers.insert(
            ACCESS_CONTROL_EXPOSE_HEADERS,
            const { HeaderValue::from_static("retry-after") },
        );
    }
    if let ApiError::WrongMethod(allowed) = error
        && let Ok(allowed) = HeaderValue::from_str(allowed)
    {
        headers.insert(ALLOW, allowed);
    }
    if status == StatusCode::UNAUTHORIZED {
        headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    reply
}
