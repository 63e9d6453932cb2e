//! The 20-byte ids of validators, creators, publishers and assets.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use sha3::{Digest, Keccak256};

/// A 20-byte address. It compares without regard to case, and prints in lower case.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Identity([u8; 20]);

/// This buffer holds `0x` and the 40 lower-case digits of an identity, on the stack.
type HexText = hex::Buffer<20, true>;

/// Text that is not an identity.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("must be 0x and 40 hex digits")]
pub struct BadIdentity;

impl Identity {
    /// Derives an identity from a public key: the last 20 bytes of the key's Keccak-256 hash.
    pub(crate) fn of_public_key(key: &[u8]) -> Self {
        let mut bytes = [0; 20];
        bytes.copy_from_slice(&Keccak256::digest(key)[12..]);
        Self(bytes)
    }

    /// Returns the identity that is all zeros but for these last bytes, of which it takes at most 20.
    pub(crate) fn ending_in(last: &[u8]) -> Self {
        let mut bytes = [0; 20];
        for (byte, given) in bytes.iter_mut().rev().zip(last.iter().rev()) {
            *byte = *given;
        }
        Self(bytes)
    }

    /// Parses an earner from an AdEx sentry's log. The `0x` is optional, because AdEx's worker also pays earners that
    /// lack it.
    pub(crate) fn of_logged_earner(text: &str) -> Result<Self, BadIdentity> {
        text.parse().or_else(|_| format!("0x{text}").parse())
    }

    pub(crate) fn as_bytes(&self) -> &[u8; 20] {
        &self.0
    }

    /// Returns the address in the mixed-case checksum form of EIP-55.
    pub fn checksummed(&self) -> String {
        let mut text = hex::encode_prefixed(self.0).into_bytes();
        let hash = Keccak256::digest(&text[2..]);
        let halves = hash.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        for (digit, half) in text[2..].iter_mut().zip(halves) {
            // This avoids a branch, which the CPU would mispredict half the time.
            *digit -= 32 * u8::from((half >= 8) & (*digit >= b'a'));
        }
        String::from_utf8(text).unwrap_or_default()
    }
}

impl FromStr for Identity {
    type Err = BadIdentity;

    fn from_str(text: &str) -> Result<Self, BadIdentity> {
        let mut bytes = [0; 20];
        let digits = text.strip_prefix("0x").ok_or(BadIdentity)?;
        // Without this check, `const_hex` would accept a second `0x` prefix.
        if digits.len() != 40 {
            return Err(BadIdentity);
        }
        hex::decode_to_slice(digits, &mut bytes).map_err(|_| BadIdentity)?;
        Ok(Self(bytes))
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(HexText::new().format(&self.0))
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// An identity is lower-case text in JSON, and 20 bytes in the store.
impl Serialize for Identity {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() {
            out.serialize_str(HexText::new().format(&self.0))
        } else {
            out.serialize_bytes(&self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Identity {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            String::deserialize(input)?
                .parse()
                .map_err(de::Error::custom)
        } else {
            <&[u8]>::deserialize(input)?
                .try_into()
                .map(Self)
                .map_err(de::Error::custom)
        }
    }
}

/// An identity together with its original text, for places where the letter case must be served back or compared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spelled {
    pub identity: Identity,
    pub text: String,
}

impl Spelled {
    /// Pairs an identity with its mixed-case EIP-55 form.
    pub fn checksummed(identity: Identity) -> Self {
        Self {
            identity,
            text: identity.checksummed(),
        }
    }
}

impl FromStr for Spelled {
    type Err = BadIdentity;

    fn from_str(text: &str) -> Result<Self, BadIdentity> {
        Ok(Self {
            identity: text.parse()?,
            text: text.to_owned(),
        })
    }
}

impl Serialize for Spelled {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&self.text)
    }
}

impl<'de> Deserialize<'de> for Spelled {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        String::deserialize(input)?
            .parse()
            .map_err(de::Error::custom)
    }
}

impl From<Identity> for Spelled {
    fn from(identity: Identity) -> Self {
        Self {
            identity,
            text: identity.to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHECKSUMMED: &str = "0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB";

    #[test]
    fn case_is_ignored_and_can_be_restored() {
        let identity: Identity = CHECKSUMMED.parse().unwrap();
        assert_eq!(CHECKSUMMED.to_lowercase().parse(), Ok(identity));
        assert_eq!(identity.to_string(), CHECKSUMMED.to_lowercase());
        assert_eq!(identity.checksummed(), CHECKSUMMED);
    }

    #[test]
    fn other_text_is_refused() {
        for bad in [
            "",
            "0x",
            "0x123",
            &CHECKSUMMED[2..],
            &format!("{CHECKSUMMED}0"),
            &"é".repeat(21),
        ] {
            assert_eq!(bad.parse::<Identity>(), Err(BadIdentity));
        }
    }
}
