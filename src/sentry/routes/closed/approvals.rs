//! Reviewing, approving and holding campaigns.

use std::sync::Arc;

use axum::extract::State;
use serde::Deserialize;
use serde_json::Value;

use crate::accounts::{Directory, revision_of};
use crate::http::{Answer, Call, Json};
use crate::model::reply::{Review, ReviewedAd};
use crate::model::shape::Field;
use crate::model::url::HttpUrl;
use crate::sentry::channels::LiveChannel;
use crate::sentry::parts::Parts;
use crate::sentry::routes::request::{SMALL_BODY_BYTES, WithParts, channel_of, directory_of};
use crate::store::{IMAGE_KIND, Stored, Tx};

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
    let (live, market) = (Arc::clone(&channel), directory.settings.url.of_market());
    let read = move |tx: &mut Tx<'_>| {
        let mut ads = Vec::new();
        for unit in live.terms.ad_units() {
            ads.push(reviewed(tx, &unit, &market)?);
        }
        Ok((revision_of(tx, live.no, &live.terms)?, ads))
    };
    let (revision, ads) = sentry.ledger.scan_current(read).await?;
    Ok(Json::new(&Review {
        revision,
        advertiser: directory.name_of(channel.terms.creator.identity),
        hold: directory.hold_on(&channel.terms),
        ads,
    }))
}

fn reviewed(tx: &mut Tx<'_>, unit: &Value, market: &HttpUrl) -> Stored<ReviewedAd> {
    let text = |key| unit[key].as_str().unwrap_or_default().to_owned();
    let mut ad = ReviewedAd {
        format: text("type"),
        image: text("mediaUrl"),
        lacks_image: false,
        link: text("targetUrl"),
        title: text("title"),
        description: text("description"),
        categories: Deserialize::deserialize(&unit["categories"]).unwrap_or_default(),
    };
    if let Some(id) = ad.image.strip_prefix("ipfs://") {
        // A database refuses some characters that no image's id has.
        let is_id = id.bytes().all(|byte| byte.is_ascii_alphanumeric());
        ad.lacks_image = !is_id || tx.market_record(IMAGE_KIND, id)?.is_none();
        ad.image = market.with(&format!("/media/{id}"));
    }
    Ok(ad)
}
