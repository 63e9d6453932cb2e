//! Reading and changing a campaign's plan on a market.

use http::Method;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::error::Result;
use super::market::MarketClient;
use super::transport::Request;
use crate::model::channel::ChannelId;
use crate::model::plan::{AdChange, PlanChange};
use crate::model::reply::{Delivery, PlanReply};

impl MarketClient {
    pub async fn deliveries(&self) -> Result<Vec<Delivery>> {
        self.0.get("/deliveries").await
    }

    pub async fn plan(&self, id: &ChannelId) -> Result<PlanReply> {
        self.0.get(format!("/campaigns/{id}/plan")).await
    }

    pub async fn change_plan(&self, id: &ChannelId, change: &PlanChange) -> Result<PlanReply> {
        let request = Request::new(
            Method::PUT,
            format!("/campaigns/{id}/plan"),
            json!(change).to_string(),
        );
        self.0.call(request).await
    }

    pub async fn add_ad(&self, id: &ChannelId, ad: &AdChange) -> Result<PlanReply> {
        self.0
            .call(Request::post(
                format!("/campaigns/{id}/ads"),
                json!(ad).to_string(),
            ))
            .await
    }

    pub async fn change_ad(
        &self,
        id: &ChannelId,
        ad: &str,
        change: &AdChange,
    ) -> Result<PlanReply> {
        self.0
            .call(Request::new(
                Method::PUT,
                ad_path(id, ad),
                json!(change).to_string(),
            ))
            .await
    }

    pub async fn remove_ad(&self, id: &ChannelId, ad: &str) -> Result<PlanReply> {
        self.0
            .call(Request::new(Method::DELETE, ad_path(id, ad), ""))
            .await
    }
}

fn ad_path(id: &ChannelId, ad: &str) -> String {
    format!(
        "/campaigns/{id}/ads/{}",
        utf8_percent_encode(ad, NON_ALPHANUMERIC)
    )
}
