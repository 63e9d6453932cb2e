//! Tokens that carry an Ethereum account's personal signature.

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::binding::{Binding, PARAMETER};
use super::jwt::{Grant, Jwt, as_identity, encode};
use crate::ethereum::signature::{EthereumKey, recover_signer};
use crate::model::identity::{Identity, Spelled};
use crate::model::time::UnixMs;

/// Signs a token for the sentry `audience`. An AdEx sentry compares the audience as text, so its spelling matters, and
/// it ignores the expiry and the binding.
pub fn mint(
    key: &EthereumKey,
    audience: &Spelled,
    now: UnixMs,
    lifetime: Duration,
    binding: Option<Binding>,
) -> String {
    let header = json!({"type": "JWT", "alg": "ETH"});
    let mut claims = json!({
        "id": audience,
        "era": now.seconds() / 60,
        "address": key.address().checksummed(),
        "exp": (now + lifetime).seconds(),
    });
    if let Some(binding) = binding {
        claims[PARAMETER] = json!(binding);
    }
    encode(&header, &claims, |signed| key.sign(signed))
}

pub(super) fn verify(
    jwt: &Jwt<'_>,
    audience: Identity,
    max_age: Option<Duration>,
) -> Result<Grant, &'static str> {
    if as_identity(&jwt.claims["id"]) != Some(audience) {
        return Err("its id is not this sentry");
    }
    let signer =
        recover_signer(jwt.signed.as_bytes(), &jwt.signature).ok_or("its signature is wrong")?;
    let optional = |name: &str, problem| match &jwt.claims[name] {
        Value::Null => Ok(None),
        claim => as_identity(claim).map(Some).ok_or(problem),
    };
    if optional("address", "its address is malformed")?.is_some_and(|address| address != signer) {
        return Err("its address is not that of its signer");
    }
    let (not_before, mut expires) = match max_age {
        None => (UnixMs::MIN, UnixMs::MAX),
        Some(max_age) => {
            let era = jwt.claims["era"].as_i64().ok_or("it has no era")?;
            let made = UnixMs::from_seconds(era.saturating_mul(60));
            (made - max_age, made + max_age)
        }
    };
    if let Some(seconds) = jwt.claims["exp"].as_f64() {
        expires = expires.min(UnixMs::from_seconds(seconds as i64));
    }
    let binding = Option::<Binding>::deserialize(&jwt.claims[PARAMETER])
        .map_err(|_| "its req claim is malformed")?;
    Ok(Grant {
        signer,
        acts_for: optional("identity", "its identity is malformed")?,
        binding,
        not_before,
        expires,
    })
}
