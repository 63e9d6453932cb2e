//! Ethereum keystores: Web3 Secret Storage, version 3.

use std::path::Path;

use aes::cipher::{KeyIvInit, StreamCipher};
use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Deserializer, Serialize, de};
use sha2::Sha256;
use sha3::{Digest, Keccak256};

use super::password::Password;
use crate::ethereum::signature::EthereumKey;
use crate::formats::text_file;
use crate::model::identity::Identity;
use crate::store::folder::create_whole;

const MAX_FILE_BYTES: usize = 64 << 10;
const CIPHER: &str = "aes-128-ctr";
/// The scrypt cost `n` of new keystores, which is the one that ethers uses. It needs 128 MiB of memory.
const NEW_SCRYPT_COST: u64 = 1 << 17;
/// The scrypt cost for a password of 256 random bits, which nobody can guess however cheap a guess is.
const RANDOM_PASSWORD_COST: u64 = 1 << 10;
/// The largest `n * r * p` that is accepted, which allows four times the work and the memory of a geth keystore.
const MAX_SCRYPT_WORK: u64 = 4 * 8 * (1 << 18);
const MAX_PBKDF2_ROUNDS: u32 = 20_000_000;

/// A keystore that has been parsed, but not yet decrypted.
#[derive(Serialize, Deserialize)]
pub struct Keystore {
    version: u8,
    #[serde(default)]
    id: String,
    address: Option<String>,
    #[serde(alias = "Crypto")]
    crypto: Crypto,
}

#[derive(Serialize, Deserialize)]
struct Crypto {
    cipher: String,
    cipherparams: CipherParams,
    #[serde(with = "hex::serde::no_prefix")]
    ciphertext: Vec<u8>,
    #[serde(flatten)]
    kdf: Kdf,
    #[serde(with = "hex::serde::no_prefix")]
    mac: [u8; 32],
}

#[derive(Serialize, Deserialize)]
struct CipherParams {
    #[serde(
        serialize_with = "hex::serde::no_prefix::serialize",
        deserialize_with = "read_iv"
    )]
    iv: [u8; 16],
}

/// Reads an IV. Some programs write it as a number, which loses its leading zeros.
fn read_iv<'de, D: Deserializer<'de>>(input: D) -> Result<[u8; 16], D::Error> {
    let digits = String::deserialize(input)?;
    hex::decode_to_array(format!("{:0>32}", digits.trim_start_matches("0x")))
        .map_err(de::Error::custom)
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kdf", content = "kdfparams", rename_all = "lowercase")]
enum Kdf {
    Scrypt {
        dklen: u8,
        n: u64,
        r: u32,
        p: u32,
        #[serde(with = "hex::serde::no_prefix")]
        salt: Vec<u8>,
    },
    Pbkdf2 {
        dklen: u8,
        c: u32,
        prf: String,
        #[serde(with = "hex::serde::no_prefix")]
        salt: Vec<u8>,
    },
}

impl Keystore {
    /// Reads a key file as a keystore. Returns `None` if the file does not begin like a JSON object.
    pub fn read_if_json(path: &Path) -> Result<Option<Self>> {
        let text = text_file::read(path, MAX_FILE_BYTES)?;
        if !text.trim_start().starts_with('{') {
            return Ok(None);
        }
        // The parser's message is not shown, because it could quote a secret from a file that is not a keystore.
        let keystore: Self = serde_json::from_str(&text).map_err(|error| {
            anyhow!(
                "{}, line {}: it is not a version 3 keystore with scrypt or PBKDF2",
                path.display(),
                error.line()
            )
        })?;
        ensure!(
            keystore.version == 3 && keystore.crypto.cipher == CIPHER,
            "{} is not a version 3 keystore with {CIPHER}",
            path.display()
        );
        Ok(Some(keystore))
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::read_if_json(path)?.with_context(|| {
            format!(
                "{} is not a keystore; `tollgate key new --ethereum` makes one",
                path.display()
            )
        })
    }

    /// Generates a key, writes it to a new keystore encrypted with `password`, and returns it.
    pub fn create(path: &Path, password: &Password) -> Result<EthereumKey> {
        Self::create_at_cost(path, password, NEW_SCRYPT_COST)
    }

    /// Works like [`Self::create`] with a random password, which it writes to a new file of its own.
    pub fn create_with_password_file(path: &Path, password_file: &Path) -> Result<EthereumKey> {
        let password = hex::encode(random::<32>()?);
        create_whole(password_file, |draft| Ok(std::fs::write(draft, &password)?))
            .with_context(|| format!("cannot write {}", password_file.display()))?;
        Self::create_at_cost(path, &password.into(), RANDOM_PASSWORD_COST)
    }

    fn create_at_cost(path: &Path, password: &Password, cost: u64) -> Result<EthereumKey> {
        let secret: [u8; 32] = random()?;
        let key = EthereumKey::from_secret(&secret)
            .context("the system's random bytes are not a valid key")?;
        let kdf = Kdf::Scrypt {
            dklen: 32,
            n: cost,
            r: 8,
            p: 1,
            salt: random::<32>()?.into(),
        };
        let derived = kdf.derive(password)?;
        let iv = random()?;
        let ciphertext = apply_cipher(&derived, &iv, &secret)?;
        let crypto = Crypto {
            cipher: CIPHER.to_owned(),
            cipherparams: CipherParams { iv },
            mac: mac(&derived, &ciphertext),
            ciphertext,
            kdf,
        };
        let keystore = Self {
            version: 3,
            id: random_uuid()?,
            address: Some(hex::encode(key.address().as_bytes())),
            crypto,
        };
        create_whole(path, |draft| {
            Ok(std::fs::write(draft, serde_json::to_vec(&keystore)?)?)
        })
        .with_context(|| format!("cannot write the keystore {}", path.display()))?;
        Ok(key)
    }

    /// Returns the address that the keystore states unencrypted, if it has one.
    pub fn address(&self) -> Option<Identity> {
        format!("0x{}", self.address.as_ref()?.trim_start_matches("0x"))
            .parse()
            .ok()
    }

    pub fn open(&self, password: &Password) -> Result<EthereumKey> {
        let crypto = &self.crypto;
        let is_right = |derived: &[u8; 32]| mac(derived, &crypto.ciphertext) == crypto.mac;
        let mut derived = crypto.kdf.derive(password)?;
        if !is_right(&derived)
            && let Some(normalised) = password.normalised()
        {
            derived = crypto.kdf.derive(&normalised)?;
        }
        ensure!(is_right(&derived), "the password is wrong");
        let secret = apply_cipher(&derived, &crypto.cipherparams.iv, &crypto.ciphertext)?;
        // Old versions of geth dropped the leading zeros of the key too.
        let secret = [vec![0; 32_usize.saturating_sub(secret.len())], secret].concat();
        let key = EthereumKey::from_secret(&secret).context("it holds no key")?;
        // The MAC does not cover the IV, so a damaged IV would otherwise give a wrong key without an error.
        ensure!(
            self.address()
                .is_none_or(|address| address == key.address()),
            "its key does not match its address"
        );
        Ok(key)
    }
}

impl Kdf {
    fn derive(&self, password: &Password) -> Result<[u8; 32]> {
        let mut derived = [0; 32];
        match self {
            Self::Scrypt { n, r, p, salt, .. } => {
                let work = n.saturating_mul((*r).into()).saturating_mul((*p).into());
                ensure!(
                    n.is_power_of_two() && work <= MAX_SCRYPT_WORK,
                    "its scrypt parameters are wrong, or too costly"
                );
                let params = scrypt::Params::new(n.ilog2() as u8, *r, *p)?;
                scrypt::scrypt(password.as_bytes(), salt, &params, &mut derived)?;
            }
            Self::Pbkdf2 { c, prf, salt, .. } => {
                ensure!(
                    prf == "hmac-sha256" && *c <= MAX_PBKDF2_ROUNDS,
                    "its PBKDF2 parameters are wrong, or too costly"
                );
                pbkdf2::pbkdf2_hmac::<Sha256>(password.as_bytes(), salt, *c, &mut derived);
            }
        }
        Ok(derived)
    }
}

/// Encrypts or decrypts `text`. In counter mode the two operations are the same.
fn apply_cipher(derived: &[u8; 32], iv: &[u8; 16], text: &[u8]) -> Result<Vec<u8>> {
    let mut result = text.to_vec();
    ctr::Ctr128BE::<aes::Aes128>::new_from_slices(&derived[..16], iv)?.apply_keystream(&mut result);
    Ok(result)
}

fn mac(derived: &[u8; 32], ciphertext: &[u8]) -> [u8; 32] {
    let keyed = Keccak256::new_with_prefix(&derived[16..]);
    keyed.chain_update(ciphertext).finalize().into()
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)?;
    Ok(bytes)
}

