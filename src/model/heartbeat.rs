//! The heartbeats of many channels in one request.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::channel::ChannelId;
use super::json;
use super::message::{Message, MessageKind};
use super::shape::{Field, ShapeError, Shaped};
use super::time::IsoTime;

/// The most heartbeats in one request. That many are within the body limit of an AdEx sentry, which thus reads the
/// request and answers that it has no such route.
pub const MAX_HEARTBEATS: usize = 250;
/// The size limit on a heartbeat that is stored together with others. A usual one has 300 bytes.
pub const MAX_HEARTBEAT_BYTES: usize = 1 << 10;
/// The size limit on the body of `POST /heartbeats`.
pub const MAX_HEARTBEATS_BYTES: usize = 2 * MAX_HEARTBEATS * MAX_HEARTBEAT_BYTES;

/// The body of `POST /heartbeats`, which has a message for each channel.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Heartbeats<'a> {
    #[serde(borrow)]
    pub heartbeats: IndexMap<ChannelId, &'a RawValue>,
}

/// The reply to `POST /heartbeats`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct HeartbeatsStored {
    pub success: bool,
    /// The channels whose heartbeats were left out, because they are unknown or the caller is not their validator.
    pub refused: Vec<ChannelId>,
}

/// The caller's latest heartbeat on each of its channels that has one.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LastHeartbeats {
    pub channels: Vec<LastHeartbeat>,
}

/// The `timestamp` of a validator's latest heartbeat on one channel.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LastHeartbeat {
    pub id: ChannelId,
    pub timestamp: IsoTime,
}

/// Whether a message is a small heartbeat that changes nothing else, so that it can be stored together with others.
pub fn is_plain_heartbeat(message: &Message) -> bool {
    message.kind == MessageKind::Heartbeat
        && !message.says_exhausted
        && message.json.get().len() <= MAX_HEARTBEAT_BYTES
}

/// Reads and checks the body of `POST /heartbeats`.
pub fn parse_heartbeats(body: &str) -> Shaped<Vec<(ChannelId, Message)>> {
    let Heartbeats { heartbeats } = serde_json::from_str(body).map_err(|cause| {
        ShapeError::new(
            "heartbeats",
            format_args!("must map channel ids to messages: {cause}"),
        )
    })?;
    if heartbeats.len() > MAX_HEARTBEATS {
        let problem = format_args!("must hold at most {MAX_HEARTBEATS} channels");
        return Err(ShapeError::new("heartbeats", problem));
    }
    let mut parsed = Vec::new();
    for (id, text) in heartbeats {
        let path = format!("heartbeats.{id}");
        let value = json::parse(text.get()).map_err(|cause| ShapeError::new(&path, cause))?;
        let field = Field::at(&path, &value);
        let message = Message::checked(&field, text.to_owned())?;
        if !is_plain_heartbeat(&message) {
            return Err(field.error(format_args!(
                "must be a Heartbeat of at most {MAX_HEARTBEAT_BYTES} bytes that does not say exhausted"
            )));
        }
        parsed.push((id, message));
    }
    Ok(parsed)
}
