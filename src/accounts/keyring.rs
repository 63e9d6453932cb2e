//! The links, sessions and tokens of one identity. Only their hashes are kept.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::error::DirectoryError;
use crate::model::time::{DAY, UnixMs};

/// The start of every secret, by which people and scanners can recognise one.
pub const SECRET_PREFIX: &str = "tg_";
/// The most secrets of each kind that an identity has at once.
const MAX_OF_EACH_KIND: usize = 100;

/// What a secret is good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SecretKind {
    /// A link begins one session, and can do nothing else.
    Link,
    Session,
    /// A token is for scripts, and lasts until it is revoked.
    Token,
}

/// The SHA-256 of a secret. A secret has 256 random bits, so its hash needs no salt and no stretching.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SecretHash(#[serde(with = "hex::serde::no_prefix")] [u8; 32]);

/// What is stored of a secret.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredSecret {
    pub hash: SecretHash,
    pub kind: SecretKind,
    pub expires: Option<UnixMs>,
}

/// The secrets of one identity, oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Keyring(pub Vec<StoredSecret>);

impl SecretKind {
    fn lifetime(self) -> Option<Duration> {
        match self {
            Self::Link => Some(7 * DAY),
            Self::Session => Some(30 * DAY),
            Self::Token => None,
        }
    }
}

impl SecretHash {
    pub fn of(secret: &str) -> Self {
        Self(Sha256::digest(secret).into())
    }
}

impl StoredSecret {
    /// Makes a secret, and returns its text with what is to be stored of it.
    pub fn generate(kind: SecretKind, now: UnixMs) -> Result<(String, Self), DirectoryError> {
        let text = format!(
            "{SECRET_PREFIX}{}",
            bs58::encode(random::<32>()?).into_string()
        );
        let stored = Self {
            hash: SecretHash::of(&text),
            kind,
            expires: kind.lifetime().map(|lifetime| now + lifetime),
        };
        Ok((text, stored))
    }

    pub fn is_valid(&self, now: UnixMs) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }
}

impl Keyring {
    /// Adds a secret. If there are too many links or sessions, the oldest goes. A token never goes unasked, because a
    /// script may depend on it.
    pub fn add(&mut self, secret: StoredSecret, now: UnixMs) -> Result<(), DirectoryError> {
        self.0.retain(|known| known.is_valid(now));
        let alike = Vec::from_iter(self.0.iter().filter(|known| known.kind == secret.kind));
        if alike.len() >= MAX_OF_EACH_KIND {
            if secret.kind == SecretKind::Token {
                let problem =
                    format!("the account has {MAX_OF_EACH_KIND} tokens already: revoke them first");
                return Err(DirectoryError::Conflict(problem));
            }
            self.remove(alike[0].hash);
        }
        self.0.push(secret);
        Ok(())
    }

    pub fn remove(&mut self, hash: SecretHash) {
        self.0.retain(|known| known.hash != hash);
    }
}

/// Returns random bytes from the operating system.
pub(super) fn random<const N: usize>() -> Result<[u8; N], DirectoryError> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|_| DirectoryError::NoRandomness)?;
    Ok(bytes)
}
