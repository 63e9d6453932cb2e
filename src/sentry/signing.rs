//! Judging from a channel's stored messages whether its validators are running and agree. No signature is verified, so
//! this is cheap enough for a list of channels.

use std::time::Duration;

use super::channels::LiveChannel;
use crate::model::json;
use crate::model::message::MessageKind;
use crate::model::reply::{LastHeard, Signing, SigningHealth};
use crate::model::spec::Role;
use crate::model::time::{IsoTime, MINUTE, SECOND, UnixMs};
use crate::store::{Stored, Tx};

/// Three heartbeats give two gaps, of which only one can be an outage's.
const HEARTBEATS_READ: usize = 3;
const LONGEST_INTERVAL: Duration = MINUTE.saturating_mul(3);
const GRACE: Duration = SECOND.saturating_mul(15);
/// A real approval has a few hundred bytes, and a follower could make it megabytes.
const MAX_APPROVAL_BYTES: usize = 16 << 10;

/// Judges a channel. `own_interval` is the time between the heartbeats of this sentry's own worker.
pub fn signing_of(
    tx: &mut Tx<'_>,
    channel: &LiveChannel,
    own_interval: Duration,
    now: UnixMs,
) -> Stored<Signing> {
    let mut times = Vec::new();
    let spec = &channel.terms.spec;
    for validator in &spec.validators {
        // A validator that has both roles has its heartbeats stored under one of them.
        let sender = MessageKind::Heartbeat.sender(spec, validator.id.identity);
        let places = tx.latest_places(
            channel.no,
            sender.as_slice(),
            &[MessageKind::Heartbeat],
            HEARTBEATS_READ,
        )?;
        times.push(Vec::from_iter(places.iter().map(|place| place.received)));
    }
    let are_due =
        now <= channel.terms.valid_until && channel.lock().reported_exhausted() != [true, true];
    let has_run_long = times.iter().any(|own| own.len() == HEARTBEATS_READ);
    let mut heartbeats = Vec::new();
    for own in &times {
        let is_late = match own.first() {
            Some(last) => last.until(now) > interval_of(own).max(own_interval) + GRACE,
            None => has_run_long,
        };
        heartbeats.push(LastHeard {
            received: own.first().copied().map(IsoTime),
            is_overdue: are_due && is_late,
        });
    }
    let health = match latest_answer(tx, channel)? {
        SigningHealth::Rejected => SigningHealth::Rejected,
        _ if heartbeats.iter().any(|one| one.is_overdue) => SigningHealth::Silent,
        answer => answer,
    };
    Ok(Signing { health, heartbeats })
}

/// Returns the time that a validator leaves between its heartbeats, which are given newest first.
fn interval_of(times: &[UnixMs]) -> Duration {
    let gaps = times
        .iter()
        .zip(times.iter().skip(1))
        .map(|(later, earlier)| earlier.until(*later));
    gaps.min().unwrap_or(MINUTE).min(LONGEST_INTERVAL)
}

fn latest_answer(tx: &mut Tx<'_>, channel: &LiveChannel) -> Stored<SigningHealth> {
    let mut latest =
        |kind| Stored::Ok(tx.message_sizes(channel.no, Role::Follower, kind, 1)?.pop());
    let (approval, rejection) = (
        latest(MessageKind::ApproveState)?,
        latest(MessageKind::RejectState)?,
    );
    if rejection > approval {
        return Ok(SigningHealth::Rejected);
    }
    let Some((place, ..=MAX_APPROVAL_BYTES)) = approval else {
        return Ok(SigningHealth::Unknown);
    };
    let approval = tx
        .message(place)?
        .and_then(|message| json::parse_trusted(message.json.get()).ok());
    Ok(match approval.unwrap_or_default()["isHealthy"].as_bool() {
        Some(true) => SigningHealth::Healthy,
        Some(false) => SigningHealth::Unhealthy,
        None => SigningHealth::Unknown,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_does_not_count_as_a_validators_interval() {
        let interval = |seconds: &[i64]| {
            interval_of(&Vec::from_iter(
                seconds.iter().copied().map(UnixMs::from_seconds),
            ))
            .as_secs()
        };
        assert_eq!(
            [&[900, 80, 0][..], &[0], &[900, 0]].map(interval),
            [80, 60, 180]
        );
    }
}
