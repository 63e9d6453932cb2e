//! Doing one thing on several sentries that must stay alike, such as a channel's two validators.

use std::time::Duration;

use anyhow::{anyhow, bail, ensure};
use futures_util::future::join_all;
use tokio::time::timeout;

use super::error::{Error, ErrorKind, Result};
use super::sentry::SentryClient;
use crate::model::channel::Channel;
use crate::model::reply::PublicLimits;
use crate::model::spec::{Role, Validator};
use crate::model::url::HttpUrl;

const PATIENCE: Duration = Duration::from_secs(10);

/// One sentry or more, in the order that the user gave them.
pub(crate) struct Sentries {
    pub first: SentryClient,
    pub others: Vec<SentryClient>,
}

/// Which sentries made a change, and which did not.
#[must_use]
pub(crate) struct Outcome<'a, T> {
    /// Each sentry that made the change, with its answer.
    pub followed: Vec<(&'a HttpUrl, T)>,
    failed: Vec<(&'a HttpUrl, anyhow::Error)>,
}

impl Sentries {
    pub fn iter(&self) -> impl Iterator<Item = &SentryClient> {
        [&self.first].into_iter().chain(&self.others)
    }

    /// Returns the answer of the first sentry that gives one, or else the last failure. A sentry that hangs is passed
    /// over after a few seconds, unless it is the last.
    pub async fn first_answer<T>(
        &self,
        ask: impl AsyncFn(&SentryClient) -> Result<T>,
    ) -> Result<T> {
        let mut sentry = &self.first;
        for next in &self.others {
            if let Ok(Ok(answer)) = timeout(PATIENCE, ask(sentry)).await {
                return Ok(answer);
            }
            sentry = next;
        }
        ask(sentry).await
    }

    /// Returns the public limits of the first sentry that answers, or else the defaults.
    pub async fn limits(&self) -> PublicLimits {
        let limits = self.first_answer(SentryClient::limits).await;
        limits.unwrap_or_default()
    }

    /// Makes a change on all sentries at once, so that one which fails or hangs keeps no other from taking it.
    pub async fn on_each<T>(
        &self,
        change: impl AsyncFn(&SentryClient) -> anyhow::Result<T>,
    ) -> Outcome<'_, T> {
        let mut followed = Vec::new();
        let mut failed = Vec::new();
        let answers = join_all(self.iter().map(|sentry| change(sentry))).await;
        for (sentry, answer) in self.iter().zip(answers) {
            match answer {
                Ok(answer) => followed.push((sentry.url(), answer)),
                Err(error) => failed.push((sentry.url(), error)),
            }
        }
        Outcome { followed, failed }
    }

    /// Returns a validator of the channel that is not among these sentries. Where two were given and one of them does
    /// not say whose it is, that one is taken to be the missing validator.
    pub async fn left_out<'a>(&self, channel: &'a Channel) -> Option<&'a Validator> {
        let mut operators = Vec::new();
        for sentry in self.iter() {
            operators.push(sentry.operator_in(channel).await);
        }
        if !self.others.is_empty() && operators.contains(&None) {
            return None;
        }
        let is_left_out = |one: &&Validator| !operators.contains(&Some(one.id.identity));
        channel.spec.validators.iter().find(is_left_out)
    }

    /// Returns the sentry of the validator that has this role, if it is among these.
    pub async fn of_role(&self, role: Role, channel: &Channel) -> Option<&SentryClient> {
        for sentry in self.iter() {
            if sentry.operator_in(channel).await == Some(channel.spec.validator(role).id.identity) {
                return Some(sentry);
            }
        }
        // An AdEx sentry does not say whose it is, but the other sentry may.
        Some(self.by_role(channel).await.ok()?[role as usize])
    }

    /// Returns the leader's sentry and the follower's. Where neither says whose it is, they are in the order given.
    pub async fn by_role(&self, channel: &Channel) -> anyhow::Result<[&SentryClient; 2]> {
        let [leader, follower] = &channel.spec.validators;
        let urls = format!("{} and {}", leader.url, follower.url);
        ensure!(
            leader.id.identity != follower.id.identity,
            "one validator signs both sides of this channel, so there is nothing to compare"
        );
        let [second] = &self.others[..] else {
            bail!("give a --url for each of its validators: {urls}");
        };
        let first_id = self.first.operator_in(channel).await;
        let second_id = second.operator_in(channel).await;
        ensure!(
            first_id.is_none() || first_id != second_id,
            "both URLs lead to one validator: give {urls}"
        );
        if first_id == Some(follower.id.identity) || second_id == Some(leader.id.identity) {
            return Ok([second, &self.first]);
        }
        Ok([&self.first, second])
    }
}

impl<T> Outcome<'_, T> {
    /// Fails unless every sentry made the change. The error names each that did not, and says what follows from that.
    pub fn check(&self) -> anyhow::Result<()> {
        if self.failed.is_empty() {
            return Ok(());
        }
        let mut causes = String::new();
        for (url, error) in &self.failed {
            causes += &format!("\n  {url} did not follow: {error:#}");
        }
        let result = if self.is_in_doubt() {
            "it is not known whether every sentry made the change"
        } else if self.followed.is_empty() {
            "nothing was changed"
        } else {
            "only some sentries followed. If the others lack the change, they now count differently"
        };
        Err(anyhow!("{result}{causes}"))
    }

    /// Whether it is certain that no sentry made the change.
    pub fn changed_nothing(&self) -> bool {
        self.followed.is_empty() && !self.is_in_doubt()
    }

    fn is_in_doubt(&self) -> bool {
        let mut errors = self.failed.iter().map(|(_, error)| error.downcast_ref());
        errors.any(|error| error.map(Error::kind) == Some(ErrorKind::OutcomeUnknown))
    }
}
