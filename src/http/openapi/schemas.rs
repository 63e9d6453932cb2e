//! The schemas of values that are parsed or written by hand, and so cannot derive one.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::json;

use crate::model::aggregate::{Aggregate, OwnRows};
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::event::{MAX_EVENTS, MAX_NAME_BYTES};
use crate::model::identity::Identity;
use crate::model::message::MessageKind;
use crate::model::time::{IsoTime, UnixMs};
use crate::sentry::LiveChannel;

pub struct Success;
pub struct Limits;
pub struct NewChannel;
pub struct EventsBody;
pub struct MessagesBody;
pub struct Filters;
pub struct ExplainBody;
struct Event;
struct Rows;

macro_rules! describe {
    ($($kind:ty as $name:literal, |$generator:pat_param| $schema:expr;)*) => {$(
        impl JsonSchema for $kind {
            fn schema_name() -> Cow<'static, str> {
                $name.into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    )*};
}

describe! {
    Amount as "Amount", |_| json_schema!({"type": "string", "pattern": "^[0-9]{1,100}$"});
    Identity as "Identity", |_| json_schema!({"type": "string", "pattern": "^0x[0-9a-fA-F]{40}$"});
    ChannelId as "ChannelId", |_| json_schema!({"type": "string", "pattern": "^[A-Za-z0-9_-]{1,66}$"});
    UnixMs as "Milliseconds", |_| json_schema!({"type": "integer"});
    IsoTime as "Time", |_| json_schema!({"type": "string", "format": "date-time"});
    Success as "Success", |_| json_schema!({"type": "object", "required": ["success"], "properties": {"success": {"const": true}}});
    Limits as "Limits", |_| json_schema!({
        "type": "object",
        "required": ["HEARTBEAT_TIME", "MAX_CHANNELS", "CHANNELS_FIND_LIMIT", "EVENTS_FIND_LIMIT", "MINIMAL_DEPOSIT", "MINIMAL_FEE"],
    });
    NewChannel as "NewChannel", |generator| channel(generator, false);
    LiveChannel as "Channel", |generator| channel(generator, true);
    Event as "Event", |generator| event(generator);
    EventsBody as "Events", |generator| json_schema!({
        "type": "object", "required": ["events"], "additionalProperties": false,
        "properties": {
            "events": {"type": "array", "minItems": 1, "maxItems": MAX_EVENTS, "items": generator.subschema_for::<Event>()},
            "proof": {"type": "object", "properties": {"challenge": {"type": "string"}, "nonce": {"type": "string"}}},
            "captcha": {"type": "string"},
        },
    });
    ExplainBody as "ExplainRequest", |generator| json_schema!({
        "type": "object", "required": ["event"], "additionalProperties": false,
        "properties": {
            "event": generator.subschema_for::<Event>(),
            "ip": {"type": "string", "anyOf": [{"format": "ipv4"}, {"format": "ipv6"}]},
            "uid": generator.subschema_for::<Identity>(),
            "country": {"type": "string"},
            "headers": {"type": "object", "additionalProperties": {"type": "string"}},
        },
    });
    MessagesBody as "NewMessages", |_| json_schema!({
        "type": "object", "required": ["messages"], "additionalProperties": false,
        "properties": {"messages": {"type": "array", "items": {"oneOf": MessageKind::ALL.map(message)}}},
    });
    Filters as "Filters", |_| filters();
    Rows as "Rows", |generator| {
        let by_earner = json!({"type": "object", "additionalProperties": generator.subschema_for::<Amount>()});
        json_schema!({"type": "object", "additionalProperties": {
            "type": "object", "required": ["eventCounts", "eventPayouts"],
            "properties": {"eventCounts": by_earner, "eventPayouts": by_earner},
        }})
    };
    OwnRows as "OwnRows", |generator| json_schema!({
        "type": "object", "required": ["created", "events"],
        "properties": {"created": generator.subschema_for::<IsoTime>(), "events": generator.subschema_for::<Rows>()},
    });
    Aggregate as "Aggregate", |generator| aggregate(generator);
}

fn channel(generator: &mut SchemaGenerator, as_served: bool) -> Schema {
    let identity = generator.subschema_for::<Identity>();
    let amount = generator.subschema_for::<Amount>();
    let validator = json!({
        "type": "object", "required": ["id", "url", "fee"],
        "properties": {"id": identity, "url": {"type": "string"}, "fee": amount},
    });
    let bounds = json!({"type": "object", "required": ["min", "max"], "properties": {"min": amount, "max": amount}});
    let spec = json!({
        "type": "object", "required": ["validators", "withdrawPeriodStart"],
        "properties": {
            "validators": {"type": "array", "minItems": 2, "maxItems": 2, "items": validator},
            "withdrawPeriodStart": {"type": "integer"},
            "pricingBounds": {"type": ["object", "null"], "additionalProperties": bounds},
            "eventSubmission": {"type": ["object", "null"], "properties": {"allow": {"type": ["array", "null"], "items": {"type": "object"}}}},
            "targetingRules": {"type": ["array", "null"]},
            "adUnits": {"type": ["array", "null"], "items": {"type": "object"}},
        },
    });
    let wrapper = json!({"type": "object", "required": ["version", "body"], "properties": {"version": {"type": "string"}, "body": spec}});
    json_schema!({
        "type": "object", "required": crate::model::channel::FIELDS, "additionalProperties": as_served,
        "properties": {
            "id": generator.subschema_for::<ChannelId>(), "creator": identity, "depositAsset": identity, "depositAmount": amount,
            "validUntil": {"type": "integer"}, "spec": if as_served { spec } else { json!({"anyOf": [spec, wrapper]}) },
        },
    })
}

fn event(generator: &mut SchemaGenerator) -> Schema {
    let name = json!({"type": "string", "maxLength": MAX_NAME_BYTES});
    json_schema!({
        "type": "object", "required": ["type"], "additionalProperties": false,
        "properties": {
            "type": {"anyOf": [{"enum": ["IMPRESSION", "CLICK", "CLOSE", "UPDATE_TARGETING"]}, {"type": "string"}]},
            "publisher": {"anyOf": [generator.subschema_for::<Identity>(), {"type": "string"}]},
            "adUnit": name, "adSlot": name, "ref": {"type": "string"}, "targetingRules": {"type": "array"},
        },
    })
}

fn message(kind: MessageKind) -> serde_json::Value {
    let required: Vec<&str> = kind.required_names().chain(["type"]).collect();
    json!({"type": "object", "required": required, "properties": {"type": {"const": kind.name()}}})
}

fn filters() -> Schema {
    let list =
        json!({"type": ["array", "string", "null"], "items": {"type": ["string", "number"]}});
    let lists = json!({
        "type": ["object", "null"], "additionalProperties": false,
        "properties": {"mode": {"enum": ["black", "white", "special", null]}, "black": list, "white": list},
    });
    let flag = json!({"type": ["boolean", "null"]});
    json_schema!({
        "type": "object", "additionalProperties": false,
        "properties": {
            "mode": {"enum": ["enforce", "observe", null]}, "ip": lists, "userAgent": lists, "referrer": lists,
            "bots": flag, "uniqueVisitors": flag,
            "countries": list, "os": list, "browsers": list, "engines": list, "languages": list,
            "urlRules": {"type": ["array", "null"], "items": {"type": "object", "required": ["param", "op"]}},
            "schedule": {"type": ["object", "null"], "required": ["parts"]},
            "subId": {"type": ["string", "number", "null"]},
        },
    })
}

fn aggregate(generator: &mut SchemaGenerator) -> Schema {
    let hex =
        |bytes: usize| json!({"type": "string", "pattern": format!("^[0-9a-f]{{{}}}$", 2 * bytes)});
    json_schema!({
        "allOf": [generator.subschema_for::<OwnRows>()],
        "required": ["channelId", "totals", "earners", "seq", "prevHash", "hash", "signature"],
        "properties": {
            "channelId": generator.subschema_for::<ChannelId>(),
            "totals": {"type": "object", "additionalProperties": {"additionalProperties": generator.subschema_for::<Amount>()}},
            "earners": {"type": "array", "items": generator.subschema_for::<Identity>()},
            "seq": {"type": "integer", "minimum": 1}, "prevHash": hex(32), "hash": hex(32), "signature": hex(64),
        },
    })
}
