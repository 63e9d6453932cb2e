//! Authentication: finding the caller's identity from a static token or a signed token.

mod access;
pub mod binding;
pub mod ed25519;
pub mod ethereum;
mod jwt;
pub mod key;
pub mod keystore;
pub mod password;
pub mod signer;

use std::collections::HashMap;
use std::time::Duration;

use quick_cache::sync::Cache;

pub use self::access::{Admins, Denied, Members};
use self::binding::Binding;
use self::jwt::{Grant, Jwt};
use crate::config::{Auth, Ethereum};
use crate::ethereum::relayer::Relayer;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::net::upstream::UpstreamDown;

/// The longest signed token. Together with `CACHED_TOKENS`, this bounds the memory of the cache.
const MAX_TOKEN_BYTES: usize = 4_096;
const CACHED_TOKENS: usize = 10_000;

/// Why a token could not be authenticated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AuthError {
    #[error("invalid token: {0}")]
    InvalidToken(&'static str),
    #[error(transparent)]
    Upstream(#[from] UpstreamDown),
}

/// The authenticated sender of a request.
pub struct Caller {
    pub uid: Identity,
    /// The only request that the token is valid for, if the token is bound to one.
    pub binding: Option<Binding>,
}

/// Verifies bearer tokens, and finds the identity that each belongs to.
pub struct Authenticator {
    audience: Identity,
    /// The configured tokens. The map hashes with a random key, so the time of a look-up does not reveal how close a
    /// guess was.
    static_tokens: HashMap<String, Identity>,
    /// A cache of verified tokens. The key is the whole token, because a key of only its end would admit a forgery with
    /// the same ending.
    verified: Cache<String, Grant>,
    max_era_age: Option<Duration>,
    relayer: Option<Relayer>,
}

impl Authenticator {
    pub fn new(
        audience: Identity,
        auth: &Auth,
        ethereum: Option<&Ethereum>,
    ) -> anyhow::Result<Self> {
        let mut relayer = None;
        if let Some(ethereum) = ethereum
            && let Some(url) = &ethereum.relayer_url
        {
            relayer = Some(Relayer::new(url.clone(), ethereum.timeout)?);
        }
        Ok(Self {
            audience,
            static_tokens: auth.tokens.iter().cloned().collect(),
            verified: Cache::new(CACHED_TOKENS),
            max_era_age: auth.max_era_age,
            relayer,
        })
    }

    /// Authenticates a token, and returns its caller.
    pub async fn caller(&self, token: &str, now: UnixMs) -> Result<Caller, AuthError> {
        if let Some(&uid) = self.static_tokens.get(token) {
            return Ok(Caller { uid, binding: None });
        }
        let grant = self
            .verified
            .get_or_insert_with(token, || self.verify(token))
            .map_err(AuthError::InvalidToken)?;
        grant.check_time(now).map_err(AuthError::InvalidToken)?;
        if let Some(identity) = grant.acts_for {
            let relayer = self.relayer.as_ref().ok_or(AuthError::InvalidToken(
                "no relayer is set to confirm its identity",
            ))?;
            if !relayer.confirms(grant.signer, identity, now).await? {
                return Err(AuthError::InvalidToken(
                    "its signer does not own its identity",
                ));
            }
        }
        Ok(Caller {
            uid: grant.acts_for.unwrap_or(grant.signer),
            binding: grant.binding,
        })
    }

    /// Verifies a signed token's signature and audience, and returns its claims. This does not check its expiry.
    pub fn verify(&self, token: &str) -> Result<Grant, &'static str> {
        if token.len() > MAX_TOKEN_BYTES {
            return Err("it is too long");
        }
        let jwt = Jwt::parse(token).ok_or("it is neither a known token nor a signed one")?;
        match jwt.header["alg"].as_str() {
            Some("EdDSA" | "Ed25519") => ed25519::verify(&jwt, self.audience),
            Some("ETH") => ethereum::verify(&jwt, self.audience, self.max_era_age),
            _ => Err("its alg is not supported"),
        }
    }
}
