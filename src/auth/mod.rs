//! Who is asking: static tokens, and tokens that carry their own signature.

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

/// With the cache's length, this bounds its memory.
const MAX_TOKEN_BYTES: usize = 4_096;
const CACHED_TOKENS: usize = 10_000;

/// Why a token names nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AuthError {
    #[error("invalid token: {0}")]
    InvalidToken(&'static str),
    #[error(transparent)]
    Upstream(#[from] UpstreamDown),
}

/// Whom a token names.
pub struct Caller {
    pub uid: Identity,
    /// The one request that the token is good for, if it names one.
    pub binding: Option<Binding>,
}

/// Tells whom a bearer token names.
pub struct Authenticator {
    audience: Identity,
    /// Hashed with a random key, so the time of a look-up says nothing of how near a guess was.
    static_tokens: HashMap<String, Identity>,
    /// By the whole token: a key of only its end would admit a forgery that shared it.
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

    /// The caller that a token names.
    pub async fn caller(&self, token: &str, now: UnixMs) -> Result<Caller, AuthError> {
        if let Some(uid) = self.static_tokens.get(token) {
            return Ok(Caller {
                uid: *uid,
                binding: None,
            });
        }
        let grant = self
            .verified
            .get_or_insert_with(token, || self.verify(token))
            .map_err(AuthError::InvalidToken)?;
        grant.check_time(now).map_err(AuthError::InvalidToken)?;
        let binding = grant.binding;
        let Some(identity) = grant.acts_for else {
            return Ok(Caller {
                uid: grant.signer,
                binding,
            });
        };
        let relayer = self.relayer.as_ref().ok_or(AuthError::InvalidToken(
            "no relayer is set to confirm its identity",
        ))?;
        if !relayer.confirms(grant.signer, identity, now).await? {
            return Err(AuthError::InvalidToken(
                "its signer does not own its identity",
            ));
        }
        Ok(Caller {
            uid: identity,
            binding,
        })
    }

    /// Checks the signature of a token, and returns what it says.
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
