//! Reviewing, approving and holding campaigns.

use std::sync::Arc;

use axum::extract::State;

use crate::accounts::{Directory, revision_of};
use crate::http::{Answer, Call, Json};
use crate::model::plan::PlannedAd;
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
    // A successor is held too, or the creator could close this campaign and go on with that. One that is registered
    // after its predecessor was held is held from the start.
    let mut next = Some(Arc::clone(&channel));
    while let Some(held) = next {
        directory
            .hold(call.required_uid()?, held.terms.id.clone())
            .await?;
        sentry.channels.refresh().await?;
        next = sentry.channels.successor_of(&held);
    }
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
        let plan = tx.plan_of(&live.terms)?;
        for ad in &plan.ads {
            ads.push(reviewed(tx, ad, &market)?);
        }
        Ok((revision_of(tx, live.no, &live.terms, &plan)?, ads, plan))
    };
    let (revision, ads, plan) = sentry.ledger.scan_current(read).await?;
    Ok(Json::new(&Review {
        revision,
        advertiser: directory.name_of(channel.terms.creator.identity),
        hold: directory.hold_on(&channel.terms),
        ads,
        has_waiting: plan.has_waiting(),
        categories: plan.categories.latest,
    }))
}

fn reviewed(tx: &mut Tx<'_>, planned: &PlannedAd, market: &HttpUrl) -> Stored<ReviewedAd> {
    let content = planned.content.latest.clone();
    let mut ad = ReviewedAd {
        id: planned.id.clone(),
        is_waiting: planned.content.is_waiting(),
        format: content.format,
        image: content.media_url,
        lacks_image: false,
        link: content.link,
        title: content.headline,
        description: content.body,
        action: content.action,
        alt: content.alt,
        categories: content.categories.unwrap_or_default(),
    };
    if let Some(id) = ad.image.strip_prefix("ipfs://") {
        // A database refuses some characters that no image's id has.
        let is_id = id.bytes().all(|byte| byte.is_ascii_alphanumeric());
        ad.lacks_image = !is_id || tx.market_record(IMAGE_KIND, id)?.is_none();
        ad.image = market.with(&format!("/media/{id}"));
    }
    Ok(ad)
}
