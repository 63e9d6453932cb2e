//! EIP-191 personal signatures.

use k256::ecdsa::{RecoveryId, Signature, VerifyingKey};
use sha3::{Digest, Keccak256};

use crate::model::identity::Identity;

/// Who signed `message`. The signature is r‖s‖v, with v as 27 or 28, or as 0 or 1.
pub fn recover_signer(message: &[u8], signature: &[u8]) -> Option<Identity> {
    let (v, r_and_s) = signature.split_last()?;
    let y_is_odd = match v {
        0 | 27 => false,
        1 | 28 => true,
        _ => return None,
    };
    // `ecrecover` takes a high s, and k256 does not. Mirroring s mirrors the point too.
    let signature = Signature::from_slice(r_and_s).ok()?;
    let low = signature.normalize_s();
    let y_is_odd = y_is_odd != (low != signature);
    let prefix = format!("\x19Ethereum Signed Message:\n{}", message.len());
    let digest = Keccak256::new().chain_update(prefix).chain_update(message);
    let key =
        VerifyingKey::recover_from_digest(digest, &low, RecoveryId::new(y_is_odd, false)).ok()?;
    Some(Identity::of_public_key(
        key.to_sec1_point(false).as_bytes().get(1..)?,
    ))
}
