//! Reading and setting a sentry's filters and its named lists of networks.

use bytes::Bytes;
use http::Method;
use serde_json::Value;

use super::error::Result;
use super::sentry::SentryClient;
use super::transport::Request;
use crate::model::channel::ChannelId;
use crate::model::network_name::NetworkName;
use crate::model::reply::{Confirmation, NetworkList, NetworkSummary, Postback};

impl SentryClient {
    pub(crate) async fn replace_postback_key(&self, id: &ChannelId) -> Result<Postback> {
        self.connection
            .call(Request::post(format!("/channel/{id}/postback"), ""))
            .await
    }

    /// Returns the key with which a channel's conversions are reported to this sentry.
    pub(crate) async fn postback(&self, id: &ChannelId) -> Result<Postback> {
        self.connection.get(format!("/channel/{id}/postback")).await
    }

    /// Returns a channel's filter document, or without a channel the operator's.
    pub(crate) async fn filters(&self, channel: Option<&ChannelId>) -> Result<Value> {
        self.connection.get(filters_path(channel)).await
    }

    /// Sets a channel's filter document, or without a channel the operator's.
    pub(crate) async fn set_filters(
        &self,
        channel: Option<&ChannelId>,
        document: &str,
    ) -> Result<Confirmation> {
        let request = Request::new(Method::PUT, filters_path(channel), document.to_owned());
        self.connection.call(request).await
    }

    pub(crate) async fn networks(&self) -> Result<NetworkList> {
        self.connection.get("/networks").await
    }

    pub(crate) async fn set_network(
        &self,
        name: &NetworkName,
        entries: Bytes,
    ) -> Result<NetworkSummary> {
        let request = Request::new(Method::PUT, format!("/networks/{name}"), entries);
        self.connection.call(request).await
    }

    pub(crate) async fn remove_network(&self, name: &NetworkName) -> Result<Confirmation> {
        let request = Request::new(Method::DELETE, format!("/networks/{name}"), "");
        self.connection.call(request).await
    }
}

fn filters_path(channel: Option<&ChannelId>) -> String {
    match channel {
        Some(id) => format!("/channel/{id}/filters"),
        None => "/filters".to_owned(),
    }
}
