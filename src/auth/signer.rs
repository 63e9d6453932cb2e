//! A key of either kind, as a maker of tokens.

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
    /// Whom its tokens name.
    pub fn uid(&self) -> Identity {
        match self {
            Self::Ed25519(key) => key::uid_of(&key.verifying_key()),
            Self::Ethereum(key) => key.address(),
        }
    }

    /// A token for one sentry, and with a binding for one request there.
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
