//! The routes for reporting conversions, and for their keys.

use axum::extract::State;
use http::Method;
use http::header::CACHE_CONTROL;

use super::request::{WithParts, channel_for_anyone, managed_channel};
use crate::auth::Denied;
use crate::http::Callers::Anyone;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Doc, Json, Query};
use crate::model::asset::Units;
use crate::model::json;
use crate::model::reply::{Converted, Postback};
use crate::model::shape::{Field, ShapeError, body_text};
use crate::sentry::conversions::Sale;

const PARAMETERS: [&str; 3] = ["clickid", "key", "value"];
const MAX_BODY_BYTES: usize = 64 << 10;
const NOT_A_MANAGER: Denied =
    Denied::Forbidden("only the creator and admins may have the key for conversions");

pub fn report_doc() -> Doc {
    Doc::new("Report a sale, as the advertiser's server")
        .texts(&PARAMETERS)
        .open_to(Anyone)
}

pub async fn report(State(sentry): WithParts, call: Call) -> Answer<Json<Converted>> {
    // A link checker's request must not pay anyone.
    if call.method() == Method::HEAD {
        return Err(ApiError::WrongMethod("GET, POST".into()));
    }
    let channel = channel_for_anyone(&sentry, &call).await?;
    let query = parameters(&call).await?;
    let key = query.text("key").ok_or(Denied::Unauthorized(
        "no key was given in the query, or in a body that is URL-encoded or JSON",
    ))?;
    sentry.postback_keys.check(&channel, key).await?;
    let asset = sentry
        .public_limits
        .assets
        .get(channel.terms.deposit_asset.identity);
    let value: Option<Units> = query.parsed("value")?;
    // A shop's arithmetic can give a sum such as 49.900000000000006.
    let worth = value.map(|value| value.rounded_down(&asset)).transpose();
    let sale = Sale {
        click: query
            .parsed("clickid")?
            .ok_or_else(|| Query::error("clickid", "is required"))?,
        worth: worth
            .map_err(|problem| Query::error("value", problem))?
            .unwrap_or_default(),
    };
    let recorded = sentry.conversions.record(&channel, sale).await?;
    Ok(Json::new(&Converted {
        success: true,
        recorded,
    })
    .with_header(CACHE_CONTROL, "no-store"))
}

pub async fn key(State(sentry): WithParts, call: Call) -> Answer<Json<Postback>> {
    let channel = managed_channel(&sentry, &call, NOT_A_MANAGER).await?;
    let postback = sentry.postback_keys.current(&channel).await?;
    Ok(Json::new(&postback).with_header(CACHE_CONTROL, "no-store"))
}

pub async fn replace_key(State(sentry): WithParts, call: Call) -> Answer<Json<Postback>> {
    let channel = managed_channel(&sentry, &call, NOT_A_MANAGER).await?;
    Ok(Json::new(&sentry.postback_keys.replace(&channel).await?))
}

/// Returns the query's parameters. A POST may also have them in its body, as a form or as JSON, and those come second.
async fn parameters(call: &Call) -> Answer<Query> {
    let mut query = call.query();
    if call.method() != Method::POST {
        return Ok(query);
    }
    let body = call.body(MAX_BODY_BYTES).await?;
    // The body may be a shop's whole order, in any format.
    let text = body_text(&body).unwrap_or_default().trim();
    let is_json = text.starts_with('{');
    let form = Query::parse(if is_json { "" } else { text });
    let object = json::parse(if is_json { text } else { "{}" }).map_err(ShapeError::not_json)?;
    for name in PARAMETERS {
        if query.text(name).is_some() {
            continue;
        }
        let field = Field::root(&object)
            .get(name)
            .optional(Field::text_or_number)?;
        if let Some(value) = field.as_deref().or(form.text(name)) {
            query.add(name, value);
        }
    }
    Ok(query)
}
