//! The links to all the sentries that a worker calls.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use anyhow::Result;
use reqwest::Client;

use super::http_link::{Credential, LONGEST_PEER_TIMEOUT, OwnLink, PeerLink};
use crate::model::channel::Channel;
use crate::model::url::HttpUrl;
use crate::net::dns::Dns;
use crate::net::outbound;
use crate::net::public_only::PublicOnlyClient;

/// A channel's two sentries.
#[derive(Clone)]
pub struct Sentries {
    pub own: Arc<OwnLink>,
    /// `None` if this validator has both roles.
    pub peer: Option<Arc<PeerLink>>,
}

/// One queue to each sentry. Channels with the same other validator share its queue, so a slow one
/// holds up only its own channels.
pub struct Links {
    pub own: Arc<OwnLink>,
    /// By URL and id.
    peers: HashMap<(String, String), Weak<PeerLink>>,
    guarded: Arc<PublicOnlyClient>,
    credential: Credential,
}

impl Links {
    pub fn new(
        url: HttpUrl,
        client: Client,
        credential: Credential,
        allows_private: bool,
    ) -> Result<Self> {
        let dns = Dns::new(&[], LONGEST_PEER_TIMEOUT)?;
        let guarded = PublicOnlyClient::new(
            outbound::builder(LONGEST_PEER_TIMEOUT)?,
            dns,
            allows_private,
        )?;
        Ok(Self {
            own: OwnLink::new(url, client, credential.clone()).into(),
            peers: HashMap::new(),
            guarded: guarded.into(),
            credential,
        })
    }

    pub fn for_channel(&mut self, channel: &Channel) -> Result<Sentries> {
        let own = Arc::clone(&self.own);
        let address = self.credential.key.address();
        let Some(other) = channel
            .spec
            .validators
            .iter()
            .find(|validator| validator.id.identity != address)
        else {
            return Ok(Sentries { own, peer: None });
        };
        let url: HttpUrl = other.url.parse().map_err(anyhow::Error::msg)?;
        let known = self
            .peers
            .entry((other.url.clone(), other.id.text.clone()))
            .or_default();
        let peer = known.upgrade().unwrap_or_else(|| {
            PeerLink::new(
                url,
                other.id.clone(),
                Arc::clone(&self.guarded),
                self.credential.clone(),
            )
            .into()
        });
        *known = Arc::downgrade(&peer);
        Ok(Sentries {
            own,
            peer: Some(peer),
        })
    }

    /// Forgets the validators that have no channel left.
    pub fn sweep(&mut self) {
        self.peers.retain(|_, peer| peer.strong_count() > 0);
    }
}
