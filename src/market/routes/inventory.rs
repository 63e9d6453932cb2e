//! The routes for units, slots and their sites.

use std::sync::Arc;

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use crate::formats::slot_tag;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Doc, Json, Success, WithoutTurn};
use crate::market::inventory::{Indexed, ItemView, Slot, Unit, given_sites};
use crate::market::parts::Parts;
use crate::market::sites::{Category, Ruling, SiteProof};
use crate::model::blocks::{BlocksChange, BlocksReply};
use crate::model::identity::Identity;
use crate::model::shape::{Field, Shaped};

const MAX_BODY_BYTES: usize = 64 << 10;
const MAX_ITEMS_PER_PAGE: usize = 1_000;
const CLAIM_KEYS: [&str; 8] = [
    "websiteUrl",
    "website",
    "publisher",
    "force",
    "blacklist",
    "incentivized",
    "add",
    "remove",
];

type WithParts = State<Arc<Parts>>;

/// One unit.
#[derive(Serialize, JsonSchema)]
pub struct OneUnit {
    unit: ItemView<Unit>,
}

/// One slot.
#[derive(Serialize, JsonSchema)]
pub struct OneSlot {
    slot: ItemView<Slot>,
}

/// A slot, with the accepted referrers and the categories of its site.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SlotWithSite {
    slot: ItemView<Slot>,
    accepted_referrers: Vec<String>,
    categories: Vec<String>,
}

/// The HTML that shows a slot's ad on a page.
#[derive(Serialize, JsonSchema)]
pub struct SlotTag {
    tag: String,
}

pub async fn create<K: Indexed>(State(market): WithParts, call: Call) -> Answer<Json<ItemView<K>>> {
    let (uid, body) = writer_and_body(&call).await?;
    let item = market
        .inventory
        .create::<K>(&body, uid, call.party())
        .await?;
    Ok(Json::new(&item.view()))
}

pub async fn change_unit(State(market): WithParts, call: Call) -> Answer<Json<OneUnit>> {
    let (uid, body) = writer_and_body(&call).await?;
    let unit = market.inventory.change(call.param("id"), body, uid).await?;
    Ok(Json::new(&OneUnit { unit: unit.view() }))
}

pub async fn change_slot(State(market): WithParts, call: Call) -> Answer<Json<OneSlot>> {
    let (uid, body) = writer_and_body(&call).await?;
    let slot = market.inventory.change(call.param("id"), body, uid).await?;
    Ok(Json::new(&OneSlot { slot: slot.view() }))
}

pub async fn delete<K: Indexed>(State(market): WithParts, call: Call) -> Answer<Json<Success>> {
    let uid = call.required_uid()?;
    market.inventory.delete::<K>(call.param("id"), uid).await?;
    Ok(Json::success())
}

pub async fn delete_site(State(market): WithParts, call: Call) -> Answer<Json<Success>> {
    let uid = call.required_uid()?;
    market
        .inventory
        .delete_site(call.param("hostname"), uid)
        .await?;
    Ok(Json::success())
}

pub fn list_doc(summary: &'static str) -> Doc {
    Doc::new(summary)
        .texts(&["owner", "identity"])
        .integers(&["skip", "limit"])
}

/// Lists the items of the owner that the query names. If it names none, lists the caller's items, or everyone's if the
/// caller has no token.
pub async fn list<K: Indexed>(
    State(market): WithParts,
    call: Call,
) -> Answer<Json<Vec<ItemView<K>>>> {
    let query = call.query();
    let named = query.parsed("owner")?.or(query.parsed("identity")?);
    let named = call.confined_to().or(named);
    let limit = query.whole("limit")?.unwrap_or(usize::MAX);
    let skip = query.whole("skip")?.unwrap_or(0);
    let items =
        market
            .catalog
            .items::<K>(named.or(call.uid()), skip, limit.min(MAX_ITEMS_PER_PAGE));
    call.gathered_json(move || items.iter().map(|item| item.view()).collect())
        .await
}

