//! The routes for a campaign's plan and its ads.

use std::sync::Arc;

use axum::extract::State;

use crate::formats::cid::cid_of;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json};
use crate::market::parts::Parts;
use crate::market::plans::{AdEdit, Edit};
use crate::model::plan::{AdChange, PlanChange};
use crate::model::reply::{Delivery, PlanReply};
use crate::model::shape::Field;

const MAX_BODY_BYTES: usize = 128 << 10;

type WithParts = State<Arc<Parts>>;

pub async fn read(State(market): WithParts, call: Call) -> Answer<Json<PlanReply>> {
    let terms = market
        .plans
        .open(call.param("id"), call.required_uid()?)
        .await?;
    Ok(Json::new(&market.plans.read(terms).await?))
}

pub async fn deliveries(State(market): WithParts, call: Call) -> Answer<Json<Vec<Delivery>>> {
    let (uid, now) = (call.required_uid()?, call.now());
    market.lineups.follow_approvals().await;
    let gather = move || {
        let entrants = &market.lineups.at(now).entrants;
        let own = entrants
            .iter()
            .filter(|entrant| market.plans.is_open_to(&entrant.campaign.terms, uid));
        own.map(|entrant| market.lineups.delivery(entrant, now))
            .collect()
    };
    call.gathered_json(gather).await
}

pub async fn change(State(market): WithParts, call: Call) -> Answer<Json<PlanReply>> {
    call.required_uid()?;
    let change = PlanChange::parse(&Field::root(&call.json_body(MAX_BODY_BYTES).await?))?;
    edit(&market, &call, Edit::Delivery(change)).await
}

pub async fn add_ad(State(market): WithParts, call: Call) -> Answer<Json<PlanReply>> {
    let ad = ad_in_body(&market, &call).await?;
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(|_| ApiError::Overloaded)?;
    // The id has the form of those in a spec, which clients may expect.
    edit(
        &market,
        &call,
        Edit::AddAd {
            id: cid_of(&random),
            ad,
        },
    )
    .await
}

pub async fn change_ad(State(market): WithParts, call: Call) -> Answer<Json<PlanReply>> {
    let ad = ad_in_body(&market, &call).await?;
    edit(
        &market,
        &call,
        Edit::ChangeAd {
            id: call.param("ad").to_owned(),
            ad,
        },
    )
    .await
}

pub async fn remove_ad(State(market): WithParts, call: Call) -> Answer<Json<PlanReply>> {
    edit(
        &market,
        &call,
        Edit::RemoveAd {
            id: call.param("ad").to_owned(),
        },
    )
    .await
}

async fn ad_in_body(market: &Parts, call: &Call) -> Answer<AdEdit> {
    call.required_uid()?;
    let change = AdChange::parse(&Field::root(&call.json_body(MAX_BODY_BYTES).await?))?;
    Ok(market.plans.with_image(change).await?)
}

async fn edit(market: &Parts, call: &Call, edit: Edit) -> Answer<Json<PlanReply>> {
    let uid = call.required_uid()?;
    let terms = market.plans.open(call.param("id"), uid).await?;
    Ok(Json::new(&market.plans.change(terms, uid, edit).await?))
}
