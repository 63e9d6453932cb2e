//! Replies, and refusals as the contract words them.

use bytes::Bytes;
use http::header::{
    ALLOW, CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderValue, Response, StatusCode};
use http_body_util::Full;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::error::ApiError;
use crate::sentry::dashboard::Asset;

pub type Reply = Response<Full<Bytes>>;

const JSON: &str = "application/json; charset=utf-8";

pub fn to_json(value: &impl Serialize) -> Vec<u8> {
    // Only a map with keys that are not text can fail, and no reply has one.
    serde_json::to_vec(value).unwrap_or_default()
}

pub fn json_bytes(body: Bytes) -> Reply {
    let mut reply = Response::new(Full::new(body));
    reply
        .headers_mut()
        .insert(CONTENT_TYPE, const { HeaderValue::from_static(JSON) });
    reply
}

pub fn json(value: &impl Serialize) -> Reply {
    json_bytes(to_json(value).into())
}

pub fn asset(asset: &Asset, cache_control: &'static str) -> Reply {
    let mut reply = Response::new(Full::from(asset.text));
    let headers = [
        (CONTENT_TYPE, asset.content_type),
        (CACHE_CONTROL, cache_control),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    reply
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    reply
}

pub fn metrics(text: String) -> Reply {
    let mut reply = Response::new(Full::from(text));
    let open_metrics =
        HeaderValue::from_static("application/openmetrics-text; version=1.0.0; charset=utf-8");
    reply.headers_mut().insert(CONTENT_TYPE, open_metrics);
    reply
}

pub fn success() -> Reply {
    json_bytes(Bytes::from_static(br#"{"success":true}"#))
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RefusalBody<'a> {
    success: bool,
    status_code: u16,
    message: String,
    reason: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    validation: Option<Validation<'a>>,
}

#[derive(Serialize, JsonSchema)]
struct Validation<'a> {
    source: &'static str,
    keys: [&'a str; 1],
}

fn body_of(refusal: &ApiError) -> Vec<u8> {
    let validation = match refusal {
        ApiError::BadBody(error) => Some(Validation {
            source: "body",
            keys: [&error.path],
        }),
        ApiError::BadQuery(error) => Some(Validation {
            source: "query",
            keys: [&error.path],
        }),
        _ => None,
    };
    let status_code = refusal.status();
    let message = refusal.to_string();
    let reason = refusal.reason();
    to_json(&RefusalBody {
        success: false,
        status_code,
        message,
        reason,
        validation,
    })
}

pub fn refuse(refusal: &ApiError) -> Reply {
    let mut reply = json_bytes(body_of(refusal).into());
    *reply.status_mut() =
        StatusCode::from_u16(refusal.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let headers = reply.headers_mut();
    if let Some(seconds) = refusal.retry_after_seconds() {
        headers.insert(
            RETRY_AFTER,
            u64::try_from(seconds).unwrap_or(u64::MAX).into(),
        );
    }
    if let ApiError::WrongMethod(allowed) = refusal
        && let Ok(allowed) = HeaderValue::from_str(allowed)
    {
        headers.insert(ALLOW, allowed);
    }
    if refusal.status() == 401 {
        headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    reply
}

/// The bytes of a refusal, for a connection that never got as far as a request.
pub fn refuse_raw(refusal: &ApiError) -> Vec<u8> {
    let head = super::cors::allow_any_origin(refuse(refusal));
    let body = body_of(refusal);
    let mut text = format!(
        "HTTP/1.1 {}\r\nconnection: close\r\ncontent-length: {}\r\n",
        head.status(),
        body.len()
    );
    for (name, value) in head.headers() {
        text += &format!("{name}: {}\r\n", value.to_str().unwrap_or_default());
    }
    [text.as_bytes(), b"\r\n", &body].concat()
}
