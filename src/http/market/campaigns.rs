//! Campaigns, validators, and the ads for a slot.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use http::HeaderValue;
use http::header::CACHE_CONTROL;

use crate::http::call::Call;
use crate::http::error::ApiError;
use crate::http::query::Query;
use crate::http::{Answer, reply};
use crate::market::Market;
use crate::market::campaigns::{CampaignQuery, Status, known_validators};

const MAX_CAMPAIGNS_PER_PAGE: usize = 10_000;
const MAX_LISTED_VALUES: usize = 32;

pub async fn units_for_slot(market: &Arc<Market>, call: &Call, slot: &str) -> Answer {
    let assets = listed(&call.query(), "depositAsset")?;
    let visitor = call.visitor(&market.config, &market.frontend.geo);
    let mut reply = reply::json_bytes(
        market
            .demand
            .offers(
                slot,
                assets,
                visitor,
                market.frontend.clock.now(),
                call.holder(),
            )
            .await?,
    );
    // Prices depend on the visitor's address, which no `Vary` can name.
    reply
        .headers_mut()
        .insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    Ok(reply)
}

pub async fn list(market: &Arc<Market>, call: &Call) -> Answer {
    let query = call.query();
    let statuses = Some(listed(&query, "status")?)
        .filter(|named| !named.is_empty())
        .unwrap_or(Status::LIVE.into());
    let wanted = CampaignQuery {
        statuses: (!query.flag("all")).then_some(statuses),
        assets: listed(&query, "depositAsset")?,
        creator: query.parsed("byCreator")?,
        earner: query.parsed("byEarner")?,
        allowance: query.parsed("limitForPublisher")?.map(|publisher| {
            market
                .demand
                .allowance_of(publisher, market.frontend.clock.now())
        }),
        skip: query.whole("skip")?.unwrap_or(0),
        limit: query
            .whole("limit")?
            .unwrap_or(usize::MAX)
            .min(MAX_CAMPAIGNS_PER_PAGE),
    };
    let write = |market: &Market, wanted: CampaignQuery| {
        let now = market.frontend.clock.now();
        reply::to_json(&Vec::from_iter(
            wanted
                .run(&market.board, now)
                .iter()
                .map(|campaign| campaign.view(now)),
        ))
    };
    let own = Arc::clone(market);
    call.written_reply(market, move || write(&own, wanted))
        .await
}

pub async fn balances(market: &Arc<Market>, call: &Call, id: &str) -> Answer {
    let campaign = market.board.find(id)?;
    call.written_reply(market, move || {
        reply::to_json(&BTreeMap::from([("balanceTree", campaign.balances())]))
    })
    .await
}

pub async fn validators(market: &Arc<Market>, call: &Call) -> Answer {
    let own = Arc::clone(market);
    call.written_reply(market, move || {
        reply::to_json(&known_validators(
            &own.validators,
            &own.board,
            own.frontend.clock.now(),
        ))
    })
    .await
}

/// The values of a parameter that may repeat, or hold several with commas between.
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
    texts
        .into_iter()
        .map(|text| {
            text.trim()
                .parse()
                .map_err(|problem| Query::error(name, problem))
        })
        .collect()
}
