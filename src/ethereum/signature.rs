//! EIP-191 personal signatures.

use k256::ecdsa::{RecoveryId, Signature, SigningKey, VerifyingKey};
use sha3::{Digest, Keccak256};

use crate::model::identity::Identity;

/// The private key of an Ethereum account.
pub struct EthereumKey {
    key: SigningKey,
    address: Identity,
}

impl EthereumKey {
    /// Creates a key from its secret bytes. Returns `None` if they are not a valid secp256k1 key, as when the number is
    /// zero or too large.
    pub fn from_secret(secret: &[u8]) -> Option<Self> {
        let key = SigningKey::from_slice(secret).ok()?;
        Some(Self {
            address: address_of(key.verifying_key()),
            key,
        })
    }

    pub fn address(&self) -> Identity {
        self.address
    }

    /// Signs a message, and returns r‖s‖v with v as 27 or 28. The same message always gets the same signature.
    pub fn sign(&self, message: &[u8]) -> Vec<u8> {
        let (signature, recovery) = self.key.sign_digest_recoverable(personal_digest(message));
        [
            &signature.to_bytes()[..],
            &[27 + u8::from(recovery.is_y_odd())],
        ]
        .concat()
    }
}

/// Returns the address that signed `message`. The signature is r‖s‖v, with v as 27 or 28, or as 0 or 1.
pub fn recover_signer(message: &[u8], signature: &[u8]) -> Option<Identity> {
    let (v, r_and_s) = signature.split_last()?;
    let y_is_odd = match v {
        0 | 27 => false,
        1 | 28 => true,
        _ => return None,
    };
    // Ethereum's `ecrecover` accepts a high s, but k256 does not. Normalizing s to its low form also flips the parity
    // of y.
    let signature = Signature::from_slice(r_and_s).ok()?;
    let low = signature.normalize_s();
    let y_is_odd = y_is_odd != (low != signature);
    let digest = personal_digest(message);
    let key =
        VerifyingKey::recover_from_digest(digest, &low, RecoveryId::new(y_is_odd, false)).ok()?;
    Some(address_of(&key))
}

fn personal_digest(message: &[u8]) -> Keccak256 {
    let prefix = format!("\x19Ethereum Signed Message:\n{}", message.len());
    Keccak256::new().chain_update(prefix).chain_update(message)
}

fn address_of(key: &VerifyingKey) -> Identity {
    // The first byte only marks the point as uncompressed, and is not hashed into the address.
    Identity::of_public_key(&key.to_sec1_point(false).as_bytes()[1..])
}
