//! Reading an aggregate, of either kind of sentry.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::model::amount::Amount;
use crate::model::identity::Identity;
use crate::model::time::{IsoTime, UnixMs};

pub fn created(aggregate: &Map<String, Value>) -> Result<UnixMs> {
    let created = aggregate
        .get("created")
        .and_then(|time| IsoTime::deserialize(time).ok());
    Ok(created.context("an aggregate has no time")?.0)
}

/// Visits each event type's and earner's value under `metric`, in the order served. An AdEx sentry may have earners
/// that are no address, and nobody can be paid as those.
pub fn each_row(
    aggregate: &Map<String, Value>,
    metric: &str,
    mut visit: impl FnMut(&str, Identity, Amount),
) -> Result<()> {
    let types = aggregate
        .get("events")
        .and_then(Value::as_object)
        .context("an aggregate has no events")?;
    for (event_type, of_type) in types {
        for (earner, value) in of_type[metric].as_object().into_iter().flatten() {
            let Ok(earner) = Identity::of_logged_earner(earner) else {
                continue;
            };
            let amount = value
                .as_u64()
                .map(Amount::from)
                .or_else(|| Amount::parse_sum(value.as_str()?).ok());
            let amount =
                amount.with_context(|| format!("an aggregate has no amount for {earner}"))?;
            visit(event_type, earner, amount);
        }
    }
    Ok(())
}
