//! The `header.payload.signature` form that all signed tokens share.

use base64::Engine;
use base64::alphabet::URL_SAFE;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde_json::Value;

use super::binding::Binding;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

pub const BASE64URL: GeneralPurpose = GeneralPurpose::new(
    &URL_SAFE,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// A signed token that has been split and decoded, and not yet verified.
pub struct Jwt<'a> {
    pub header: Value,
    pub claims: Value,
    /// The text that the signature covers: `header.payload`, exactly as sent.
    pub signed: &'a str,
    pub signature: Vec<u8>,
}

impl<'a> Jwt<'a> {
    pub fn parse(token: &'a str) -> Option<Self> {
        let (signed, signature) = token.rsplit_once('.')?;
        let (header, claims) = signed.split_once('.')?;
        let object = |part| {
            serde_json::from_slice(&BASE64URL.decode(part).ok()?)
                .ok()
                .filter(Value::is_object)
        };
        Some(Self {
            header: object(header)?,
            claims: object(claims)?,
            signed,
            signature: BASE64URL.decode(signature).ok()?,
        })
    }
}

/// Encodes a token. `sign` returns the signature of the bytes that it is given.
pub fn encode(header: &Value, claims: &Value, sign: impl FnOnce(&[u8]) -> Vec<u8>) -> String {
    let signed = [header, claims]
        .map(|part| BASE64URL.encode(part.to_string()))
        .join(".");
    format!("{signed}.{}", BASE64URL.encode(sign(signed.as_bytes())))
}

pub fn as_identity(claim: &Value) -> Option<Identity> {
    claim.as_str()?.parse().ok()
}

/// The claims of a token whose signature is valid. They do not depend on the time of the check, so they can be cached.
#[derive(Clone, Copy, Debug)]
pub struct Grant {
    pub signer: Identity,
    /// An identity contract that the signer claims to own.
    pub acts_for: Option<Identity>,
    pub binding: Option<Binding>,
    pub not_before: UnixMs,
    pub expires: UnixMs,
}

impl Grant {
    pub fn check_time(&self, now: UnixMs) -> Result<(), &'static str> {
        if now < self.not_before {
            return Err("it is not valid yet");
        }
        if now >= self.expires {
            return Err("it has expired");
        }
        Ok(())
    }
}
