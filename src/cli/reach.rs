//! Telling a creator how far a change to a campaign reaches.

use super::output;
use crate::client::SentryClient;
use crate::model::channel::ChannelId;

/// Warns if a campaign that was just changed is over, or has a successor, which the change does not reach.
pub async fn warn_of_limits(sentry: &SentryClient, id: &ChannelId) {
    // An AdEx sentry has no summary, and no renewals.
    let Ok(summary) = sentry.summary(id).await else {
        return;
    };
    if summary.state.is_over() {
        output::warn("the campaign has ended, closed or run out, so the change has no effect");
    }
    if let Some(successor) = summary.renewed_by {
        output::warn(format_args!(
            "its successor, {successor}, is not changed: run this command for that campaign too"
        ));
    }
}
