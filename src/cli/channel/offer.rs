//! A channel on its way to being registered.

use anyhow::{Context, Result, ensure};
use indexmap::IndexSet;
use serde_json::value::to_raw_value;

use crate::campaign::mistakes;
use crate::cli::output;
use crate::client::{Sentries, SentryClient};
use crate::ethereum::channel_id;
use crate::model::channel::{Channel, Document};
use crate::model::identity::Identity;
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
    pub async fn validate(&self, sentries: &Sentries) -> Result<()> {
        for sentry in sentries.iter() {
            sentry
                .validate(&self.body)
                .await
                .with_context(|| sentry.url().to_string())?;
        }
        Ok(())
    }

    /// Registers it on each sentry. One that already has it is no failure if another did not, so
    /// that a run that partly failed can be repeated.
    pub async fn register(&self, sentries: &Sentries) -> Result<()> {
        // An AdEx sentry warns of nothing.
        let now = Clock::system().now();
        let mut warnings = IndexSet::<String>::from_iter(mistakes::in_channel(&self.channel, now));
        if self.channel.spec.withdraw_period_start <= now {
            warnings.insert(
                "spec.withdrawPeriodStart, in milliseconds, has passed, so the channel will take no events"
                    .to_owned(),
            );
        }
        // The answer is `None` from a sentry that has the channel already.
        let register = async |sentry: &SentryClient| match sentry.register(&self.body).await {
            Err(_) if self.is_on(sentry).await => Ok(None),
            answer => Ok(Some(answer?.warnings)),
        };
        let outcome = sentries.on_each(register).await;
        let answers = || outcome.followed.iter().flat_map(|(_, answer)| answer);
        warnings.extend(answers().flatten().cloned());
        output::warn_of(warnings);
        outcome.check()?;
        ensure!(
            answers().next().is_some(),
            "channel already exists, so nothing was changed"
        );
        Ok(())
    }

    pub async fn is_on_any(&self, sentries: &Sentries) -> bool {
        for sentry in sentries.iter() {
            if self.is_on(sentry).await {
                return true;
            }
        }
        false
    }

    /// Whether a sentry has this very channel, and not only its id.
    pub async fn is_on(&self, sentry: &SentryClient) -> bool {
        let terms = |channel: &Channel| channel_id::compute(Identity::default(), channel);
        let found = sentry.channel(&self.channel.id).await;
        found.is_ok_and(|found| terms(&found) == terms(&self.channel))
    }
}
