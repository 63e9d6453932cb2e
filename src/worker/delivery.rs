//! Sending the other validator's sentry the messages that it lacks.
//!
//! Each post of a state or an approval names the message that it must follow on that sentry. A repeated or late post is
//! therefore refused, and can neither pile up nor displace a newer message.

use anyhow::Result;
use bytes::Bytes;
use serde_json::value::RawValue;

use super::accounting::AccountingPosts;
use super::errors::is_outage;
use super::messages::{body_of, post};
use crate::client::{ChannelClient, LatestMessages, SentryClient, root_of};
use crate::model::channel::Channel;
use crate::model::spec::Role;

/// The other validator's sentry, as it was at the start of a step.
pub enum Peer<'a> {
    /// There is no other validator, because this one is both the leader and the follower.
    Absent,
    Unreached,
    Reached(ChannelClient<'a>, Box<LatestMessages>),
}

impl<'a> Peer<'a> {
    /// Asks the other validator's sentry for its latest messages. A failure is logged, and gives `Unreached`.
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

    /// Returns whether the sentry was reached, and its latest state does not have this root.
    pub fn lacks_state(&self, root: &str) -> bool {
        matches!(self, Self::Reached(_, theirs) if root_of(&theirs.state) != root)
    }
}

/// Tracks whether this validator's `Accounting` must be sent to the other validator's sentry.
///
/// It must be sent when the books change, and once for each new difference between the two sentries' latest messages.
/// The second case wakes the other worker, which is idle until its own sentry receives something. Only that worker can
/// resend its messages to a sentry that was restored from a backup.
#[derive(Default)]
pub struct BooksDue {
    pub is_due: bool,
    /// The other sentry's latest messages when the two sentries last differed. It is `None` while they agree.
    last_difference: Option<LatestMessages>,
}

impl BooksDue {
    /// Marks the `Accounting` as due if the two sentries' latest messages differ in a new way.
    pub fn compare(&mut self, ours: &LatestMessages, peer: &Peer<'_>) {
        let Peer::Reached(_, theirs) = peer else {
            return;
        };
        let difference = (**theirs != *ours).then(|| LatestMessages::clone(theirs));
        self.is_due |= difference.is_some() && difference != self.last_difference;
        self.last_difference = difference;
    }
}

/// The messages that one step may have to send to the other validator's sentry.
#[derive(Default)]
pub struct Delivery {
    pub state: Option<Bytes>,
    pub accounting: Option<Bytes>,
    /// Whether to send this validator's approval and rejection. It is true for a follower whose sentry has not lost an
    /// approval, because the older answers of a restored sentry would displace newer ones.
    pub has_answers: bool,
}

impl Delivery {
    /// Posts the messages that the other sentry lacks, and returns whether it now has them all. Only a failure of the
    /// worker's own sentry is an error.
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
                let approval = copy_of(own, "ApproveState").await?;
                posts.extend(approval.map(|body| (body, Some(root_of(&theirs.approval)))));
            }
            if is_rejection && lacks_answer {
                posts.extend(copy_of(own, "RejectState").await?.map(|body| (body, None)));
            }
        }
        for (body, follows) in posts {
            if let Err(error) = post(sentry, body, follows).await {
                tracing::warn!(
                    "channel {}: a message is not delivered yet to the other validator's sentry: {error:#}",
                    own.channel.id
                );
                return Ok(false);
            }
        }
        let Some(accounting) = self.accounting else {
            return Ok(true);
        };
        // No signature depends on an `Accounting`, so one that the other sentry refuses is not sent again.
        let posted = accounting_posts.post(sentry, accounting).await;
        Ok(!posted.is_err_and(|error| is_outage(&error)))
    }
}

/// Fetches the follower's latest message of these types, and returns the request body that posts a copy of it.
async fn copy_of(own: &ChannelClient<'_>, types: &str) -> Result<Option<Bytes>> {
    let message: Option<Box<RawValue>> = own.latest(Role::Follower, types).await?;
    message.map(|message| body_of(&message)).transpose()
}
