//! Estimating the price of an event without sending it to a sentry.

use std::net::Ipv4Addr;

use anyhow::Result;
use serde_json::json;

use super::evaluate::PricingRules;
use super::request::Pricer;
use crate::model::amount::Amount;
use crate::model::batch::parse_events;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::spec::Bounds;
use crate::model::time::UnixMs;
use crate::model::visitor::{ClientAddress, Visitor};

/// Returns what a sentry would pay for the event with this JSON, if the sender's country is unknown.
pub fn estimate(
    channel: &Channel,
    rules: &PricingRules,
    event: &str,
    now: UnixMs,
) -> Result<Amount> {
    let body = format!(r#"{{"events":[{event}]}}"#);
    let events = parse_events(body.as_bytes(), &channel.spec)?.events;
    let pricer = Pricer {
        channel,
        rules,
        visitor: &Visitor::at(ClientAddress::new(Ipv4Addr::UNSPECIFIED.into(), 0)),
        now,
        spend: None,
    };
    let priced = pricer.price_all(&events);
    Ok(priced.map_or(Amount::ZERO, |priced| priced.spend(false).total))
}

/// Returns an upper bound on what a sentry would pay this publisher for an event that has only a type and a publisher,
/// whoever sends it and whenever.
pub fn highest_price(
    channel: &Channel,
    rules: &PricingRules,
    bounds: &Bounds,
    publisher: Identity,
    now: UnixMs,
) -> Amount {
    if !rules.reads_circumstances {
        let event = json!({"type": bounds.event_type, "publisher": publisher});
        return estimate(channel, rules, &event.to_string(), now).unwrap_or_default();
    }
    if rules.sets_price {
        bounds.max.clone()
    } else {
        bounds.min.clone()
    }
}