pub async fn unit(
    State(market): WithParts,
    WithoutTurn(call): WithoutTurn,
) -> Answer<Json<OneUnit>> {
    let unit = market.catalog.item(call.param("id"))?;
    call.check_may_see(unit.owner.identity)?;
    Ok(Json::new(&OneUnit { unit: unit.view() }))
}

pub async fn slot(
    State(market): WithParts,
    WithoutTurn(call): WithoutTurn,
) -> Answer<Json<SlotWithSite>> {
    let slot = market.catalog.item(call.param("id"))?;
    call.check_may_see(slot.owner.identity)?;
    let mut site = market.catalog.site_of(&slot);
    if let Some((directory, hostname)) = call.directory().zip(site.hostname) {
        site.accepted_referrers = given_sites::referrers(directory, slot.owner.identity, &hostname);
    }
    Ok(Json::new(&SlotWithSite {
        slot: slot.view(),
        accepted_referrers: site.accepted_referrers,
        categories: site.categories,
    }))
}

pub async fn tag(State(market): WithParts, call: Call) -> Answer<Json<SlotTag>> {
    let slot = market.catalog.item::<Slot>(call.param("id"))?;
    call.check_may_see(slot.owner.identity)?;
    let root = market
        .frontend
        .network_url()
        .ok_or(ApiError::NoRoute)?
        .of_market();
    let tag = slot_tag::line(&root, &slot.ipfs, &slot.fixed.format);
    Ok(Json::new(&SlotTag { tag }))
}

pub async fn blocks(State(market): WithParts, call: Call) -> Answer<Json<BlocksReply>> {
    Ok(Json::new(
        &market
            .blocking
            .read(call.param("id"), call.required_uid()?)
            .await?,
    ))
}

pub async fn change_blocks(State(market): WithParts, call: Call) -> Answer<Json<BlocksReply>> {
    let (uid, body) = writer_and_body(&call).await?;
    let change = BlocksChange::parse(&Field::root(&body))?;
    Ok(Json::new(
        &market
            .blocking
            .change(call.param("id"), uid, change)
            .await?,
    ))
}

pub async fn verify_website(State(market): WithParts, call: Call) -> Answer<Json<SiteProof>> {
    let (uid, body) = writer_and_body(&call).await?;
    let body = Field::root(&body);
    body.only_keys(&CLAIM_KEYS)?;
    let ruling = parse_ruling(&body)?;
    let site = match body.get("websiteUrl").optional(Field::parse)? {
        Some(site) => site,
        None => body.get("website").parse()?,
    };
    let publisher = body.get("publisher").optional(Field::parse)?.unwrap_or(uid);
    let proof = market
        .inventory
        .verify_site(uid, call.party(), publisher, site, ruling)
        .await?;
    Ok(Json::new(&proof))
}

pub async fn site_requests(State(market): WithParts, call: Call) -> Answer<Json<Vec<SiteProof>>> {
    let publisher = call.confined_to().or(call.query().parsed("publisher")?);
    let directory = Arc::clone(call.directory().ok_or(ApiError::NoRoute)?);
    call.gathered_json(move || given_sites::requests(&directory, &market.catalog, publisher))
        .await
}

/// Returns the caller's identity and the JSON body of a request that writes. Such a request always needs a token.
async fn writer_and_body(call: &Call) -> Result<(Identity, Value), ApiError> {
    let uid = call.required_uid()?;
    Ok((uid, call.json_body(MAX_BODY_BYTES).await?))
}

fn parse_ruling(body: &Field<'_>) -> Shaped<Ruling> {
    let flag = |name| body.get(name).optional(Field::boolean);
    let categories = |name| body.get(name).optional(Category::parse_list);
    Ok(Ruling {
        force: flag("force")?,
        blacklist: flag("blacklist")?,
        incentivized: flag("incentivized")?,
        add: categories("add")?.unwrap_or_default(),
        remove: categories("remove")?.unwrap_or_default(),
    })
}
