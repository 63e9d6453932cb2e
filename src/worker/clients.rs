//! The clients of all the sentries that a worker calls.

use std::sync::Arc;

use anyhow::Result;
use reqwest::Client;

use super::transports::{LONGEST_PEER_TIMEOUT, OwnTransport, PeerTransport, TokenMaker};
use crate::client::{Dialer, Http, SentryClient};
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::message::MAX_MESSAGE_REPLY_BYTES;
use crate::model::spec::Validator;
use crate::model::url::HttpUrl;
use crate::net::dns::Dns;
use crate::net::outbound;
use crate::net::public_only::PublicOnlyClient;

/// The clients for the sentries of a channel's two validators.
#[derive(Clone)]
pub struct ChannelSentries {
    pub own: Arc<SentryClient>,
    /// The other validator's sentry. It is `None` if this validator is both the leader and the follower.
    pub peer: Option<Arc<SentryClient>>,
}

/// The URL and the id of another validator, as a channel spells them.
#[derive(PartialEq, Eq, Hash)]
pub struct PeerName {
    url: String,
    id: String,
}

impl PeerName {
    pub fn of(validator: &Validator) -> Self {
        Self {
            url: validator.url.clone(),
            id: validator.id.text.clone(),
        }
    }
}

/// Returns the channel's validator that is not `own`, or `None` if `own` is both its leader and its follower.
pub fn other_validator(channel: &Channel, own: Identity) -> Option<&Validator> {
    channel
        .spec
        .validators
        .iter()
        .find(|one| one.id.identity != own)
}

/// The client of the worker's own sentry, and the means to make one for another validator's. Each client has its own
/// queue of calls.
pub struct Clients {
    pub own: Arc<SentryClient>,
    peer_dialer: Dialer,
    tokens: TokenMaker,
}

impl Clients {
    pub fn new(
        url: HttpUrl,
        client: Client,
        tokens: TokenMaker,
        allows_private: bool,
    ) -> Result<Self> {
        let dns = Dns::new(&[], LONGEST_PEER_TIMEOUT)?;
        let builder = outbound::builder(LONGEST_PEER_TIMEOUT)?;
        let public_only = PublicOnlyClient::new(builder, dns, allows_private)?;
        let own = OwnTransport::new(Http::trusted(url.clone(), client), tokens.clone());
        Ok(Self {
            own: SentryClient::over(url, own).into(),
            peer_dialer: Dialer::PublicOnly(public_only.into()),
            tokens,
        })
    }

    /// Returns the clients for a channel's sentries. The other validator's client is a new one.
    pub fn for_channel(&self, channel: &Channel) -> Result<ChannelSentries> {
        let own = Arc::clone(&self.own);
        let Some(other) = other_validator(channel, self.tokens.key.address()) else {
            return Ok(ChannelSentries { own, peer: None });
        };
        let url: HttpUrl = other.url.parse().map_err(anyhow::Error::msg)?;
        let http = Http {
            url: url.clone(),
            dialer: self.peer_dialer.clone(),
            // Every reply needs this room, since an AdEx sentry always sends the balances.
            max_reply_bytes: MAX_MESSAGE_REPLY_BYTES,
        };
        let transport = PeerTransport::new(http, other.id.clone(), self.tokens.clone());
        let peer = Some(SentryClient::over(url, transport).into());
        Ok(ChannelSentries { own, peer })
    }
}
