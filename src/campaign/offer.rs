//! A channel on its way to being registered.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indexmap::IndexSet;
use serde_json::value::to_raw_value;

use super::mistakes;
use crate::client::{ErrorKind, Sentries, SentryClient};
use crate::ethereum::channel_id;
use crate::model::channel::{Channel, Document};
use crate::model::identity::Identity;
use crate::model::shape::{ShapeError, Shaped};
use crate::model::time::UnixMs;

const DEPOSIT_POLL: Duration = Duration::from_secs(2);
const MAX_DEPOSIT_POLLS: u32 = 1_800;

/// A channel, with the exact text that is sent to its validators.
pub struct Offer {
    pub channel: Channel,
    pub body: String,
}

impl Offer {
    /// Reads a channel. One that has no id is given the id that it has on the core contract.
    pub fn new(mut body: String, core: Option<Identity>) -> Shaped<Self> {
        let mut document: Document = serde_json::from_str(&body).map_err(ShapeError::not_json)?;
        if !document.contains_key("id") {
            let mut with_id = |id: &str| {
                document.shift_insert(0, "id".to_owned(), to_raw_value(id)?);
                serde_json::to_string(&document)
            };
            let unnamed = Channel::parse_new(&with_id("unknown").map_err(ShapeError::not_json)?)?;
            let id = channel_id::compute(core.unwrap_or_default(), &unnamed)?;
            body = with_id(&id).map_err(ShapeError::not_json)?;
        }
        let channel = Channel::parse_new(&body)?;
        Ok(Self { channel, body })
    }

    /// Fails unless each sentry would take the channel, apart from its deposit and the caller's permission.
    pub async fn validate(&self, sentries: &Sentries) -> Result<()> {
        for sentry in sentries.iter() {
            let verdict = sentry.validate(&self.body).await;
            verdict.context(sentry.url().to_string())?;
        }
        Ok(())
    }

    /// Registers the channel on each sentry, and returns the warnings. Sentries that already have the channel are
    /// passed over, so that a run which partly failed can be repeated. If all of them have it, that is an error.
    pub async fn register(&self, sentries: &Sentries, now: UnixMs) -> Result<IndexSet<String>> {
        // The answer is `None` from a sentry that has the channel already.
        let register = async |sentry: &SentryClient| match sentry.register(&self.body).await {
            Err(error) if self.is_on(sentry).await => {
                let is_answer_lost = error.kind() == ErrorKind::OutcomeUnknown;
                Ok(is_answer_lost.then(Vec::new))
            }
            answer => Ok(Some(answer?.warnings)),
        };
        let outcome = sentries.on_each(register).await;
        outcome.check()?;
        let followed = outcome.followed.into_iter();
        let answers = Vec::from_iter(followed.filter_map(|(_, answer)| answer));
        ensure!(
            !answers.is_empty(),
            "channel already exists, so nothing was changed"
        );

        // An AdEx sentry warns of nothing, so the mistakes are also looked for here.
        let mut warnings = IndexSet::from_iter(mistakes::in_channel(&self.channel, now));
        if self.channel.spec.withdraw_period_start <= now {
            let warning = "spec.withdrawPeriodStart, in milliseconds, has passed, so the channel will take no events";
            warnings.insert(warning.to_owned());
        }
        warnings.extend(answers.concat());
        Ok(warnings)
    }

    /// Registers the channel on each sentry as soon as that sentry sees the deposit. It waits up to an hour for each.
    pub async fn register_once_deposited(&self, sentries: &Sentries) -> Result<()> {
        let register = async |sentry: &SentryClient| {
            let mut polls = 0;
            while let Err(error) = sentry.register(&self.body).await {
                if self.is_on(sentry).await {
                    break;
                }
                // Validation checks everything but the deposit, so a valid channel that is refused lacks only that.
                let verdict = sentry.validate(&self.body).await;
                let is_invalid = verdict.is_err_and(|error| !error.is_transient());
                let is_early = error.status() == Some(400) && !is_invalid;
                polls += 1;
                if !(is_early || error.is_transient()) || polls > MAX_DEPOSIT_POLLS {
                    return Err(error.into());
                }
                tokio::time::sleep(DEPOSIT_POLL).await;
            }
            Ok(())
        };
        sentries.on_each(register).await.check()
    }

    pub async fn is_on_any(&self, sentries: &Sentries) -> bool {
        for sentry in sentries.iter() {
            if self.is_on(sentry).await {
                return true;
            }
        }
        false
    }

    /// Whether a sentry has a channel with this id and the same terms.
    async fn is_on(&self, sentry: &SentryClient) -> bool {
        let terms = |channel: &Channel| channel_id::compute(Identity::default(), channel);
        let found = sentry.channel(&self.channel.id).await;
        found.is_ok_and(|found| terms(&found) == terms(&self.channel))
    }
}
