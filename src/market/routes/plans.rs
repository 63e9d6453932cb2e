//! The routes for a campaign's plan and its ads.

use std::sync::Arc;

use axum::extract::State;

use crate::formats::cid::cid_of;
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json};
use crate::market::parts::Parts;
use crate::market::plans::{AdEdit, Edit};
use crate::model::channel::Channel;
use crate::model::plan::{AdChange, Plan, PlanChange};
use crate::model::reply::{Delivery, DraftedPlan, PlanReply};
use crate::model::shape::{Field, ShapeError};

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
    edit(&market, &call, addition(ad)?).await
}

/// Works out the plan that a channel would have after these changes. The channel need not be registered.
pub async fn draft(State(market): WithParts, call: Call) -> Answer<Json<DraftedPlan>> {
    let body = call.json_body(MAX_BODY_BYTES).await?;
    let body = Field::root(&body);
    body.only_keys(&["channel", "plan", "ads"])?;
    let channel = Channel::parse_new(&body.get("channel").value()?.to_string())?;
    let mut drafted = DraftedPlan {
        plan: Plan::neutral(&channel),
        warnings: Vec::new(),
    };
    let change = PlanChange::parse(&Field::root(body.get("plan").value()?))?;
    market
        .plans
        .try_out(Edit::Delivery(change), &channel, &mut drafted)?;
    for (index, ad) in body.get("ads").items()?.enumerate() {
        let add = async {
            let change = AdChange::parse(&Field::root(ad.value()?))?;
            let ad = market.plans.with_image(change).await?;
            Answer::Ok(
                market
                    .plans
                    .try_out(addition(ad)?, &channel, &mut drafted)?,
            )
        };
        add.await.map_err(|error| of_ad(index, error))?;
    }
    Ok(Json::new(&drafted))
}

/// Makes an error about an ad's field say which ad it is about.
fn of_ad(index: usize, error: ApiError) -> ApiError {
    match error {
        ApiError::BadBody(ShapeError { path, problem }) => {
            ShapeError::new(&format!("ads.{index}.{path}"), problem).into()
        }
        other => other,
    }
}

fn addition(ad: AdEdit) -> Answer<Edit> {
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(|_| ApiError::Overloaded)?;
    // The id has the form of those in a spec, which clients may expect.
    Ok(Edit::AddAd {
        id: cid_of(&random),
        ad,
    })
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
