//! The checks that come before the submission rules.

use super::rejection::Rejection;
use crate::model::channel::Channel;
use crate::model::event::{Event, EventKind};
use crate::model::time::UnixMs;
use crate::model::visitor::{Visitor, host_of};

/// The kind of a request, which decides the checks that apply to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequestKind {
    /// The request has only control events, from a sender who may send them. No rule, limit or filter applies.
    Control,
    /// The request has events that may be paid.
    Billable,
}

/// Checks that the channel accepts these events from this sender at this time, and returns the kind of request.
pub fn check_period(
    channel: &Channel,
    events: &[Event<'_>],
    visitor: &Visitor<'_>,
    now: UnixMs,
) -> Result<RequestKind, Rejection> {
    if now > channel.valid_until {
        return Err(Rejection::Expired);
    }
    let is_creator = visitor.uid == Some(channel.creator.identity);
    let in_withdraw_period = now >= channel.spec.withdraw_period_start;
    let is_entitled = |event: &Event<'_>| match event.kind {
        EventKind::Close => is_creator || in_withdraw_period,
        EventKind::UpdateTargeting(_) => is_creator,
        EventKind::Priced(_) => false,
    };
    if events.iter().all(is_entitled) {
        return Ok(RequestKind::Control);
    }
    if !is_creator && events.iter().any(|event| event.kind.is_control()) {
        return Err(Rejection::NotCreator);
    }
    if in_withdraw_period {
        return Err(Rejection::WithdrawPeriod);
    }
    Ok(RequestKind::Billable)
}

/// Refuses a visitor whose country code is `XX`, or whose referrer is on localhost unless that is allowed.
pub fn check_origin(visitor: &Visitor<'_>, allow_local_referrers: bool) -> Result<(), Rejection> {
    let is_local = || matches!(&*host_of(&visitor.referrer), "localhost" | "127.0.0.1");
    if visitor.country == "XX" || (!allow_local_referrers && is_local()) {
        return Err(Rejection::Restricted);
    }
    Ok(())
}
