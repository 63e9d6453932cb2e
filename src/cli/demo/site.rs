//! The demo's two pages: a publisher's, with an ad, and the advertiser's that the ad links to.

use std::time::Duration;

use anyhow::{Result, bail};

use crate::client::Item;
use crate::formats::slot_tag;
use crate::http::{SmallServer, reply};
use crate::model::url::HttpUrl;

const PAGE: &str = include_str!("page.html");
const LANDING: &str = "<!doctype html><html lang=en><meta charset=utf-8><title>The advertiser's page</title>\
    <main><h1>The advertiser's page</h1>$WORDS</main>";
pub const LANDING_PATH: &str = "/advertiser";
pub const BANNER: &[u8] = include_bytes!("../../../config/banner.png");
const POLL: Duration = Duration::from_millis(100);
const MAX_POLLS: u32 = 600;

/// The HTML that says what becomes of a click. In it, `$DASHBOARD` stands for the publisher's link.
pub struct Words {
    pub below_ad: &'static str,
    pub after_click: &'static str,
}

/// Waits until `is_offered` finds that the market has an ad for the page.
pub async fn wait_for_ad<F>(market: &HttpUrl, is_offered: impl Fn() -> F) -> Result<()>
where
    F: Future<Output = Result<bool>>,
{
    for _ in 0..MAX_POLLS {
        if is_offered().await? {
            return Ok(());
        }
        tokio::time::sleep(POLL).await;
    }
    bail!("the market offers no ad: {market}/campaigns?all says why")
}

/// Serves the publisher's page, which has the slot's tag, and the advertiser's page, which the ad links to.
pub async fn serve(
    server: SmallServer,
    market: &HttpUrl,
    slot: &Item,
    words: Words,
    dashboard: String,
) {
    let tag = slot_tag::line(market, &slot.ipfs, &slot.format);
    let page = move |path: &str| {
        let (template, words) = match path {
            "/" => (PAGE, words.below_ad),
            LANDING_PATH => (LANDING, words.after_click),
            _ => return None,
        };
        let html = template
            .replace("$TAG", &tag)
            .replace("$WORDS", words)
            .replace("$DASHBOARD", &dashboard);
        Some(reply::file("text/html; charset=utf-8", html, "no-store"))
    };
    server.serve(page).await;
}
