//! The demo's publisher: its slot on the market, and its page.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::formats::image::ImageInfo;
use crate::http::{SmallServer, reply};
use crate::model::url::HttpUrl;
use crate::net::outbound;

const PAGE: &str = include_str!("page.html");
const LANDING: &str = "<!doctype html><html lang=en><meta charset=utf-8><title>The advertiser's page</title>\
    <main><h1>The advertiser's page</h1><p>Your click has gone to both validators. \
    <a href=\"$DASHBOARD\">See it signed</a>.</main>";
pub const LANDING_PATH: &str = "/advertiser";
pub const BANNER: &[u8] = include_bytes!("../../../config/banner.png");
const POLL: Duration = Duration::from_millis(100);
const MAX_POLLS: u32 = 600;

/// The bearer tokens of the demo's parties, good on each of its services.
pub struct Tokens {
    pub validator: String,
    pub creator: String,
    pub publisher: String,
}

/// Stores the ad's image and makes a slot. Returns the slot's id once the market has an ad for it.
pub async fn make_slot(market: &HttpUrl, tokens: &Tokens) -> Result<String> {
    let client = outbound::client(Duration::from_secs(30), market)?;
    let answer = async |request: RequestBuilder| {
        anyhow::Ok(
            request
                .send()
                .await?
                .error_for_status()?
                .json::<Value>()
                .await?,
        )
    };
    answer(
        client
            .post(market.with("/media"))
            .bearer_auth(&tokens.creator)
            .body(BANNER),
    )
    .await?;
    let slot = json!({"type": ImageInfo::read(BANNER)?.size().format()});
    let slot = answer(
        client
            .post(market.with("/slots"))
            .bearer_auth(&tokens.publisher)
            .json(&slot),
    )
    .await?;
    let id = slot["ipfs"].as_str().context("the market made no slot")?;
    for _ in 0..MAX_POLLS {
        let offer = answer(client.get(market.with(&format!("/slots/{id}/ads")))).await?;
        if offer["ads"][0].is_object() {
            return Ok(id.to_owned());
        }
        tokio::time::sleep(POLL).await;
    }
    bail!(
        "the market offers no ad: {} says why",
        market.with("/campaigns?all")
    )
}

/// Serves the page with the tag, and the one that the ad leads to.
pub async fn serve(server: SmallServer, market: HttpUrl, slot: String, dashboard: String) {
    let page = move |path: &str| {
        let template = match path {
            "/" => PAGE,
            LANDING_PATH => LANDING,
            _ => return None,
        };
        let html = template
            .replace("$MARKET", &market.to_string())
            .replace("$SLOT", &slot)
            .replace("$DASHBOARD", &dashboard);
        Some(reply::file("text/html; charset=utf-8", html, "no-store"))
    };
    server.serve(page).await;
}
