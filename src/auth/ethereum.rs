//! Tokens that carry an Ethereum account's personal signature.

use std::time::Duration;

use serde_json::Value;

use super::jwt::{Grant, Jwt, as_identity};
use crate::ethereum::signature::recover_signer;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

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
    let (not_before, expires) = match max_age {
        None => (UnixMs::MIN, UnixMs::MAX),
        Some(max_age) => {
            let made = UnixMs::from_seconds(
                jwt.claims["era"]
                    .as_i64()
                    .ok_or("it has no era")?
                    .saturating_mul(60),
            );
            (made - max_age, made + max_age)
        }
    };
    Ok(Grant {
        signer,
        acts_for: optional("identity", "its identity is malformed")?,
        binding: None,
        not_before,
        expires,
    })
}
