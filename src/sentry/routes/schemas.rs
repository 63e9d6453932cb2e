//! The JSON Schemas of the sentry's bodies that are parsed by hand.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use crate::campaign::level::Level;
use crate::formats::image::ImageInfo;
use crate::model::batch::MAX_EVENTS;
use crate::model::click::MAX_CLICK_ID_BYTES;
use crate::model::event::MAX_NAME_BYTES;
use crate::model::identity::Identity;
use crate::model::message::MessageKind;
use crate::model::schema::{describe, new_channel};
use crate::model::signals::Signals;
use crate::model::upload::UploadNote;

/// A channel that is offered for registration.
pub struct NewChannel;
/// Events, with their proofs.
pub struct EventsBody;
/// A validator's messages.
pub struct MessagesBody;
/// A heartbeat for each of many channels.
pub struct HeartbeatsBody;
/// A filter document.
pub struct Filters;
/// An event to explain, and the visitor who would send it.
pub struct ExplainBody;
/// The entries of a named list. The route also accepts any feed format that `tollgate networks set` reads.
pub struct Feed;
/// A channel's pricing rules, and a change to them.
pub struct RulesBody;
/// What a creator asks of a new campaign.
pub struct WishesBody;
struct Event;

describe!(NewChannel as "NewChannel", new_channel);
describe!(EventsBody as "Events", events);
describe!(MessagesBody as "NewMessages", messages);
describe!(HeartbeatsBody as "NewHeartbeats", |_| json_schema!({
    "type": "object",
    "required": ["heartbeats"],
    "additionalProperties": false,
    "properties": {
        "heartbeats": {"type": "object", "additionalProperties": message(MessageKind::Heartbeat)},
    },
}));
describe!(Filters as "Filters", filters);
describe!(ExplainBody as "ExplainRequest", explain);
describe!(Feed as "Feed", |_| json_schema!({"type": "array", "minItems": 1, "items": {"type": "string"}}));
describe!(RulesBody as "RuleChange", |_| json_schema!({
    "type": "object",
    "required": ["targetingRules"],
    "additionalProperties": false,
    "properties": {
        "targetingRules": {"type": "array"},
        "paused": {"type": "boolean"},
        "countries": {"type": "array", "items": {"type": "string"}},
        "sites": {"type": "array", "items": {"type": "string"}},
        "notSites": {"type": "array", "items": {"type": "string"}},
    },
}));
describe!(WishesBody as "Wishes", wishes);
describe!(Event as "Event", event);

fn wishes(generator: &mut SchemaGenerator) -> Schema {
    let text = json!({"type": "string"});
    let flag = json!({"type": "boolean"});
    let units = json!({"type": "string", "pattern": "^[0-9]*[.]?[0-9]*$"});
    let days = json!({"type": "integer", "minimum": 1, "maximum": 364});
    let id = generator.subschema_for::<Identity>();
    let ad = json!({
        "type": "object",
        "required": ["image", "link"],
        "properties": {"image": generator.subschema_for::<ImageInfo>(), "scale": {"type": ["integer", "null"], "minimum": 1, "maximum": 4}, "link": text},
    });
    let validator = json!({
        "type": "object",
        "required": ["url"],
        "properties": {"url": text, "id": id, "cfg": {"type": "object"}, "isAdex": flag},
    });
    json_schema!({
        "type": "object",
        "required": ["title", "budget", "validators"],
        "additionalProperties": false,
        "properties": {
            "title": text,
            "creator": id,
            "budget": units,
            "cpm": units,
            "cpc": units,
            "cpa": units,
            "days": days,
            "start": text,
            "claimDays": days,
            "countries": {"type": "array", "items": text},
            "sites": {"type": "array", "items": text},
            "notSites": {"type": "array", "items": text},
            "frequencyMs": {"type": "integer", "minimum": 0},
            "filters": {"enum": Level::NAMED.map(|(name, _)| name)},
            "pixel": flag,
            "fees": {"type": "array", "maxItems": 2, "items": units},
            "asset": text,
            "ads": {"type": "array", "items": ad},
            "validators": {"type": "array", "minItems": 1, "maxItems": 2, "items": validator},
        },
    })
}

