//! The keys with which advertisers' servers report conversions.

use std::sync::Arc;

use crate::admission::stamp::Stamp;
use crate::auth::Denied;
use crate::http::error::ApiError;
use crate::ledger::{Ledger, LedgerError};
use crate::model::hex_digits;
use crate::model::reply::Postback;
use crate::sentry::channels::LiveChannel;

/// Derives each channel's key from the sentry's own, the channel's id and a counter. Only the counter is stored.
pub struct PostbackKeys {
    stamp: Stamp,
    ledger: Arc<Ledger>,
}

impl PostbackKeys {
    pub fn new(secret: &[u8; 16], ledger: Arc<Ledger>) -> Self {
        Self {
            stamp: Stamp::new(secret),
            ledger,
        }
    }

    pub async fn current(&self, channel: &LiveChannel) -> Result<Postback, LedgerError> {
        Ok(postback(self.key_in_force(channel).await?))
    }

    /// Gives a channel a new key. The old one stops working at once, on every node.
    pub async fn replace(&self, channel: &LiveChannel) -> Result<Postback, LedgerError> {
        let no = channel.no;
        let number = self
            .ledger
            .write(move |tx| tx.replace_postback_key(no))
            .await?;
        Ok(postback(self.derive(channel, number)))
    }

    pub async fn check(&self, channel: &LiveChannel, given: &str) -> Result<(), ApiError> {
        // The keys are compared as integers, so that the time taken does not reveal how close a guess was.
        let given = hex_digits::decode::<[u8; 16]>(given.trim()).map(u128::from_be_bytes);
        if given != Some(self.key_in_force(channel).await?) {
            let problem = "the key is not this channel's on this validator: `tollgate channel show` prints it";
            return Err(Denied::Unauthorized(problem).into());
        }
        Ok(())
    }

    async fn key_in_force(&self, channel: &LiveChannel) -> Result<u128, LedgerError> {
        let no = channel.no;
        let number = self
            .ledger
            .look_up(move |tx| tx.postback_key_number(no))
            .await?;
        Ok(self.derive(channel, number))
    }

    fn derive(&self, channel: &LiveChannel, number: u64) -> u128 {
        let [_, hash] = self.stamp.apply(number.into(), b"", &channel.terms.id);
        u128::from_be_bytes(hash)
    }
}

fn postback(key: u128) -> Postback {
    Postback {
        key: format!("{key:032x}"),
    }
}
