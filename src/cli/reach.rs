//! Telling a creator how far a change to a campaign reaches.

use super::output;
use crate::client::SentryClient;
use crate::model::channel::{ChannelId, MAX_RENEWALS};
use crate::model::reply::Summary;

/// Warns if a campaign that was just changed is over, or has a successor, which the change does not reach.
pub async fn warn_of_limits(sentry: &SentryClient, id: &ChannelId) {
    // An AdEx sentry has no summary, and no renewals.
    let Ok(summary) = sentry.summary(id).await else {
        return;
    };
    if summary.state.is_over() {
        output::warn("the campaign has ended, closed or run out, so the change has no effect");
    }
    if let Some(successor) = next_not_over(sentry, summary).await {
        output::warn(format_args!(
            "its successor, {successor}, is not changed: run this command for that campaign too"
        ));
    }
}

/// Returns the nearest of a campaign's successors that is not over.
pub async fn next_not_over(sentry: &SentryClient, summary: Summary) -> Option<ChannelId> {
    nearest_not_over(sentry, summary.renewed_by?, |summary| summary.renewed_by).await
}

/// Returns this campaign if it is not over, or else the nearest of its predecessors that is not.
pub async fn latest_not_over(sentry: &SentryClient, id: ChannelId) -> Option<ChannelId> {
    nearest_not_over(sentry, id, |summary| summary.renews).await
}

/// Follows a line of renewals in one direction, beginning with `id`. A campaign that cannot be read is taken to be running.
async fn nearest_not_over(
    sentry: &SentryClient,
    mut id: ChannelId,
    neighbour: fn(Summary) -> Option<ChannelId>,
) -> Option<ChannelId> {
    for _ in 0..MAX_RENEWALS {
        match sentry.summary(&id).await {
            Ok(summary) if summary.state.is_over() => id = neighbour(summary)?,
            _ => break,
        }
    }
    Some(id)
}
