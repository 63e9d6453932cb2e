//! Who may see which analytics.

use std::collections::HashMap;

use super::Sentry;
use crate::analytics::reports::{self, Reports};
use crate::analytics::series::{Series, SeriesQuery};
use crate::analytics::{ChannelSet, Dimension, Scope};
use crate::http::error::ApiError;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;

/// Whose figures a route shows.
pub enum Audience<'a> {
    Public,
    CreatorOf(&'a str),
    /// On one channel, or on all.
    Publisher(Option<&'a str>),
    Advertiser,
    Admin {
        channels: Option<ChannelSet>,
        earner: Option<Identity>,
    },
}

impl Sentry {
    pub fn scope(&self, audience: Audience<'_>, uid: Option<Identity>) -> Result<Scope, ApiError> {
        let caller = uid.ok_or(ApiError::Denied(crate::auth::Denied::TokenRequired));
        let only = |id: &ChannelId| ChannelSet::from_iter([id.clone()]);
        Ok(match audience {
            Audience::Public => Scope::Public,
            Audience::CreatorOf(id) => match &self.channel(id)?.channel {
                channel if uid == Some(channel.creator.identity) => {
                    Scope::Channels(only(&channel.id))
                }
                _ => {
                    return Err(ApiError::Denied(crate::auth::Denied::Forbidden(
                        "only the channel's creator may read its analytics",
                    )));
                }
            },
            Audience::Publisher(None) => Scope::Publisher(caller?, None),
            Audience::Publisher(Some(id)) => {
                Scope::Publisher(caller?, Some(only(&self.channel(id)?.channel.id)))
            }
            Audience::Advertiser => Scope::Channels(self.channels_by(Some(caller?))),
            Audience::Admin { .. } if !self.is_admin(caller?) => {
                return Err(ApiError::Denied(crate::auth::Denied::Unauthorized(
                    "this route is for admins",
                )));
            }
            Audience::Admin {
                channels,
                earner: Some(earner),
            } => Scope::Publisher(earner, channels),
            Audience::Admin {
                channels,
                earner: None,
            } => Scope::Channels(channels.unwrap_or_else(|| self.channels_by(None))),
        })
    }

    /// Those of one creator, or all.
    fn channels_by(&self, creator: Option<Identity>) -> ChannelSet {
        let own = self
            .channels
            .iter()
            .filter(|live| creator.is_none_or(|id| id == live.channel.creator.identity));
        own.map(|live| live.channel.id.clone()).collect()
    }

    pub async fn series(&self, scope: Scope, query: SeriesQuery) -> Result<Series, ApiError> {
        let scope = match scope {
            // The public totals are not kept by channel.
            Scope::Public if query.segment_by == Some(Dimension::Campaign) => {
                Scope::Channels(self.channels_by(None))
            }
            other => other,
        };
        let mut creators = HashMap::new();
        if query
            .dimensions()
            .any(|dimension| dimension == Dimension::Advertiser)
        {
            creators.extend(
                self.channels
                    .iter()
                    .map(|live| (live.channel.id.clone(), live.channel.creator.identity)),
            );
        }
        self.ledger
            .scan_current(move |tx| query.run(tx, &scope, &creators))
            .await
            .map_err(ApiError::from)
    }

    pub async fn reports(&self, caller: Identity, event_type: String) -> Result<Reports, ApiError> {
        let created = self.channels_by(Some(caller));
        let now = self.clock.now();
        self.ledger
            .scan_current(move |tx| reports::of_caller(tx, caller, created, &event_type, now))
            .await
            .map_err(ApiError::from)
    }
}
