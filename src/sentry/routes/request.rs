//! Helpers for reading the parts of a request that several of the sentry's routes have in common.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use jiff::tz::TimeZone;
use schemars::json_schema;

use crate::accounts::Directory;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Doc, Query};
use crate::model::account::OPERATOR;
use crate::model::commissions::Commissions;
use crate::model::identity::Identity;
use crate::model::money::Rate;
use crate::model::time::{UnixMs, parse_time_zone};
use crate::sentry::channels::LiveChannel;
use crate::sentry::parts::Parts;

/// The size limit on a request body from an ordinary caller.
pub const SMALL_BODY_BYTES: usize = 128 << 10;
/// The size limit on a request body from a caller who may send in bulk.
pub const LARGE_BODY_BYTES: usize = 16 << 20;

/// The first argument of a handler.
pub type WithParts = State<Arc<Parts>>;

/// The channel that the path's `{id}` names. A closed network gives it only to those who oversee it.
pub async fn channel_of(sentry: &Parts, call: &Call) -> Result<Arc<LiveChannel>, ApiError> {
    let channel = channel_for_anyone(sentry, call).await?;
    if call
        .confined_to()
        .is_some_and(|uid| !channel.is_overseen_by(uid, &sentry.frontend.admins))
    {
        return Err(Denied::Forbidden("this campaign is not yours").into());
    }
    Ok(channel)
}

/// Works like [`channel_of`], but only for the channel's creator and admins. Anyone else gets `refusal`.
pub async fn managed_channel(
    sentry: &Parts,
    call: &Call,
    refusal: Denied,
) -> Result<Arc<LiveChannel>, ApiError> {
    let channel = channel_of(sentry, call).await?;
    if !channel.is_managed_by(call.required_uid()?, &sentry.frontend.admins) {
        return Err(refusal.into());
    }
    Ok(channel)
}

/// Works like [`channel_of`], and also gives the channel to a publisher. The route must show a publisher only its own
/// figures.
pub async fn channel_for_earners(
    sentry: &Parts,
    call: &Call,
) -> Result<Arc<LiveChannel>, ApiError> {
    match commission_of_caller(call) {
        Some(_) => channel_for_anyone(sentry, call).await,
        None => channel_of(sentry, call).await,
    }
}

/// The channel that the path's `{id}` names, for a route that shows nothing of it.
pub async fn channel_for_anyone(sentry: &Parts, call: &Call) -> Result<Arc<LiveChannel>, ApiError> {
    sentry.channels.find(call.param("id")).await
}

/// Returns the commission to take off the caller's figures, if the caller is a closed network's publisher.
pub fn commission_of_caller(call: &Call) -> Option<Rate> {
    call.directory()?.commission_of(call.uid()?)
}

/// Works like [`commission_of_caller`], and also has the rates that statements have taken.
pub async fn commissions_of_caller(sentry: &Parts, call: &Call) -> Answer<Option<Commissions>> {
    let (Some(present), Some(statements)) = (commission_of_caller(call), &sentry.statements) else {
        return Ok(None);
    };
    let own = statements.extracts.of(call.required_uid()?).await?;
    Ok(Some(Commissions::new(&own, present)))
}

/// Parses the `start` and `end` parameters. Without `start`, the range begins `length` before `end`, or before `now` if
/// there is no `end` either.
pub fn time_range(
    query: &Query,
    zone: &TimeZone,
    length: Duration,
    now: UnixMs,
) -> Result<Range<UnixMs>, ApiError> {
    let time = |name| {
        query.read(name, "milliseconds or an ISO 8601 time", |text| {
            parse_time(text, zone)
        })
    };
    let end = time("end")?;
    let start = time("start")?.unwrap_or(end.unwrap_or(now) - length);
    Ok(start..end.unwrap_or(UnixMs::MAX))
}

/// Describes the parameters of [`time_range`].
pub fn with_time_range(doc: Doc) -> Doc {
    let iso = json_schema!({"type": "string", "format": "date-time"});
    let time = json_schema!({"anyOf": [{"type": "integer"}, iso]});
    doc.query(&["start", "end"], &time)
}

/// The zone in which days begin unless a request says otherwise: a closed network's, or UTC.
pub fn usual_zone(call: &Call) -> TimeZone {
    call.directory().map_or(TimeZone::UTC, |directory| {
        directory.settings.timezone.zone.clone()
    })
}

/// The zone that `timezone` names, or else the usual one.
pub fn time_zone(call: &Call) -> Result<TimeZone, ApiError> {
    // A plus sign that was not escaped arrives as a space.
    let parse = |text: &str| parse_time_zone(&text.replace(' ', "+"));
    let zone = call.query().read(
        "timezone",
        "an IANA name or an offset such as +02:00",
        parse,
    )?;
    Ok(zone.unwrap_or_else(|| usual_zone(call)))
}

fn parse_time(text: &str, zone: &TimeZone) -> Option<UnixMs> {
    if let Ok(millis) = text.parse() {
        return Some(UnixMs(millis));
    }
    // After a `T`, a space can only be an offset's plus sign that was not escaped.
    if text.contains('T')
        && let Some(time) = UnixMs::from_iso(&text.replace(' ', "+"), zone)
    {
        return Some(time);
    }
    UnixMs::from_iso(text, zone)
}

/// The time after which listed channels must be valid: `validUntil`, in seconds, or else now.
pub fn valid_after(call: &Call) -> Answer<UnixMs> {
    let seconds = call.query().whole("validUntil")?;
    Ok(seconds.map_or(call.now(), UnixMs::from_seconds))
}

/// Returns the directory, for a route that only a closed network has.
pub fn directory_of(call: &Call) -> Answer<&Arc<Directory>> {
    call.directory().ok_or(ApiError::NoRoute)
}

/// Returns the identity that the path's `{account}` names, which is an id or `operator`.
pub fn account_in_path(call: &Call) -> Answer<Identity> {
    match call.param("account") {
        OPERATOR => Ok(directory_of(call)?.operator),
        id => id.parse().map_err(|_| ApiError::NotFound("account")),
    }
}
