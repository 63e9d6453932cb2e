//! Reviewing, approving and holding campaigns.

use std::sync::Arc;

use axum::extract::State;
use serde_json::Value;

use crate::accounts::{Directory, revision_of};
use crate::http::{Answer, Call, Json};
use crate::model::reply::{Review, ReviewedAd};
use crate::model::shape::Field;
use crate::model::url::HttpUrl;
use crate::sentry::channels::LiveChannel;
use crate::sentry::parts::Parts;
use crate::sentry::routes::request::{SMALL_BODY_BYTES, WithParts, channel_of, directory_of};

pub async fn review(State(sentry): WithParts, call: Call) -> Answer<Json<Review>> {
    let channel = channel_of(&sentry, &call).await?;
    review_of(&sentry, directory_of(&call)?, channel).await
}

pub async fn approve(State(sentry): WithParts, call: Call) -> Answer<Json<Review>> {
    let (directory, channel) = (directory_of(&call)?, channel_of(&sentry, &call).await?);
    let body = call.json_body(SMALL_BODY_BYTES).await?;
    let body = Field::root(&body);
    body.only_keys(&["revision"])?;
    let revision = body.get("revision").optional(Field::parse)?;
    directory
        .approve(call.required_uid()?, channel.no, revision)
        .await?;
    review_of(&sentry, directory, channel).await
}

pub async fn hold(State(sentry): WithParts, call: Call) -> Answer<Json<Review>> {
    let (directory, channel) = (directory_of(&call)?, channel_of(&sentry, &call).await?);
    directory
        .hold(call.required_uid()?, channel.terms.id.clone())
        .await?;
    review_of(&sentry, directory, channel).await
}

async fn review_of(
    sentry: &Parts,
    directory: &Directory,
    channel: Arc<LiveChannel>,
) -> Answer<Json<Review>> {
    let live = Arc::clone(&channel);
    let revision = sentry
        .ledger
        .scan_current(move |tx| revision_of(tx, live.no, &live.terms))
        .await?;
    let market = directory.settings.url.of_market();
    let terms = &channel.terms;
    Ok(Json::new(&Review {
        revision,
        advertiser: directory.name_of(terms.creator.identity),
        hold: directory.hold_on(terms),
        ads: terms
            .ad_units()
            .iter()
            .map(|unit| reviewed(unit, &market))
            .collect(),
    }))
}

fn reviewed(unit: &Value, market: &HttpUrl) -> ReviewedAd {
    let text = |key| unit[key].as_str().unwrap_or_default();
    ReviewedAd {
        format: text("type").to_owned(),
        image: match text("mediaUrl").strip_prefix("ipfs://") {
            Some(id) => market.with(&format!("/media/{id}")),
            None => text("mediaUrl").to_owned(),
        },
        link: text("targetUrl").to_owned(),
    }
}
