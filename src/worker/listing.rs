//! Which channels a validator works on.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::value::RawValue;

use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::time::{DAY, UnixMs};

/// How long a channel is still worked on after it has expired. This is needed because its last events arrive after the
/// last tick before the expiry, and because the worker may have been down.
const SIGNING_AFTER_EXPIRY: Duration = DAY.saturating_mul(7);

/// Parses a channel. Fails if `validator` is not one of its validators, or if its fees exceed its deposit.
pub fn parse(document: &RawValue, validator: Identity) -> Result<Channel> {
    let mut channel = Channel::parse_stored(document.get())?;
    channel
        .spec
        .role_of(validator)
        .context("this worker's key is neither its leader's nor its follower's")?;
    let [leader, follower] = &channel.spec.validators;
    ensure!(
        follower.fee <= channel.deposit.saturating_sub(&leader.fee)
            && leader.fee <= channel.deposit,
        "its fees are above its deposit"
    );
    // These fields are dropped to save memory, because a worker never reads them and may have thousands of channels.
    channel.document = Default::default();
    channel.spec.targeting_rules = Vec::new();
    channel.spec.unit_types = Default::default();
    channel.spec.submission_rules = None;
    Ok(channel)
}

/// Returns the `validUntil` at or before which a channel is no longer worked on.
pub fn oldest_expiry(now: UnixMs) -> UnixMs {
    now - SIGNING_AFTER_EXPIRY
}