fn events(generator: &mut SchemaGenerator) -> Schema {
    let event = generator.subschema_for::<Event>();
    let text = json!({"type": "string"});
    json_schema!({
        "type": "object",
        "required": ["events"],
        "additionalProperties": false,
        "properties": {
            "events": {"type": "array", "minItems": 1, "maxItems": MAX_EVENTS, "items": event},
            "proof": {"type": "object", "properties": {"challenge": text, "nonce": text}},
            "captcha": text,
            "ticket": text,
            "clickId": {"type": "string", "minLength": 1, "maxLength": MAX_CLICK_ID_BYTES},
            "signals": generator.subschema_for::<Signals<'_>>(),
            "upload": generator.subschema_for::<UploadNote>(),
        },
    })
}

fn event(generator: &mut SchemaGenerator) -> Schema {
    let name = json!({"type": "string", "maxLength": MAX_NAME_BYTES});
    let usual_types = json!({"enum": ["IMPRESSION", "CLICK", "CLOSE", "UPDATE_TARGETING"]});
    json_schema!({
        "type": "object",
        "required": ["type"],
        "additionalProperties": false,
        "properties": {
            "type": {"anyOf": [usual_types, {"type": "string"}]},
            "publisher": {"anyOf": [generator.subschema_for::<Identity>(), {"type": "string"}]},
            "adUnit": name,
            "adSlot": name,
            "ref": {"type": "string"},
            "targetingRules": {"type": "array"},
        },
    })
}

fn explain(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "type": "object",
        "required": ["event"],
        "additionalProperties": false,
        "properties": {
            "event": generator.subschema_for::<Event>(),
            "ip": {"type": "string", "anyOf": [{"format": "ipv4"}, {"format": "ipv6"}]},
            "uid": generator.subschema_for::<Identity>(),
            "country": {"type": "string"},
            "ticket": {"type": "string"},
            "signals": generator.subschema_for::<Signals<'_>>(),
            "headers": {"type": "object", "additionalProperties": {"type": "string"}},
        },
    })
}

fn messages(_: &mut SchemaGenerator) -> Schema {
    let kinds = MessageKind::ALL.map(message);
    json_schema!({
        "type": "object",
        "required": ["messages"],
        "additionalProperties": false,
        "properties": {"messages": {"type": "array", "items": {"oneOf": kinds}}},
    })
}

fn message(kind: MessageKind) -> Value {
    let required: Vec<&str> = kind.required_names().chain(["type"]).collect();
    json!({"type": "object", "required": required, "properties": {"type": {"const": kind.name()}}})
}

fn filters(_: &mut SchemaGenerator) -> Schema {
    let flag = json!({"type": ["boolean", "null"]});
    let list = json!({
        "type": ["array", "string", "null"],
        "items": {"type": ["string", "number"]},
    });
    let lists = json!({
        "type": ["object", "null"],
        "additionalProperties": false,
        "properties": {
            "mode": {"enum": ["black", "white", "special", null]},
            "black": list,
            "white": list,
        },
    });
    let millis = json!({"type": ["integer", "null"], "minimum": 1});
    let frequency = json!({
        "type": "object",
        "required": ["event", "per", "count", "timeframe"],
        "additionalProperties": false,
        "properties": {
            "event": {"type": "string"},
            "per": {"enum": ["ip", "asn"]},
            "count": {"type": "integer", "minimum": 1},
            "timeframe": millis,
        },
    });
    let url_rule = json!({"type": "object", "required": ["param", "op"]});
    json_schema!({
        "type": "object",
        "additionalProperties": false,
        "properties": {
            "mode": {"enum": ["enforce", "observe", null]},
            "ip": lists,
            "userAgent": lists,
            "referrer": lists,
            "publishers": lists,
            "bots": flag,
            "uniqueVisitors": flag,
            "countries": list,
            "os": list,
            "browsers": list,
            "engines": list,
            "languages": list,
            "urlRules": {"type": ["array", "null"], "items": url_rule},
            "schedule": {"type": ["object", "null"], "required": ["parts"]},
            "subId": {"type": ["string", "number", "null"]},
            "prefetch": flag,
            "automation": flag,
            "tinyAds": flag,
            "noTouch": flag,
            "noWallet": flag,
            "frames": flag,
            "timeZoneMismatch": flag,
            "noSignals": flag,
            "inApp": flag,
            "timeZones": {"type": ["array", "null"], "items": {"type": "integer"}},
            "clicksNeedImpression": millis,
            "frequency": {"type": ["array", "null"], "items": frequency},
        },
    })
}
