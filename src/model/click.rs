//! A click that is remembered, so that a conversion can be credited to it.

use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::channel::ChannelId;
use super::identity::Identity;
use super::payout::Payout;
use super::tally::Sum;
use super::time::{DAY, UnixMs};
use super::visitor::Visitor;

/// How long after a click its conversion counts.
pub const CLICK_LIFETIME: Duration = DAY.saturating_mul(30);
pub const MAX_CLICK_ID_BYTES: usize = 256;

/// The name that a page has given a click, and has put in the ad's link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClickId(String);

/// A hash of a channel's id and a click's. It is stored, so the way that it is computed must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClickKey(pub [u8; 16]);

/// Where and when an ad was clicked. A text field is empty if its value is unknown.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Click {
    pub at: UnixMs,
    pub publisher: Identity,
    pub ad_unit: String,
    pub unit_type: String,
    pub ad_slot: String,
    pub hostname: String,
    pub sub_id: String,
    pub country: String,
    pub os: String,
}

impl ClickId {
    pub fn key_on(&self, channel: &ChannelId) -> ClickKey {
        let hash = Sha256::new_with_prefix(channel.as_str())
            .chain_update(":")
            .chain_update(&self.0)
            .finalize();
        let mut key = [0; 16];
        key.copy_from_slice(&hash[..16]);
        ClickKey(key)
    }
}

impl FromStr for ClickId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.is_empty() || text.len() > MAX_CLICK_ID_BYTES {
            return Err("must be from 1 to 256 bytes");
        }
        Ok(Self(text.to_owned()))
    }
}

impl Click {
    pub fn of(payout: &Payout<'_>, visitor: &Visitor<'_>, at: UnixMs) -> Self {
        Self {
            at,
            publisher: payout.publisher,
            ad_unit: payout.ad_unit.to_owned(),
            unit_type: payout.unit_type.to_owned(),
            ad_slot: payout.ad_slot.to_owned(),
            hostname: payout.hostname.to_string(),
            sub_id: payout.sub_id.to_owned(),
            country: visitor.country.to_string(),
            os: visitor.user_agent.os_family().to_owned(),
        }
    }

    pub fn expires(&self) -> UnixMs {
        self.at + CLICK_LIFETIME
    }

    /// Returns a payout for this click's publisher, ad and slot.
    pub fn payout<'a>(&'a self, event_type: &'a str, sum: Sum) -> Payout<'a> {
        Payout {
            event_type,
            publisher: self.publisher,
            ad_unit: &self.ad_unit,
            unit_type: &self.unit_type,
            ad_slot: &self.ad_slot,
            hostname: self.hostname.as_str().into(),
            sub_id: &self.sub_id,
            sum,
        }
    }
}
