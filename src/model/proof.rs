//! The proofs that a body may carry beside its events.

use serde::Deserialize;
use serde_json::value::RawValue;

/// A body's proofs, unparsed. Each is read only where a rule asks for it, since a page sends the
/// same body to every channel.
#[derive(Default)]
pub struct Proofs<'a> {
    pub(super) work: Option<&'a RawValue>,
    pub(super) captcha: Option<&'a RawValue>,
    pub(super) ticket: Option<&'a RawValue>,
}

/// A proof of work.
#[derive(Deserialize)]
pub struct Work {
    pub challenge: String,
    pub nonce: String,
}

/// A proof that a rule asks for is missing or wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProofError {
    #[error("this event needs {0}")]
    Required(&'static str),
    #[error("invalid proof: {0}")]
    Invalid(&'static str),
}

impl<'a> Proofs<'a> {
    pub fn work(&self) -> Result<Work, ProofError> {
        let given = self.work.ok_or(ProofError::Required("a proof of work"))?;
        serde_json::from_str(given.get())
            .map_err(|_| ProofError::Invalid("it must be {challenge, nonce}, both strings"))
    }

    /// Returns the ticket that the sentry issued for an earlier impression, if the body has one.
    pub fn ticket(&self) -> Option<&'a str> {
        serde_json::from_str(self.ticket?.get()).ok()
    }

    /// Returns the token that the captcha provider gave to the page.
    pub fn captcha(&self) -> Result<String, ProofError> {
        let json = self.captcha.map_or("", RawValue::get);
        if json.is_empty() || json == r#""""# {
            return Err(ProofError::Required("a captcha token"));
        }
        serde_json::from_str(json).map_err(|_| ProofError::Invalid("a captcha token is a string"))
    }
}
