//! Drafting a channel, or a change to its rules, for a page to send to both validators. Nothing is stored.

use std::num::NonZeroU8;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;

use super::request::{SMALL_BODY_BYTES, WithParts, usual_zone};
use super::schemas::{Filters, NewChannel};
use crate::campaign::ad::{Ad, parse_scale};
use crate::campaign::controls::{CountryCodes, RuleChange, parse_country};
use crate::campaign::draft::Draft;
use crate::campaign::hosts::{Host, Hosts};
use crate::campaign::level::Level;
use crate::campaign::prices::Prices;
use crate::campaign::sites::Sites;
use crate::campaign::wishes::{Wishes, parse_start};
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json};
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::rule::MAX_TIMEFRAME;
use crate::model::shape::{Field, ShapeError, Shaped, body_text};
use crate::model::site::Hostname;
use crate::sentry::parts::Parts;

const WISH_KEYS: [&str; 19] = [
    "title",
    "creator",
    "budget",
    "cpm",
    "cpc",
    "cpa",
    "days",
    "start",
    "claimDays",
    "countries",
    "sites",
    "notSites",
    "frequencyMs",
    "filters",
    "pixel",
    "fees",
    "asset",
    "ads",
    "validators",
];

/// A channel that is ready for `POST /channel` on each of its validators.
#[derive(Serialize, JsonSchema)]
pub struct DraftedChannel {
    #[schemars(with = "NewChannel")]
    channel: Box<RawValue>,
    /// The document to `PUT` as the channel's filters on each validator. Null if the channel needs none.
    #[schemars(with = "Option<Filters>")]
    filters: Option<Value>,
    warnings: Vec<String>,
}

/// A channel's pricing rules after a change. An `UPDATE_TARGETING` event puts them in force.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DraftedRules {
    targeting_rules: Vec<Value>,
}

pub async fn channel(State(sentry): WithParts, call: Call) -> Answer<Json<DraftedChannel>> {
    let body = call.body(SMALL_BODY_BYTES).await?;
    let nonce = getrandom::u64().map_err(|_| ApiError::Overloaded)?;
    let (parts, caller, now) = (Arc::clone(&sentry), call.uid(), call.now());
    let zone = usual_zone(&call);
    let draft = move || {
        let body = json::parse(body_text(&body)?).map_err(ShapeError::not_json)?;
        let body = Field::root(&body);
        body.only_keys(&WISH_KEYS)?;
        let validators = body.get("validators");
        // Three are enough to be refused as too many.
        let entries = validators.items()?.take(3);
        let hosts = Shaped::<Vec<_>>::from_iter(entries.map(|entry| host(&entry, &parts)))?;
        if let [first, second] = &hosts[..]
            && first.id.identity == second.id.identity
        {
            let problem = "names one validator twice: any but this sentry needs its id and its cfg";
            return Err(ShapeError::new("validators", problem));
        }
        Draft::new(
            &wishes(&body, caller, &zone)?,
            &Hosts::new(&hosts)?,
            now,
            nonce,
        )
    };
    let mut draft = call.compute(draft).await??;
    let body = draft.offer.body;
    let validation = sentry.channels.validate(body.clone().into(), caller);
    draft.warnings.extend(validation.await?);
    Ok(Json::new(&DraftedChannel {
        channel: RawValue::from_string(body).map_err(ShapeError::not_json)?,
        filters: (draft.filters != Level::Off).then(|| draft.filters.document()),
        warnings: Vec::from_iter(draft.warnings),
    }))
}

pub async fn rules(call: Call) -> Answer<Json<DraftedRules>> {
    let body = call.body(SMALL_BODY_BYTES).await?;
    let draft = move || {
        let body = json::parse(body_text(&body)?).map_err(ShapeError::not_json)?;
        changed_rules(&Field::root(&body))
    };
    let targeting_rules = call.compute(draft).await??;
    call.large_json(DraftedRules { targeting_rules }).await
}

