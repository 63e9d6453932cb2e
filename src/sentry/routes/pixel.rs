//! The tracking pixel, which submits an event as a request for an image. It is for email, video players and other ad
//! servers.

use axum::extract::State;
use http::Method;
use serde_json::{Map, json};

use super::request::{WithParts, channel_for_anyone};
use crate::http::error::ApiError;
use crate::http::reply::{file, for_any_page};
use crate::http::{Answer, Call, WithoutTurn};
use crate::model::event_type::is_control_type;
use crate::model::party::Party;
use crate::sentry::intake::EventRequest;
use crate::sentry::parts::Parts;

/// One transparent pixel.
const GIF: &[u8] = b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\xff\xff\xff!\xf9\x04\x01\0\0\0\0,\0\0\0\0\x01\0\x01\0\0\x02\x02D\x01\0;";
const FIELDS: [&str; 5] = ["type", "publisher", "adUnit", "adSlot", "ref"];
const NOT_TAKEN: &str = "pixel_not_allowed";

/// Submits the event in the query string, and returns the same image whatever its outcome, except on a server error.
pub async fn pixel(State(sentry): WithParts, WithoutTurn(call): WithoutTurn) -> Answer {
    match submit(&sentry, &call).await {
        Err(error) if error.status() >= 500 => Err(error),
        _ => Ok(for_any_page(file("image/gif", GIF, "no-store"))),
    }
}

async fn submit(sentry: &Parts, call: &Call) -> Result<(), ApiError> {
    let mut visitor = call.visitor();
    visitor.uid = None;
    visitor.wants_pixel = true;
    if call.method() == Method::HEAD || visitor.hints.is_prefetch {
        return Ok(());
    }
    let channel = channel_for_anyone(sentry, call).await?;
    let query = call.query();
    // Control events are refused, because anyone may close a channel that has ended and loading an image must not.
    let is_control = query.text("type").is_some_and(is_control_type);
    if !channel.terms.spec.takes_pixel || is_control {
        let publisher = query.text("publisher").and_then(|text| text.parse().ok());
        sentry
            .outcomes
            .count_unread(&channel, call.now(), NOT_TAKEN, publisher);
        return Ok(());
    }
    let mut event = Map::new();
    for name in FIELDS {
        if let Some(value) = query.text(name) {
            event.insert(name.to_owned(), value.into());
        }
    }
    let body = json!({"events": [event]}).to_string().into();
    let request = EventRequest {
        channel: &channel,
        body: &body,
        visitor: &visitor,
        party: Party::Stranger(visitor.address.key),
        sends_in_bulk: false,
        key: None,
    };
    let queued = sentry.intake.submit(&request).await?;
    queued.durable().await?;
    Ok(())
}
