//! Units, slots and their sites.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::http::call::Call;
use crate::http::error::ApiError;
use crate::http::{Answer, reply};
use crate::market::Market;
use crate::market::inventory::{Indexed, Slot, Unit};
use crate::market::sites::{Category, Ruling};
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::shape::{Field, ShapeError, body_text};

const MAX_BODY_BYTES: usize = 64 << 10;
const MAX_ITEMS_PER_PAGE: usize = 1_000;

/// Every write needs a token.
async fn writer_and_body(
    market: &Arc<Market>,
    call: &mut Call,
) -> Result<(Identity, Value), ApiError> {
    let uid = call.required_uid()?;
    let body = call.body(market, MAX_BODY_BYTES).await?;
    Ok((
        uid,
        json::parse(body_text(&body)?).map_err(ShapeError::not_json)?,
    ))
}

pub async fn create<K: Indexed>(market: &Arc<Market>, call: &mut Call) -> Answer {
    let (uid, body) = writer_and_body(market, call).await?;
    Ok(reply::json(
        &market.inventory.create::<K>(&body, uid).await?.view(),
    ))
}

pub async fn change<K: Indexed>(market: &Arc<Market>, call: &mut Call, id: &str) -> Answer {
    let (uid, body) = writer_and_body(market, call).await?;
    let item = market.inventory.change::<K>(id, body, uid).await?;
    Ok(reply::json(&BTreeMap::from([(K::NAME, item.view())])))
}

/// Those of the named owner, else the token's own, else everyone's.
pub async fn list<K: Indexed>(market: &Arc<Market>, call: &Call) -> Answer {
    let query = call.query();
    let owner = query
        .parsed("owner")?
        .or(query.parsed("identity")?)
        .or(call.uid);
    let limit = query
        .whole("limit")?
        .unwrap_or(usize::MAX)
        .min(MAX_ITEMS_PER_PAGE);
    let items = market
        .catalog
        .items::<K>(owner, query.whole("skip")?.unwrap_or(0), limit);
    call.written_reply(market, move || {
        reply::to_json(&Vec::from_iter(items.iter().map(|item| item.view())))
    })
    .await
}

pub fn unit(market: &Market, id: &str) -> Answer {
    Ok(reply::json(
        &json!({"unit": market.catalog.item::<Unit>(id)?.view()}),
    ))
}

pub fn slot(market: &Market, id: &str) -> Answer {
    let slot = market.catalog.item::<Slot>(id)?;
    let site = market.catalog.site_of(&slot);
    Ok(reply::json(
        &json!({"slot": slot.view(), "acceptedReferrers": site.accepted_referrers, "categories": site.categories}),
    ))
}

pub async fn verify_website(market: &Arc<Market>, call: &mut Call) -> Answer {
    let (uid, body) = writer_and_body(market, call).await?;
    let body = Field::root(&body);
    body.only_keys(&[
        "websiteUrl",
        "website",
        "publisher",
        "force",
        "blacklist",
        "incentivized",
        "add",
        "remove",
    ])?;
    let flag = |name| body.get(name).optional(Field::boolean);
    let categories = |name| {
        body.get(name)
            .optional(Category::parse_list)
            .map(Option::unwrap_or_default)
    };
    let ruling = Ruling {
        force: flag("force")?,
        blacklist: flag("blacklist")?,
        incentivized: flag("incentivized")?,
        add: categories("add")?,
        remove: categories("remove")?,
    };
    let site = body
        .get("websiteUrl")
        .optional(Field::parse)?
        .map_or_else(|| body.get("website").parse(), Ok)?;
    let publisher = body.get("publisher").optional(Field::parse)?.unwrap_or(uid);
    Ok(reply::json(
        &market
            .inventory
            .verify_site(uid, publisher, site, ruling)
            .await?,
    ))
}
