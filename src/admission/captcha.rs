//! Checking a captcha token in the `siteverify` form that hCaptcha, Turnstile and reCAPTCHA share.

use std::net::IpAddr;

use serde_json::Value;

use super::rejection::Rejection;
use crate::config::CaptchaSettings;
use crate::model::proof::ProofError;
use crate::net::upstream::Upstream;

/// These are the operator's fault or the provider's, and not the visitor's.
const OUTAGE_CODES: [&str; 4] = [
    "missing-input-secret",
    "invalid-input-secret",
    "sitekey-secret-mismatch",
    "internal-error",
];

/// The operator's captcha provider.
pub struct Captcha {
    provider: Upstream,
    secret: String,
}

impl Captcha {
    pub fn new(settings: &CaptchaSettings) -> anyhow::Result<Self> {
        let provider = Upstream::new(
            "the captcha provider",
            settings.verify_url.clone(),
            settings.timeout,
        )?;
        Ok(Self {
            provider,
            secret: settings.secret.clone(),
        })
    }

    /// Asks the provider about a token, which that spends.
    pub async fn check(&self, token: &str, client: IpAddr) -> Result<(), Rejection> {
        let form = [
            ("secret", &*self.secret),
            ("response", token),
            ("remoteip", &client.to_string()),
        ];
        let request = self
            .provider
            .client
            .post(self.provider.url.0.clone())
            .form(&form);
        let answer = self.provider.json(request).await?.unwrap_or_default();
        let mut codes = answer["error-codes"].as_array().into_iter().flatten();
        let outage = codes.find(|code| OUTAGE_CODES.iter().any(|known| code == known));
        match (&answer["success"], outage) {
            (Value::Bool(true), _) => Ok(()),
            (_, Some(code)) => Err(self.provider.down(code).into()),
            (Value::Bool(false), None) => {
                Err(ProofError::Invalid("the captcha provider rejected it").into())
            }
            _ => Err(self.provider.down("its answer has no `success`").into()),
        }
    }
}