/// Returns a random version 4 UUID, which geth requires as a keystore's id.
fn random_uuid() -> Result<String> {
    let digits = hex::encode(random::<15>()?);
    Ok(format!(
        "{}-{}-4{}-8{}-{}",
        &digits[..8],
        &digits[8..12],
        &digits[12..15],
        &digits[15..18],
        &digits[18..]
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{FOLLOWER, LEADER, id};

    #[test]
    fn a_normalised_password_and_lost_zeros_still_open_a_keystore() {
        let mut secret = [7; 32];
        let mut iv = [9; 16];
        (secret[0], iv[0]) = (0, 0);
        let kdf = Kdf::Pbkdf2 {
            dklen: 32,
            c: 2,
            prf: "hmac-sha256".to_owned(),
            salt: vec![1],
        };
        let derived = kdf.derive(&"café 3o".to_owned().into()).unwrap();
        let ciphertext = apply_cipher(&derived, &iv, &secret[1..]).unwrap();
        let mac = mac(&derived, &ciphertext);
        let crypto = Crypto {
            cipher: CIPHER.to_owned(),
            cipherparams: CipherParams { iv },
            ciphertext,
            kdf,
            mac,
        };
        let text = serde_json::json!({"version": 3, "crypto": crypto}).to_string();
        for short_iv in [r#""iv":"09"#, r#""iv":"9"#] {
            let keystore: Keystore =
                serde_json::from_str(&text.replace(r#""iv":"0009"#, short_iv)).unwrap();
            let key = keystore.open(&"cafe\u{301} 3º".to_owned().into()).unwrap();
            assert_eq!(
                key.address(),
                EthereumKey::from_secret(&secret).unwrap().address()
            );
        }
    }

    #[test]
    fn keystores_of_both_kinds_open_with_their_password_alone() {
        for (name, address) in [("leader", LEADER), ("pbkdf2", FOLLOWER)] {
            let path = format!(
                "{}/tests/data/keystore-{name}.json",
                env!("CARGO_MANIFEST_DIR")
            );
            let keystore = Keystore::read(path.as_ref()).unwrap();
            let open = |password: &str| {
                keystore
                    .open(&password.to_owned().into())
                    .map(|key| key.address())
            };
            assert_eq!(open("conformance").unwrap(), id(address));
            assert_eq!(
                open("other").unwrap_err().to_string(),
                "the password is wrong"
            );
        }
    }
}
