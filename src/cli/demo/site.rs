//! The demo's publisher: its slot on the market, and its page.

use std::time::Duration;

use anyhow::{Result, bail};
use serde_json::json;

use crate::client::{Connection, Credential, Http, Item, MarketClient};
use crate::formats::image::ImageInfo;
use crate::formats::slot_tag;
use crate::http::{SmallServer, reply};
use crate::model::url::HttpUrl;

const PAGE: &str = include_str!("page.html");
const LANDING: &str = "<!doctype html><html lang=en><meta charset=utf-8><title>The advertiser's page</title>\
    <main><h1>The advertiser's page</h1><p>Your click has gone to both validators. \
    <a href=\"$DASHBOARD\">See it signed</a>.</main>";
pub const LANDING_PATH: &str = "/advertiser";
pub const BANNER: &[u8] = include_bytes!("../../../config/banner.png");
const POLL: Duration = Duration::from_millis(100);
const MAX_POLLS: u32 = 600;

/// The bearer tokens of the demo's parties. Each token is valid on all of the demo's services.
pub struct Tokens {
    pub validator: String,
    pub creator: String,
    pub publisher: String,
}

/// Stores the ad's image and makes a slot. Returns the slot once the market has an ad for it.
pub async fn make_slot(url: &HttpUrl, tokens: &Tokens) -> Result<Item> {
    let mut market = MarketClient(Connection::new("market", url.clone(), Http::to(url)?));
    market.0.credential = Credential::Token(tokens.creator.clone());
    market.store_image(BANNER).await?;
    market.0.credential = Credential::Token(tokens.publisher.clone());
    let fields = json!({"type": ImageInfo::read(BANNER)?.size().format()});
    let slot = market.create_slot(&fields).await?;
    market.0.credential = Credential::None;
    for _ in 0..MAX_POLLS {
        if !market.ads_for(&slot.ipfs).await?.ads.is_empty() {
            return Ok(slot);
        }
        tokio::time::sleep(POLL).await;
    }
    bail!("the market offers no ad: {url}/campaigns?all says why")
}

/// Serves the publisher's page, which has the slot's tag, and the advertiser's page, which the ad links to.
pub async fn serve(server: SmallServer, market: HttpUrl, slot: Item, dashboard: String) {
    let page = move |path: &str| {
        let template = match path {
            "/" => PAGE,
            LANDING_PATH => LANDING,
            _ => return None,
        };
        let html = template
            .replace("$TAG", &slot_tag::line(&market, &slot.ipfs, &slot.format))
            .replace("$DASHBOARD", &dashboard);
        Some(reply::file("text/html; charset=utf-8", html, "no-store"))
    };
    server.serve(page).await;
}
