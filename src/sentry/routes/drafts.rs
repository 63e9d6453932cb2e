//! Drafting a channel, its successor or a change to its rules, for a page to send to both validators. Nothing is stored.

use std::num::NonZeroU8;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use indexmap::IndexSet;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;

use super::request::{SMALL_BODY_BYTES, WithParts, managed_channel, usual_zone};
use super::schemas::{Filters, NewChannel};
use crate::auth::Denied;
use crate::campaign::ad::{Ad, parse_scale};
use crate::campaign::controls::{
    Controls, CountryCodes, RuleChange, countries_warning, parse_country,
};
use crate::campaign::draft::Draft;
use crate::campaign::hosts::{Host, Hosts};
use crate::campaign::level::Level;
use crate::campaign::offer::Offer;
use crate::campaign::prices::Prices;
use crate::campaign::renewal::Renewal;
use crate::campaign::sites::Sites;
use crate::campaign::wishes::{Wishes, parse_start};
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json};
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::reply::Description;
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
    description: Description,
    warnings: Vec<String>,
}

/// A channel's pricing rules after a change. An `UPDATE_TARGETING` event puts them in force.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DraftedRules {
    targeting_rules: Vec<Value>,
    /// Why the new countries or sites may not work as their writer expects.
    warnings: Vec<String>,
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
    let draft = call.compute(draft).await??;
    let filters = (draft.filters != Level::Off).then(|| draft.filters.document());
    checked(&sentry, &call, draft.offer, filters, draft.warnings).await
}

/// Drafts the successor of the channel in the path, with that one's present rules and filters.
pub async fn renewal(State(sentry): WithParts, call: Call) -> Answer<Json<DraftedChannel>> {
    let live = managed_channel(
        &sentry,
        &call,
        Denied::Forbidden("only its creator or an admin may renew a campaign"),
    )
    .await?;
    let body = call.json_body(SMALL_BODY_BYTES).await?;
    let body = Field::root(&body);
    body.only_keys(&["budget", "days", "cpm", "cpc", "cpa"])?;
    let renewal = Renewal {
        budget: body.get("budget").optional(Field::parse)?,
        days: body.get("days").optional(|field| days_from(0, field))?,
        prices: prices(&body)?,
    };
    let (first, rules, limits) = (&live.terms, live.pricing_rules(), &sentry.public_limits);
    let asset = limits.assets.get(first.deposit_asset.identity);
    let nonce = getrandom::u64().map_err(|_| ApiError::Overloaded)?;
    let offer = renewal.draft(
        first,
        &rules,
        &asset,
        limits.ethereum_core_addr,
        call.now(),
        nonce,
    )?;
    let warnings = renewal.warnings(first, &offer.channel);
    let filters = json::parse_trusted(&sentry.filters.json(&live.filters).await?)
        .map_err(ShapeError::not_json)?;
    checked(
        &sentry,
        &call,
        offer,
        Some(filters),
        IndexSet::from_iter(warnings),
    )
    .await
}

/// Answers with a draft, if this sentry would register it.
async fn checked(
    sentry: &Parts,
    call: &Call,
    offer: Offer,
    filters: Option<Value>,
    mut warnings: IndexSet<String>,
) -> Answer<Json<DraftedChannel>> {
    warnings.extend(
        sentry
            .channels
            .validate(offer.body.clone().into(), call.uid())
            .await?,
    );
    let drafted = DraftedChannel {
        description: sentry
            .summaries
            .describe(&offer.channel, &Controls::of(offer.channel.rules())),
        channel: RawValue::from_string(offer.body).map_err(ShapeError::not_json)?,
        filters,
        warnings: Vec::from_iter(warnings),
    };
    call.large_json(drafted).await
}

pub async fn rules(State(sentry): WithParts, call: Call) -> Answer<Json<DraftedRules>> {
    let body = call.body(SMALL_BODY_BYTES).await?;
    let draft = move || {
        let body = json::parse(body_text(&body)?).map_err(ShapeError::not_json)?;
        changed_rules(&Field::root(&body), &sentry)
    };
    call.large_json(call.compute(draft).await??).await
}

fn wishes(body: &Field<'_>, caller: Option<Identity>, zone: &TimeZone) -> Shaped<Wishes> {
    let creator = body.get("creator");
    let unknown = || creator.error("is required without a token");
    let start = |field: &Field<'_>| field.read(|text| parse_start(text, zone));
    let days = |field: &Field<'_>| days_from(1, field);
    let level = |field: &Field<'_>| field.choice(&Level::NAMED);
    Ok(Wishes {
        title: body.get("title").text()?.to_owned(),
        creator: creator
            .optional(Field::parse)?
            .or(caller)
            .ok_or_else(unknown)?,
        budget: body.get("budget").parse()?,
        prices: prices(body)?,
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

fn prices(body: &Field<'_>) -> Shaped<Prices> {
    Ok(Prices {
        cpm: body.get("cpm").optional(Field::parse)?,
        cpc: body.get("cpc").optional(Field::parse)?,
        cpa: body.get("cpa").optional(Field::parse)?,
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

fn days_from(least: u32, field: &Field<'_>) -> Shaped<u32> {
    match u32::try_from(field.whole()?) {
        Ok(days) if (least..365).contains(&days) => Ok(days),
        _ => Err(field.error(format_args!("must be from {least} to 364"))),
    }
}

fn frequency(field: &Field<'_>) -> Shaped<Duration> {
    let time = field.whole()?.try_into().map(Duration::from_millis).ok();
    time.filter(|time| *time <= MAX_TIMEFRAME)
        .ok_or_else(|| field.error("must be from 0 to 366 days, in milliseconds"))
}

fn changed_rules(body: &Field<'_>, sentry: &Parts) -> Shaped<DraftedRules> {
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
    let targeting_rules = change.applied_to(&rules);
    let mut warnings = Vec::new();
    if change.sites.is_some() || change.not_sites.is_some() {
        warnings = Controls::of(&targeting_rules).sites.warnings();
    }
    // Only a closed network's rules are sure to be for this sentry.
    if let Some(url) = sentry.frontend.network_url()
        && change
            .countries
            .is_some_and(|countries| !countries.is_empty())
    {
        warnings.extend(countries_warning(url, &sentry.public_limits));
    }
    Ok(DraftedRules {
        targeting_rules,
        warnings,
    })
}

fn countries(list: &Field<'_>) -> Shaped<Vec<String>> {
    Ok(CountryCodes::join(
        &list.list(|name| name.read(parse_country))?,
    ))
}

fn site(field: &Field<'_>) -> Shaped<Hostname> {
    field.read(Hostname::parse_whole_site)
}
