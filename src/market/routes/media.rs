//! The routes for ad images.

use std::sync::Arc;

use axum::extract::State;

use crate::formats::image::{ImageInfo, MAX_IMAGE_BYTES};
use crate::http::error::ApiError;
use crate::http::{Answer, Call, Json, Success, WithoutTurn, reply};
use crate::market::error::MarketError;
use crate::market::inventory::{Image, MEDIA_TYPES};
use crate::market::parts::Parts;

/// The `Cache-Control` of an image. Its id is the hash of its bytes, so they never change; the limit of a day lets a
/// deleted image leave caches.
const CACHED_FOR_A_DAY: &str = "public, max-age=86400, immutable";

pub async fn upload(State(market): State<Arc<Parts>>, call: Call) -> Answer<Json<Image>> {
    let uid = call.required_uid()?;
    let file = call.body(MAX_IMAGE_BYTES).await?;
    let bytes = file.clone();
    let info = call.compute(move || ImageInfo::read(&bytes)).await?;
    let info = info.map_err(MarketError::from)?;
    let image = market
        .inventory
        .add_image(file, info, uid, call.party())
        .await?;
    Ok(Json::new(&image))
}

pub async fn file(State(market): State<Arc<Parts>>, WithoutTurn(call): WithoutTurn) -> Answer {
    let image = market.catalog.image(call.param("id"))?;
    let file = market.image_files.read(&image).await?;
    let mime = MEDIA_TYPES
        .into_iter()
        .find(|known| *known == image.info.mime)
        .ok_or(ApiError::StoreUnavailable)?;
    Ok(reply::for_any_page(reply::file(
        mime,
        file,
        CACHED_FOR_A_DAY,
    )))
}

pub async fn delete(State(market): State<Arc<Parts>>, call: Call) -> Answer<Json<Success>> {
    let uid = call.required_uid()?;
    market.inventory.delete_image(call.param("id"), uid).await?;
    Ok(Json::success())
}
