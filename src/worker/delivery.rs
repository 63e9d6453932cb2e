//! Bringing the other validator's sentry what it lacks.
//!
//! Each post names the message that it follows there, so one that is repeated or late is refused,
//! and can neither pile up nor displace a newer one.

use anyhow::Result;
use bytes::Bytes;
use serde_json::value::RawValue;

use super::accounting::AccountingPosts;
use super::errors::is_outage;
use super::messages::body_of;
use super::messages::post;
use crate::client::{ChannelClient, LatestMessages, SentryClient, root_of};
use crate::model::channel::Channel;
use crate::model::spec::Role;

/// The other validator's sentry, as it was at the start of a step.
pub enum Peer<'a> {
    /// This validator has both roles.
    Absent,
    Unreached,
    Reached(ChannelClient<'a>, Box<LatestMessages>),
}

impl<'a> Peer<'a> {
    /// Asks what it has received.
    pub async fn ask(sentry: Option<&'a SentryClient>, channel: &'a Channel) -> Self {
        let Some(sentry) = sentry else {
            return Self::Absent;
        };
        let sentry = sentry.about(channel);
        match sentry.latest_messages().await {
            Ok(received) => Self::Reached(sentry, received.into()),
            Err(error) => {
                tracing::debug!("channel {}: the other validator: {error:#}", channel.id);
                Self::Unreached
            }
        }
    }

    /// Whether it is known to have another latest state.
    pub fn lacks_state(&self, root: &str) -> bool {
        matches!(self, Self::Reached(_, theirs) if root_of(&theirs.state) != root)
    }
}

/// Whether the other sentry is due this validator's `Accounting`.
///
/// It is when the books change, and once for each new difference between the two sentries. Only the
/// other worker can give a restored sentry its messages again, and that one sleeps until its own sentry
/// gets something.
#[derive(Default)]
pub struct BooksDue {
    pub is_due: bool,
    /// What the other sentry had when the two last differed. It is `None` while they agree.
    last_difference: Option<LatestMessages>,
}

impl BooksDue {
    /// Compares what both sentries had at the start of a step.
    pub fn compare(&mut self, ours: &LatestMessages, peer: &Peer<'_>) {
        let Peer::Reached(_, theirs) = peer else {
            return;
        };
        let difference = (**theirs != *ours).then(|| LatestMessages::clone(theirs));
        self.is_due |= difference.is_some() && difference != self.last_difference;
        self.last_difference = difference;
    }
}

/// What a step has for the other validator.
#[derive(Default)]
pub struct Delivery {
    pub state: Option<Bytes>,
    pub accounting: Option<Bytes>,
    /// Whether this validator is the follower, and its sentry has not lost an approval. A restored
    /// sentry's older answers would displace newer ones.
    pub has_answers: bool,
}

impl Delivery {
    /// Returns whether the other sentry now has all of it. Only a failure of the worker's own sentry
    /// is an error.
    pub async fn deliver(
        self,
        own: &ChannelClient<'_>,
        ours: &LatestMessages,
        peer: &Peer<'_>,
        accounting_posts: &mut AccountingPosts,
    ) -> Result<bool> {
        let (sentry, theirs) = match peer {
            Peer::Absent => return Ok(true),
            Peer::Unreached => return Ok(ours.state.is_none() && self.accounting.is_none()),
            Peer::Reached(sentry, theirs) => (sentry, theirs),
        };
        let mut posts = Vec::new();
        if let Some(state) = self.state
            && peer.lacks_state(root_of(&ours.state))
        {
            posts.push((state, Some(root_of(&theirs.state))));
        }
        if self.has_answers {
            let is_rejection = ours.answer != ours.approval;
            let lacks_answer = ours.answer != theirs.answer;
            if ours.approval != theirs.approval || lacks_answer && !is_rejection {
                posts.extend(
                    copy_of(own, "ApproveState")
                        .await?
                        .map(|body| (body, Some(root_of(&theirs.approval)))),
                );
            }
            if is_rejection && lacks_answer {
                posts.extend(copy_of(own, "RejectState").await?.map(|body| (body, None)));
            }
        }
        for (body, follows) in posts {
            if let Err(error) = post(sentry, body, follows).await {
                tracing::warn!(
                    "channel {}: a message is not delivered yet: {error:#}",
                    own.channel.id
                );
                return Ok(false);
            }
        }
        let Some(accounting) = self.accounting else {
            return Ok(true);
        };
        // No signature depends on it, so one that the other sentry refuses is not sent again.
        let posted = accounting_posts.post(sentry, accounting).await;
        Ok(!posted.is_err_and(|error| is_outage(&error)))
    }
}

/// The body that posts the follower's latest message of these types again.
async fn copy_of(own: &ChannelClient<'_>, types: &str) -> Result<Option<Bytes>> {
    let message: Option<Box<RawValue>> = own.latest(Role::Follower, types).await?;
    message.map(|message| body_of(&message)).transpose()
}
