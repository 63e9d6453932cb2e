//! Reading the fields that exported aggregates and messages have in common.

use std::collections::HashMap;

use anyhow::{Result, bail};
use jiff::tz::TimeZone;

use crate::model::channel::{Channel, ChannelId, Document};
use crate::model::json;
use crate::model::shape::{Field, Shaped};
use crate::model::time::UnixMs;
use crate::store::ChannelNo;

/// The channels that are in the store, or have been imported so far.
pub type KnownChannels = HashMap<ChannelId, (ChannelNo, Channel)>;

/// The channel that a document's `channelId` names.
pub fn channel_of<'a>(
    known: &'a KnownChannels,
    document: &Field<'_>,
) -> Result<(ChannelNo, &'a Channel)> {
    let id: ChannelId = document.get("channelId").parse()?;
    let Some((no, channel)) = known.get(&id) else {
        bail!("the channel {id} is unknown; import it with --channels");
    };
    Ok((*no, channel))
}

pub fn value_of(document: &Document) -> Result<serde_json::Value> {
    Ok(json::parse(&serde_json::to_string(document)?)?)
}

/// Reads a time after 1970, in ISO 8601 or in milliseconds.
pub fn time_of(field: &Field<'_>) -> Shaped<UnixMs> {
    let time = match field.value()?.as_str() {
        Some(text) => UnixMs::from_iso(text, &TimeZone::UTC),
        None => field.whole().ok().map(UnixMs),
    };
    match time {
        Some(time) if time.0 > 0 && UnixMs::from(time.timestamp()) == time => Ok(time),
        _ => Err(field.error("must be a time after 1970, as ISO 8601 or in milliseconds")),
    }
}
