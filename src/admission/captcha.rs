//! Checking a captcha token in the `siteverify` form that hCaptcha, Turnstile and reCAPTCHA share.

use std::collections::HashSet;

use parking_lot::Mutex;
use serde_json::Value;

use super::rejection::Rejection;
use crate::config::CaptchaSettings;
use crate::model::proof::ProofError;
use crate::model::visitor::{ClientAddress, ClientKey};
use crate::net::upstream::Upstream;
use crate::runtime::turns::Turns;

/// The error codes that mean a fault of the operator or of the provider, and not of the visitor.
const OUTAGE_CODES: [&str; 4] = [
    "missing-input-secret",
    "invalid-input-secret",
    "sitekey-secret-mismatch",
    "internal-error",
];
/// The most calls to the provider that one client may have in progress at once.
const CALLS_PER_CLIENT: usize = 8;
const MAX_WARNINGS: usize = 100;

/// The operator's captcha provider.
pub struct Captcha {
    provider: Upstream,
    settings: CaptchaSettings,
    turns: Turns<ClientKey>,
    /// The warnings that have been logged. Visitors can trigger them, so each is logged only once.
    warnings: Mutex<HashSet<String>>,
}

impl Captcha {
    pub fn new(settings: &CaptchaSettings) -> anyhow::Result<Self> {
        let url = settings.verify_url.clone();
        Ok(Self {
            provider: Upstream::new("the captcha provider", url, settings.timeout)?,
            settings: settings.clone(),
            turns: Turns::default(),
            warnings: Mutex::default(),
        })
    }

    /// Verifies a token with the provider. This uses up the token.
    pub async fn check(&self, token: &str, client: ClientAddress) -> Result<(), Rejection> {
        let _turn = self.turns.take(client.key, CALLS_PER_CLIENT).await?;
        let client = client.ip.to_string();
        let mut form = vec![
            ("secret", &*self.settings.secret),
            ("response", token),
            ("remoteip", &client),
        ];
        if let Some(site_key) = &self.settings.site_key {
            form.push(("sitekey", site_key));
        }
        let request = self.provider.client.post(self.provider.url.0.clone());
        let (status, body) = self.provider.send(request.form(&form)).await?;
        let answer: Value = serde_json::from_slice(&body).unwrap_or_default();

        let codes = error_codes(&answer);
        // Once its quota is exceeded, reCAPTCHA answers every token with a success and an error code.
        let is_outage = !status.is_success()
            || codes.iter().any(|code| OUTAGE_CODES.contains(code))
            || (answer["success"] == true && !codes.is_empty());
        if is_outage {
            let cause = format!("it answered {status}, with the error codes {codes:?}");
            return Err(self.provider.down(format_args!("{cause:.300}")).into());
        }
        match answer["success"].as_bool() {
            Some(true) => {
                self.check_origin(&answer)?;
                self.check_score(&answer)
            }
            Some(false) => {
                self.warn_once(&format!("rejected a token, with the error codes {codes:?}"));
                Err(ProofError::Invalid("the captcha provider rejected it").into())
            }
            None => Err(self.provider.down("its answer has no `success`").into()),
        }
    }

    /// Checks that the token was made on one of the configured hostnames, and for the configured action.
    fn check_origin(&self, answer: &Value) -> Result<(), ProofError> {
        let CaptchaSettings {
            hostnames, action, ..
        } = &self.settings;
        let hostname = answer["hostname"].as_str().unwrap_or_default();
        let is_listed = hostnames
            .iter()
            .any(|one| one.eq_ignore_ascii_case(hostname));
        if !hostnames.is_empty() && !is_listed {
            self.warn_once("passed a token whose hostname is not in captcha.hostnames");
            return Err(ProofError::Invalid("the captcha is from another site"));
        }
        if let Some(action) = action
            && answer["action"] != **action
        {
            self.warn_once("passed a token whose action is not captcha.action");
            return Err(ProofError::Invalid("the captcha is for another action"));
        }
        Ok(())
    }

    fn check_score(&self, answer: &Value) -> Result<(), Rejection> {
        match (answer["score"].as_f64(), self.settings.min_score) {
            (Some(score), Some(least)) if score < least.0 => {
                Err(ProofError::Invalid("the captcha's score is too low").into())
            }
            (None, Some(_)) => {
                let cause = "captcha.min_score is set, and its answer has no `score`";
                Err(self.provider.down(cause).into())
            }
            (Some(_), None) => {
                self.warn_once("sends scores, and bots are paid until captcha.min_score is set");
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn warn_once(&self, what: &str) {
        let what = format!("{what:.300}");
        let mut warnings = self.warnings.lock();
        if warnings.len() < MAX_WARNINGS && warnings.insert(what.clone()) {
            tracing::warn!("the captcha provider {what}");
        }
    }
}

fn error_codes(answer: &Value) -> Vec<&str> {
    match &answer["error-codes"] {
        Value::String(code) => vec![code],
        Value::Array(codes) => codes.iter().filter_map(Value::as_str).collect(),
        _ => Vec::new(),
    }
}
