//! Posting `Accounting` messages, which hold a validator's books. No signature depends on them.

use anyhow::Result;
use bytes::Bytes;

use super::errors::is_too_large;
use super::messages::post;
use crate::client::ChannelClient;

/// Posts one channel's `Accounting` messages, to either sentry.
#[derive(Default)]
pub struct AccountingPosts {
    has_warned: bool,
}

impl AccountingPosts {
    /// Posts an `Accounting`. If the sentry refuses it as too large, this logs one warning and succeeds: a state is
    /// half as large and may still fit, and the books can be rebuilt from an earlier `Accounting` and the log.
    pub async fn post(&mut self, sentry: &ChannelClient<'_>, body: Bytes) -> Result<()> {
        let Err(error) = post(sentry, body, None).await else {
            return Ok(());
        };
        if !is_too_large(&error) {
            return Err(error);
        }
        if !self.has_warned {
            self.has_warned = true;
            tracing::warn!(
                "channel {}: a sentry refused its Accounting message, which does not stop the signing: {error:#}",
                sentry.channel.id
            );
        }
        Ok(())
    }
}
