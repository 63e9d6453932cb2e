//! Ad views run on every origin. That is safe because no request is authorised by a cookie.

use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
    ACCESS_CONTROL_REQUEST_HEADERS, ORIGIN, RETRY_AFTER, VARY,
};
use http::{HeaderMap, HeaderValue, Request, StatusCode};

use super::reply::Reply;

const USUAL_HEADERS: &str = "authorization, content-type, content-encoding, idempotency-key";

/// The origin of a page that may send this request with credentials, as a beacon always does.
/// Only events may: a proxy in front could guard other routes with a cookie or a password.
pub fn origin_with_credentials<B>(request: &Request<B>) -> Option<HeaderValue> {
    if !request
        .uri()
        .path()
        .trim_end_matches('/')
        .ends_with("/events")
    {
        return None;
    }
    request.headers().get(ORIGIN).cloned()
}

/// Lets a page of any origin read the reply. With credentials a browser refuses the wildcard, so
/// then the origin is named.
pub fn allow_origin(mut reply: Reply, with_credentials: Option<HeaderValue>) -> Reply {
    let headers = reply.headers_mut();
    if let Some(origin) = with_credentials {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(
            ACCESS_CONTROL_ALLOW_CREDENTIALS,
            const { HeaderValue::from_static("true") },
        );
    } else {
        headers.insert(
            ACCESS_CONTROL_ALLOW_ORIGIN,
            const { HeaderValue::from_static("*") },
        );
    }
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
        (
            VARY,
            HeaderValue::from_static("origin, access-control-request-headers"),
        ),
    ]);
    reply
}
