//! CORS headers. Every origin is allowed, because ad views run on any site. That is safe because no request is
//! authorised by a cookie.

use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS, ORIGIN,
    VARY,
};
use http::{HeaderMap, HeaderValue, Request, StatusCode};

use super::reply::Reply;

const USUAL_HEADERS: &str = "authorization, content-type, content-encoding, idempotency-key";

/// Returns the request's `Origin` if the request may be sent with credentials, as `sendBeacon` always does. Only the
/// events route allows that, because a proxy in front could guard other routes with a cookie or a password.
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

/// Adds the headers that let a page of any origin read the reply. A browser refuses the wildcard on a request with
/// credentials, so in that case the origin is named.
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
    reply
}

/// Builds the reply to a CORS preflight (`OPTIONS`) request that has these headers.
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
