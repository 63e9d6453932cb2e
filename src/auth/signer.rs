//! Signing tokens with either an Ed25519 key or an Ethereum key.

use std::time::Duration;

use ed25519_dalek::SigningKey;

use super::binding::Binding;
use super::{ed25519, ethereum, key};
use crate::ethereum::signature::EthereumKey;
use crate::model::identity::{Identity, Spelled};
use crate::model::time::UnixMs;

/// A key that signs tokens.
pub enum Signer {
    Ed25519(Box<SigningKey>),
    Ethereum(Box<EthereumKey>),
}

impl Signer {
    /// Returns the uid that this key's tokens authenticate as.
    pub fn uid(&self) -> Identity {
        match self {
            Self::Ed25519(key) => key::uid_of(&key.verifying_key()),
            Self::Ethereum(key) => key.address(),
        }
    }

    /// Signs a token for the sentry `audience`. With a `binding`, the token is valid for only that request.
    pub fn mint(
        &self,
        audience: &Spelled,
        now: UnixMs,
        lifetime: Duration,
        binding: Option<Binding>,
    ) -> String {
        match self {
            Self::Ed25519(key) => ed25519::mint(key, audience.identity, now + lifetime, binding),
            Self::Ethereum(key) => ethereum::mint(key, audience, now, lifetime, binding),
        }
    }
}
