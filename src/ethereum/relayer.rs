//! Asking the relayer whether a signer may act for an identity contract.

use std::time::Duration;

use quick_cache::sync::Cache;
use serde_json::Value;

use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::model::url::HttpUrl;
use crate::net::upstream::{Upstream, UpstreamDown};

const CACHED_ANSWERS: usize = 10_000;
/// How long a confirmation is cached, and so how long a revoked owner can still act for the identity.
const YES_LIFETIME: Duration = Duration::from_secs(60);
/// How long a refusal is cached, and so how long a new owner may have to wait.
const NO_LIFETIME: Duration = Duration::from_secs(2);

/// A client for the relayer, with a cache of its recent answers.
pub struct Relayer {
    upstream: Upstream,
    /// For each signer and identity, the relayer's answer and the time at which it was requested.
    answers: Cache<(Identity, Identity), (bool, UnixMs)>,
}

impl Relayer {
    pub fn new(url: HttpUrl, timeout: Duration) -> anyhow::Result<Self> {
        Ok(Self {
            upstream: Upstream::new("the relayer", url, timeout)?,
            answers: Cache::new(CACHED_ANSWERS),
        })
    }

    /// Returns whether the signer may act for the identity. Concurrent requests for the same pair share one call.
    pub async fn confirms(
        &self,
        signer: Identity,
        identity: Identity,
        now: UnixMs,
    ) -> Result<bool, UpstreamDown> {
        let key = (signer, identity);
        self.answers.remove_if(&key, |&(confirmed, asked)| {
            let lifetime = if confirmed { YES_LIFETIME } else { NO_LIFETIME };
            // The age is measured in both directions, because the clock may have been set back.
            asked.until(now).max(now.until(asked)) >= lifetime
        });
        let ask = async { Ok((self.ask(signer, identity).await?, now)) };
        self.answers
            .get_or_insert_async(&key, ask)
            .await
            .map(|(confirmed, _)| confirmed)
    }

    async fn ask(&self, signer: Identity, identity: Identity) -> Result<bool, UpstreamDown> {
        let path = format!("/identity/by-owner/{}", signer.checksummed());
        let request = self.upstream.client.get(self.upstream.url.with(&path));
        let owned = self.upstream.json(request).await?.unwrap_or_default();
        let mut privileges = owned.as_object().into_iter().flatten();
        Ok(privileges.any(|(owned, level)| owned.parse() == Ok(identity) && is_truthy(level)))
    }
}

fn is_truthy(value: &Value) -> bool {
    !(value.is_null() || *value == false || *value == "" || value.as_f64() == Some(0.0))
}
