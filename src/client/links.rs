//! The URLs of a sentry that are shown to people.

use crate::model::channel::ChannelId;
use crate::model::reply::Postback;
use crate::model::url::HttpUrl;

pub fn events(sentry: &HttpUrl, id: &ChannelId) -> String {
    format!("{sentry}/channel/{id}/events")
}

pub fn log(sentry: &HttpUrl, id: &ChannelId) -> String {
    format!("{sentry}/channel/{id}/events-aggregates")
}

/// Returns the link that signs in to the dashboard, at a channel's page or else at the overview.
pub fn dashboard(sentry: &HttpUrl, channel: Option<&ChannelId>, token: &str) -> String {
    match channel {
        Some(id) => format!("{sentry}/ui#/channel/{id}?token={token}"),
        None => format!("{sentry}/ui#token={token}"),
    }
}

/// Returns the URL at which a sale is reported, with a word that stands for its click's id.
pub fn postback(sentry: &HttpUrl, id: &ChannelId, Postback { key }: &Postback) -> String {
    format!("{sentry}/channel/{id}/conversions?clickid=CLICKID&key={key}")
}
