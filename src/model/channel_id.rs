//! A channel's id.

use std::borrow::Borrow;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A channel's id.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ChannelId(Arc<str>);

/// Text that is not a channel id.
#[derive(Debug, thiserror::Error)]
#[error("must be 1 to 66 of A-Z a-z 0-9 _ -")]
pub struct BadChannelId;

impl ChannelId {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for ChannelId {
    type Err = BadChannelId;

    fn from_str(text: &str) -> Result<Self, BadChannelId> {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
        if !(1..=66).contains(&text.len()) || !text.bytes().all(allowed) {
            return Err(BadChannelId);
        }
        Ok(Self(text.into()))
    }
}

impl TryFrom<String> for ChannelId {
    type Error = BadChannelId;

    fn try_from(text: String) -> Result<Self, BadChannelId> {
        text.parse()
    }
}

impl Borrow<str> for ChannelId {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for ChannelId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}
