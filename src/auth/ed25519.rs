//! Standard JWTs signed with Ed25519, which carry their public key in the header.

use base64::Engine;
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde::Deserialize;
use serde_json::{Value, json};

use super::binding::{Binding, PARAMETER};
use super::jwt::{BASE64URL, Grant, Jwt, as_identity, encode};
use super::key::uid_of;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

/// Signs a token for the sentry `audience`. With a `binding`, the token is valid for only that request.
pub fn mint(
    key: &SigningKey,
    audience: Identity,
    expires: UnixMs,
    binding: Option<Binding>,
) -> String {
    let jwk = json!({"kty": "OKP", "crv": "Ed25519", "x": BASE64URL.encode(key.verifying_key())});
    let mut header = json!({"alg": "EdDSA", "typ": "JWT", "jwk": jwk});
    if let Some(binding) = binding {
        header["crit"] = json!([PARAMETER]);
        header[PARAMETER] = json!(binding);
    }
    let claims = json!({"aud": audience, "exp": expires.seconds()});
    encode(&header, &claims, |signed| key.sign(signed).to_vec())
}

pub(super) fn verify(jwt: &Jwt<'_>, audience: Identity) -> Result<Grant, &'static str> {
    let binding = binding_of(&jwt.header)?;
    let key = public_key(&jwt.header["jwk"]).ok_or("its header has no Ed25519 jwk")?;
    Signature::from_slice(&jwt.signature)
        .and_then(|signature| key.verify_strict(jwt.signed.as_bytes(), &signature))
        .map_err(|_| "its signature is wrong")?;
    let audiences = match &jwt.claims["aud"] {
        Value::Array(several) => several,
        one => std::slice::from_ref(one),
    };
    let is_this_sentry = |claim| as_identity(claim) == Some(audience);
    if !audiences.iter().any(is_this_sentry) {
        return Err("its aud is not this sentry");
    }
    let time = |claim: &Value| Some(UnixMs((claim.as_f64()? * 1_000.0) as i64));
    let not_before = match &jwt.claims["nbf"] {
        Value::Null => UnixMs::MIN,
        claim => time(claim).ok_or("its nbf is not a number")?,
    };
    Ok(Grant {
        signer: uid_of(&key),
        acts_for: None,
        binding,
        not_before,
        expires: time(&jwt.claims["exp"]).ok_or("it has no numeric exp")?,
    })
}

fn binding_of(header: &Value) -> Result<Option<Binding>, &'static str> {
    if header["crit"].is_null() {
        return Ok(None);
    }
    if header["crit"] != json!([PARAMETER]) {
        return Err("its crit header names an extension that is not supported");
    }
    let binding = Binding::deserialize(&header[PARAMETER]);
    binding.map(Some).map_err(|_| "its req header is malformed")
}

fn public_key(jwk: &Value) -> Option<VerifyingKey> {
    if jwk["kty"] != "OKP" || jwk["crv"] != "Ed25519" {
        return None;
    }
    let bytes = BASE64URL.decode(jwk["x"].as_str()?).ok()?;
    VerifyingKey::try_from(&bytes[..]).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_algorithm_may_have_its_name_from_rfc_9864() {
        let key = SigningKey::from_bytes(&[1; 32]);
        let token = mint(&key, Identity::default(), UnixMs::MAX, None);
        let Jwt {
            mut header, claims, ..
        } = Jwt::parse(&token).unwrap();
        header["alg"] = json!("Ed25519");
        let signed = [header, claims]
            .map(|part| BASE64URL.encode(part.to_string()))
            .join(".");
        let token = format!(
            "{signed}.{}",
            BASE64URL.encode(key.sign(signed.as_bytes()).to_bytes())
        );
        let auth = crate::config::Config::from_toml("").unwrap().auth;
        let authenticator =
            crate::auth::Authenticator::new(Identity::default(), &auth, None).unwrap();
        assert_eq!(
            authenticator.verify(&token).unwrap().signer,
            uid_of(&key.verifying_key())
        );
    }
}
