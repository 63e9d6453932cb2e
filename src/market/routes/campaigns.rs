//! The routes for campaigns, validators, and the ads for a slot.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use axum::extract::State;
use http::header::CACHE_CONTROL;
use schemars::JsonSchema;
use serde::Serialize;

use super::schemas::Offers;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::http::reply::{self, Reply};
use crate::http::{Answer, Call, Doc, Json, Query, WithoutTurn};
use crate::market::campaigns::{
    Balances, CampaignQuery, CampaignView, Status, ValidatorView, known_validators,
};
use crate::market::demand::{AdRequest, Ads, Asker};
use crate::market::parts::Parts;
use crate::model::visitor::MAX_HOST_BYTES;
use crate::model::word::MAX_WORDS;

const MAX_CAMPAIGNS_PER_PAGE: usize = 10_000;
const MAX_LANGUAGE_BYTES: usize = 35;
const MAX_LISTED_VALUES: usize = 32;
/// The text of `/tag.js`, which `.ci/minify` makes from the script that reports events and the tag that uses it.
const TAG: &str = include_str!("../tag.min.js");

/// What a campaign owes each earner, according to its last approved state.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CampaignBalances {
    balance_tree: Arc<Balances>,
}

pub async fn units_for_slot(
    State(market): State<Arc<Parts>>,
    WithoutTurn(call): WithoutTurn,
) -> Answer<Json<Offers>> {
    if call.directory().is_some() {
        return Err(Denied::Forbidden(
            "a closed network does not show prices: use /slots/{id}/ads",
        )
        .into());
    }
    offers(&market, &call, Asker::AdView).await
}

pub async fn tag() -> Reply {
    reply::for_any_page(reply::file(
        "text/javascript; charset=utf-8",
        TAG,
        "public, max-age=3600",
    ))
}

pub async fn ads(
    State(market): State<Arc<Parts>>,
    WithoutTurn(call): WithoutTurn,
) -> Answer<Json<Ads>> {
    let lower_case = |host: &str| {
        (host.len() <= MAX_HOST_BYTES).then(|| host.trim_end_matches('.').to_lowercase())
    };
    let host = call.query().read("host", "a hostname", lower_case)?;
    offers(&market, &call, Asker::Tag(host)).await
}

async fn offers<T>(market: &Parts, call: &Call, asker: Asker) -> Answer<Json<T>> {
    let (query, visitor) = (call.query(), call.visitor());
    // A keyword that no campaign could have is no reason to leave a page without ads.
    let keywords = query
        .all("keywords")
        .flat_map(|list| list.split(','))
        .filter_map(|word| word.parse().ok());
    let language = visitor.language();
    let is_language = language.len() <= MAX_LANGUAGE_BYTES
        && language
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    let question = AdRequest {
        slot: call.param("id").to_owned(),
        assets: listed(&query, "depositAsset")?,
        asker,
        keywords: keywords.take(MAX_WORDS).collect(),
        language: if is_language {
            language.to_owned()
        } else {
            String::new()
        },
    };
    let hold = |reply| call.hold(reply);
    let offers = market
        .demand
        .offers(question, visitor, call.party(), call.now(), hold)
        .await?;
    // The reply must not be cached, because prices depend on the visitor's address, which `Vary` cannot express.
    Ok(Json::written(offers).with_header(CACHE_CONTROL, "private, no-store"))
}

pub fn list_doc(summary: &'static str) -> Doc {
    Doc::new(summary)
        .lists(&["status", "depositAsset"])
        .flag("all")
        .texts(&["byCreator", "byEarner", "limitForPublisher"])
        .integers(&["skip", "limit"])
}

pub async fn list(State(market): State<Arc<Parts>>, call: Call) -> Answer<Json<Vec<CampaignView>>> {
    let query = call.query();
    let mut statuses = listed(&query, "status")?;
    if statuses.is_empty() {
        statuses = Status::LIVE.into();
    }
    let assets = listed(&query, "depositAsset")?;
    let creator = call.confined_to().or(query.parsed("byCreator")?);
    let earner = query.parsed("byEarner")?;
    let publisher = query.parsed("limitForPublisher")?;
    let skip = query.whole("skip")?.unwrap_or(0);
    let limit = query.whole("limit")?.unwrap_or(usize::MAX);
    let now = call.now();
    let gather = move || {
        let wanted = CampaignQuery {
            statuses: (!query.flag("all")).then_some(statuses),
            assets,
            creator,
            earner,
            allowance: market.demand.allowance_of(publisher, now),
            skip,
            limit: limit.min(MAX_CAMPAIGNS_PER_PAGE),
        };
        let found = wanted.run(&market.board, now);
        found.iter().map(|campaign| campaign.view(now)).collect()
    };
    call.gathered_json(gather).await
}

pub async fn balances(
    State(market): State<Arc<Parts>>,
    call: Call,
) -> Answer<Json<CampaignBalances>> {
    let campaign = market.board.find(call.param("id"))?;
    call.check_may_see(campaign.terms.channel.creator.identity)?;
    let balance_tree = Arc::clone(campaign.balances());
    call.large_json(CampaignBalances { balance_tree }).await
}

pub async fn validators(
    State(market): State<Arc<Parts>>,
    call: Call,
) -> Answer<Json<Vec<ValidatorView>>> {
    let now = call.now();
    call.gathered_json(move || known_validators(&market.validators, &market.board, now))
        .await
}

/// Parses the values of a query parameter that may be repeated, and may hold several values separated by commas.
fn listed<T: FromStr<Err: Display>>(query: &Query, name: &str) -> Result<Vec<T>, ApiError> {
    let texts: Vec<&str> = query
        .all(name)
        .flat_map(|list| list.split(','))
        .filter(|text| !text.is_empty())
        .collect();
    if texts.len() > MAX_LISTED_VALUES {
        return Err(Query::error(
            name,
            format_args!("must have at most {MAX_LISTED_VALUES} values"),
        ));
    }
    let parse = |text: &str| text.trim().parse();
    let values: Result<_, T::Err> = texts.into_iter().map(parse).collect();
    values.map_err(|problem| Query::error(name, problem))
}
