//! Ed25519 key files: PKCS#8 in PEM, as `openssl genpkey -algorithm ed25519` writes them.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use ed25519_dalek::pkcs8::spki::der::pem::LineEnding;
use ed25519_dalek::pkcs8::{DecodePrivateKey, EncodePrivateKey, KeypairBytes};
use ed25519_dalek::{SigningKey, VerifyingKey};
use sha2::{Digest, Sha256};

use crate::formats::text_file;
use crate::model::identity::Identity;
use crate::store::folder::create_whole;

const MAX_FILE_BYTES: usize = 16 << 10;

/// Returns the uid that tokens signed with this key authenticate as.
pub fn uid_of(key: &VerifyingKey) -> Identity {
    Identity::of_public_key(key.as_bytes())
}

/// Generates a key, writes it to a new file, and returns it.
pub fn create(path: &Path) -> Result<SigningKey> {
    check_is_new(path)?;
    let mut secret_key = [0; 32];
    getrandom::fill(&mut secret_key)?;
    // The public key is left out, because OpenSSL cannot read a file that includes it.
    let pem = KeypairBytes {
        secret_key,
        public_key: None,
    }
    .to_pkcs8_pem(LineEnding::LF)?;
    create_whole(path, |draft| Ok(std::fs::write(draft, &pem)?))
        .with_context(|| format!("cannot write the key {}", path.display()))?;
    Ok(SigningKey::from_bytes(&secret_key))
}

/// Fails if there is a file at this path.
pub fn check_is_new(path: &Path) -> Result<()> {
    ensure!(
        !path.try_exists()?,
        "{} already exists, and a key is never overwritten",
        path.display()
    );
    Ok(())
}

pub fn load(path: &Path) -> Result<SigningKey> {
    let text = text_file::read(path, MAX_FILE_BYTES)?;
    let lines: Vec<&str> = text
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();
    SigningKey::from_pkcs8_pem(&lines.join("\n")).map_err(|_| {
        anyhow!(
            "{} is not an Ed25519 private key in PEM; `tollgate key new` makes one",
            path.display()
        )
    })
}

/// Derives a secret for one purpose from the signing key, so that the secret is in neither the database nor its
/// backups.
pub fn derive_secret(key: &SigningKey, purpose: &str) -> [u8; 16] {
    let keyed = Sha256::new_with_prefix(key.as_bytes());
    let hash = keyed.chain_update(purpose).finalize();
    let mut secret = [0; 16];
    secret.copy_from_slice(&hash[..16]);
    secret
}
