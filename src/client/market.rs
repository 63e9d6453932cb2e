//! The client of a market. Its types hold the few fields that commands read of the market's replies.

use http::Method;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::connection::Connection;
use super::error::Result;
use super::transport::Request;
use crate::model::blocks::{BlocksChange, BlocksReply};
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::{Identity, Spelled};

/// A client of one market.
pub(crate) struct MarketClient(pub Connection);

/// A slot or an ad unit.
#[derive(Deserialize)]
pub(crate) struct Item {
    pub ipfs: String,
    #[serde(rename = "type")]
    pub format: String,
    pub owner: Spelled,
    pub website: Option<String>,
}

/// The ads that a slot may show, and why others were left out.
#[derive(Deserialize)]
pub(crate) struct SlotOffer {
    pub ads: Vec<IgnoredAny>,
    pub why: Vec<String>,
}

/// Whether a publisher has proved a site.
#[derive(Deserialize)]
pub(crate) struct SiteCheck {
    pub hostname: String,
    pub publisher: Identity,
    pub verified: bool,
    pub blacklisted: bool,
    /// The kinds of proof that name the publisher.
    pub proofs: Vec<String>,
    /// The error of each look-up that failed.
    pub failures: Vec<String>,
}

/// A campaign's status on the market, and the reason unless that is `Active`.
#[derive(Deserialize)]
pub(crate) struct MarketStatus {
    pub name: String,
    pub reason: Option<String>,
}

impl MarketClient {
    /// Returns the sites that a closed network's publishers have asked for and not been given.
    pub async fn site_requests(&self, publisher: Option<Identity>) -> Result<Vec<SiteCheck>> {
        let publisher = publisher.map(|id| id.to_string()).unwrap_or_default();
        self.0
            .get(format!("/site-requests?publisher={publisher}"))
            .await
    }

    pub async fn store_image(&self, image: &[u8]) -> Result<()> {
        let request = Request::new(Method::POST, "/media", image.to_vec());
        self.0.send(request).await.map(drop)
    }

    pub async fn create_unit(&self, fields: &Value) -> Result<Item> {
        let request = Request::post("/units", fields.to_string());
        self.0.call(request).await
    }

    pub async fn create_slot(&self, fields: &Value) -> Result<Item> {
        let request = Request::post("/slots", fields.to_string());
        self.0.call(request).await
    }

    pub async fn slot(&self, id: &str) -> Result<Item> {
        #[derive(Deserialize)]
        struct Reply {
            slot: Item,
        }
        Ok(self.0.get::<Reply>(format!("/slots/{id}")).await?.slot)
    }

    pub async fn blocks(&self, slot: &str) -> Result<BlocksReply> {
        self.0.get(format!("/slots/{slot}/blocks")).await
    }

    pub async fn change_blocks(&self, slot: &str, change: &BlocksChange) -> Result<BlocksReply> {
        let request = Request::new(
            Method::PUT,
            format!("/slots/{slot}/blocks"),
            json!(change).to_string(),
        );
        self.0.call(request).await
    }

    pub async fn ads_for(&self, slot: &str) -> Result<SlotOffer> {
        self.0.get(format!("/slots/{slot}/ads")).await
    }

    /// Claims a site for a publisher, and has the market look for the proof now.
    pub async fn check_site(&self, site: &str, publisher: &Spelled) -> Result<SiteCheck> {
        let claim = json!({"websiteUrl": site, "publisher": publisher});
        let request = Request::post("/slots/verify-website", claim.to_string());
        self.0.call(request).await
    }

    /// Returns a campaign's status, if the market lists the campaign.
    pub async fn status_of(&self, channel: &Channel) -> Result<Option<MarketStatus>> {
        #[derive(Deserialize)]
        struct Campaign {
            id: ChannelId,
            status: MarketStatus,
        }
        let path = format!("/campaigns?all&byCreator={}", channel.creator.identity);
        let campaigns: Vec<Campaign> = self.0.get(path).await?;
        let found = campaigns.into_iter().find(|one| one.id == channel.id);
        Ok(found.map(|campaign| campaign.status))
    }
}
