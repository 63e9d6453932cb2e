//! A channel on its way to being registered.

use anyhow::{Context, Result, ensure};
use http::header::CONTENT_TYPE;
use indexmap::IndexSet;
use reqwest::Method;
use serde_json::value::to_raw_value;

use crate::campaign::mistakes;
use crate::cli::remote::Remote;
use crate::cli::{catalog, output};
use crate::ethereum::channel_id;
use crate::model::channel::{Channel, Document};
use crate::model::identity::Identity;
use crate::model::reply::Confirmation;
use crate::model::shape::ShapeError;
use crate::runtime::clock::Clock;

/// A channel, and the very text that is sent.
pub struct Offer {
    pub channel: Channel,
    pub body: String,
}

impl Offer {
    /// A channel that has no id is given the one that it has on the core contract.
    pub fn new(mut body: String, core: Option<Identity>) -> Result<Self> {
        let mut document: Document = serde_json::from_str(&body).map_err(ShapeError::not_json)?;
        if !document.contains_key("id") {
            document.shift_insert(0, "id".to_owned(), to_raw_value("unknown")?);
            let unnamed = Channel::parse_new(&serde_json::to_string(&document)?)?;
            let id = channel_id::compute(core.unwrap_or_default(), &unnamed)?;
            document.insert("id".to_owned(), to_raw_value(&id)?);
            body = serde_json::to_string(&document)?;
        }
        Ok(Self {
            channel: Channel::parse_new(&body)?,
            body,
        })
    }

    /// Fails unless each sentry would take it, but for its deposit and the caller's permission.
    pub async fn validate(&self, remotes: &[Remote]) -> Result<()> {
        for remote in remotes {
            self.post(remote, "/channel/validate")
                .await
                .with_context(|| remote.url.to_string())?;
        }
        Ok(())
    }

    /// Registers it on each sentry. One that already has it is no failure if another did not, so
    /// that a run that partly failed can be repeated.
    pub async fn register(&self, remotes: &[Remote]) -> Result<()> {
        // An AdEx sentry warns of nothing.
        let now = Clock::system().now();
        let mut warnings = IndexSet::<String>::from_iter(mistakes::in_channel(&self.channel, now));
        if self.channel.spec.withdraw_period_start <= now {
            warnings.insert(
                "spec.withdrawPeriodStart, in milliseconds, has passed, so the channel will take no events"
                    .to_owned(),
            );
        }
        let mut failures = Vec::new();
        let mut known = Vec::new();
        for remote in remotes {
            match self.post(remote, "/channel").await {
                Ok(taken) => warnings.extend(taken.warnings),
                Err(error) if self.is_on(remote).await => {
                    known.push(format!("{}: {error:#}", remote.url))
                }
                Err(error) => failures.push(format!("{}: {error:#}", remote.url)),
            }
        }
        output::warn_of(warnings);
        ensure!(known.len() < remotes.len(), "{}", known.join("\n"));
        ensure!(failures.len() < remotes.len(), "{}", failures.join("\n"));
        ensure!(
            failures.is_empty(),
            "only some validators have the channel; not {}",
            failures.join("\n")
        );
        Ok(())
    }

    pub async fn post(&self, remote: &Remote, path: &str) -> Result<Confirmation> {
        let request = remote
            .request(Method::POST, path)
            .header(CONTENT_TYPE, "application/json");
        remote.send(request.body(self.body.clone())).await
    }

    pub async fn is_on_any(&self, remotes: &[Remote]) -> bool {
        for remote in remotes {
            if self.is_on(remote).await {
                return true;
            }
        }
        false
    }

    /// Whether a sentry has this very channel, and not only its id.
    pub async fn is_on(&self, remote: &Remote) -> bool {
        let terms = |channel: &Channel| channel_id::compute(Identity::default(), channel);
        let found = catalog::channel(remote, &self.channel.id).await;
        found.is_ok_and(|found| terms(&found) == terms(&self.channel))
    }
}
