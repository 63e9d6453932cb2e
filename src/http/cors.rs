//! Ad views run on every origin. That is safe because no request is authorised by a cookie.

use http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS,
    RETRY_AFTER, VARY,
};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::reply::Reply;

const USUAL_HEADERS: &str = "authorization, content-type, content-encoding, idempotency-key";

/// Lets a page of any origin read the reply.
pub fn allow_any_origin(mut reply: Reply) -> Reply {
    let headers = reply.headers_mut();
    headers.insert(
        ACCESS_CONTROL_ALLOW_ORIGIN,
        const { HeaderValue::from_static("*") },
    );
    if headers.contains_key(RETRY_AFTER) {
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, RETRY_AFTER.into());
    }
    reply
}

/// The answer to an `OPTIONS` request with these headers.
pub fn preflight(request: &HeaderMap) -> Reply {
    let asked = request.get(ACCESS_CONTROL_REQUEST_HEADERS).cloned();
    let mut reply = Reply::default();
    *reply.status_mut() = StatusCode::NO_CONTENT;
    reply.headers_mut().extend([
        (
            ACCESS_CONTROL_ALLOW_METHODS,
            HeaderValue::from_static("GET, HEAD, POST, PUT, DELETE"),
        ),
        (
            ACCESS_CONTROL_ALLOW_HEADERS,
            asked.unwrap_or(HeaderValue::from_static(USUAL_HEADERS)),
        ),
        (ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("86400")),
        (VARY, ACCESS_CONTROL_REQUEST_HEADERS.into()),
    ]);
    reply
}
