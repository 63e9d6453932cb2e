//! Binding a token to one request, so that whoever receives the token cannot use it for another.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The name of the token field that holds the binding. An Ed25519 token lists it in `crit`, so that a sentry which
/// cannot check the binding refuses the token.
pub const PARAMETER: &str = "req";

/// The hashes of the one request that a token is valid for. `head` is checked when the request arrives, and `body` when
/// the body is read.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Binding {
    pub head: RequestHash,
    pub body: RequestHash,
}

/// The SHA-256 of one part of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RequestHash(#[serde(with = "hex::serde::no_prefix")] [u8; 32]);

impl Binding {
    /// Hashes a request. `target` is its path and query, relative to the sentry's root URL.
    pub fn new(method: &str, target: &str, idempotency_key: &[u8], body: &[u8]) -> Self {
        Self {
            head: RequestHash::of_head(method, target, idempotency_key),
            body: RequestHash::of_body(body),
        }
    }
}

impl RequestHash {
    /// Hashes a request's method, target and idempotency key. `target` is the path and query, relative to the sentry's
    /// root URL.
    pub fn of_head(method: &str, target: &str, idempotency_key: &[u8]) -> Self {
        let line = Sha256::new().chain_update(format!("{method} {target}\n"));
        Self(line.chain_update(idempotency_key).finalize().into())
    }

    pub fn of_body(body: &[u8]) -> Self {
        Self(Sha256::digest(body).into())
    }
}