fn wishes(body: &Field<'_>, caller: Option<Identity>, zone: &TimeZone) -> Shaped<Wishes> {
    let creator = body.get("creator");
    let unknown = || creator.error("is required without a token");
    let start = |field: &Field<'_>| field.read(|text| parse_start(text, zone));
    let level = |field: &Field<'_>| field.choice(&Level::NAMED);
    Ok(Wishes {
        title: body.get("title").text()?.to_owned(),
        creator: creator
            .optional(Field::parse)?
            .or(caller)
            .ok_or_else(unknown)?,
        budget: body.get("budget").parse()?,
        prices: Prices {
            cpm: body.get("cpm").optional(Field::parse)?,
            cpc: body.get("cpc").optional(Field::parse)?,
            cpa: body.get("cpa").optional(Field::parse)?,
        },
        days: body.get("days").optional(days)?,
        start: body.get("start").optional(start)?,
        claim_days: body.get("claimDays").optional(days)?,
        countries: body
            .get("countries")
            .optional(countries)?
            .unwrap_or_default(),
        sites: Sites {
            only: list_or_empty(&body.get("sites"), site)?,
            never: list_or_empty(&body.get("notSites"), site)?,
        },
        frequency: body.get("frequencyMs").optional(frequency)?,
        filters: body.get("filters").optional(level)?,
        pixel: body.get("pixel").optional(Field::boolean)? == Some(true),
        fees: list_or_empty(&body.get("fees"), Field::parse)?,
        asset: body.get("asset").optional(Field::parse)?,
        ads: list_or_empty(&body.get("ads"), ad)?,
    })
}

/// Reads a list, which is empty if the field is absent or null.
fn list_or_empty<'a, T>(field: &Field<'a>, read: fn(&Field<'a>) -> Shaped<T>) -> Shaped<Vec<T>> {
    Ok(field.optional(|list| list.list(read))?.unwrap_or_default())
}

/// Reads one of the validators. The sentry calls no URL that a request names, so the request itself must describe any
/// validator but this one.
fn host(entry: &Field<'_>, sentry: &Parts) -> Shaped<Host> {
    entry.only_keys(&["url", "id", "cfg", "isAdex"])?;
    let own_id = &sentry.frontend.identity;
    let id = entry.get("id").optional(Field::parse)?;
    let mut host = Host {
        id: id.unwrap_or_else(|| own_id.clone()),
        url: match sentry.frontend.network_url() {
            Some(url) => url.clone(),
            None => entry.get("url").parse()?,
        },
        limits: sentry.public_limits.clone(),
        is_adex: entry.get("isAdex").optional(Field::boolean)? == Some(true),
    };
    if host.id.identity != own_id.identity {
        let cfg = entry.get("cfg");
        host.limits = reply_in(&cfg, "GET /cfg")?;
        // Without this, a part of the reply would be read as a least fee of 0.
        cfg.get("MINIMAL_FEE").value()?;
    }
    Ok(host)
}

fn ad(entry: &Field<'_>) -> Shaped<Ad> {
    entry.only_keys(&["image", "scale", "link"])?;
    let image = reply_in(&entry.get("image"), "POST /media")?;
    let link = entry.get("link").parse()?;
    let field = entry.get("scale");
    let read = |field: &Field<'_>| {
        parse_scale(&field.text_or_number()?).map_err(|problem| field.error(problem))
    };
    let scale = field.optional(read)?.unwrap_or(NonZeroU8::MIN);
    Ad::new(image, scale, link).map_err(|problem| field.error(problem))
}

/// Reads a field that holds another route's reply.
fn reply_in<T: DeserializeOwned>(field: &Field<'_>, route: &str) -> Shaped<T> {
    T::deserialize(field.value()?)
        .map_err(|_| field.error(format_args!("must be the whole reply of {route}")))
}

fn days(field: &Field<'_>) -> Shaped<u32> {
    match field.whole()? {
        days @ 1..365 => Ok(days as u32),
        _ => Err(field.error("must be from 1 to 364")),
    }
}

fn frequency(field: &Field<'_>) -> Shaped<Duration> {
    let time = field.whole()?.try_into().map(Duration::from_millis).ok();
    time.filter(|time| *time <= MAX_TIMEFRAME)
        .ok_or_else(|| field.error("must be from 0 to 366 days, in milliseconds"))
}

fn changed_rules(body: &Field<'_>) -> Shaped<Vec<Value>> {
    body.only_keys(&["targetingRules", "paused", "countries", "sites", "notSites"])?;
    let rules = body.get("targetingRules");
    let rules = rules.list(|rule| rule.value().cloned())?;
    let change = RuleChange {
        is_paused: body.get("paused").optional(Field::boolean)?,
        countries: body.get("countries").optional(countries)?,
        sites: body.get("sites").optional(|list| list.list(site))?,
        not_sites: body.get("notSites").optional(|list| list.list(site))?,
        other_rules: None,
    };
    Ok(change.applied_to(&rules))
}

fn countries(list: &Field<'_>) -> Shaped<Vec<String>> {
    Ok(CountryCodes::join(
        &list.list(|name| name.read(parse_country))?,
    ))
}

fn site(field: &Field<'_>) -> Shaped<Hostname> {
    field.read(Hostname::parse_whole_site)
}
