//! The JSON Schemas of the market's bodies that are parsed or written by hand.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::json;

use crate::market::inventory::MEDIA_TYPES;
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::plan::{AdChange, PlanChange};
use crate::model::schema::{describe, new_channel};

/// The body of a request that creates a unit.
pub struct NewUnit;
/// The body of a request that creates a slot.
pub struct NewSlot;
/// The body of a request that changes a unit or a slot.
pub struct Changes;
/// A publisher's claim to a site, or an admin's ruling on one.
pub struct SiteClaim;
/// A drafted channel, with the plan and the ads that it is to be given.
pub struct PlanWishes;
/// The reply of `/units-for-slot`.
pub struct Offers;

describe!(NewUnit as "NewUnit", new_unit);
describe!(NewSlot as "NewSlot", new_slot);
describe!(Changes as "Changes", changes);
describe!(SiteClaim as "SiteClaim", site_claim);
describe!(PlanWishes as "PlanWishes", |generator| json_schema!({
    "type": "object",
    "required": ["channel", "plan", "ads"],
    "additionalProperties": false,
    "properties": {
        "channel": new_channel(generator),
        "plan": generator.subschema_for::<PlanChange>(),
        "ads": generator.subschema_for::<Vec<AdChange>>(),
    },
}));
describe!(Offers as "Offers", offers);

fn new_unit(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "allOf": [new_item(generator)],
        "required": ["mediaUrl", "mediaMime", "targetUrl"],
        "properties": {
            "mediaUrl": {"type": "string", "pattern": "^ipfs://"},
            "mediaMime": {"enum": MEDIA_TYPES},
            "targetUrl": {"type": "string", "pattern": "^https?://"},
            "categories": categories(),
        },
    })
}

fn new_slot(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "allOf": [new_item(generator)],
        "properties": {"website": site(), "rules": {"type": ["array", "null"]}},
    })
}

fn new_item(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "allOf": [generator.subschema_for::<Changes>()],
        "required": ["type"],
        "properties": {
            "type": {"type": "string", "pattern": "^(legacy_[0-9]+x[0-9]+|iab_flex_[A-Za-z0-9_]+|text)$", "description": "Only a slot can be text"},
            "owner": generator.subschema_for::<Identity>(),
            "created": {"type": "integer"},
        },
    })
}

fn changes(_: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "type": "object",
        "properties": {
            "title": {"type": ["string", "null"]},
            "description": {"type": ["string", "null"]},
            "archived": {"type": ["boolean", "null"]},
            "fallbackUnit": {"type": ["string", "null"], "description": "Only for a slot"},
        },
    })
}

fn site_claim(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "type": "object",
        "anyOf": [{"required": ["websiteUrl"]}, {"required": ["website"]}],
        "additionalProperties": false,
        "properties": {
            "websiteUrl": site(),
            "website": site(),
            "publisher": generator.subschema_for::<Identity>(),
            "force": {"type": "boolean"},
            "blacklist": {"type": "boolean"},
            "incentivized": {"type": "boolean"},
            "add": categories(),
            "remove": categories(),
        },
    })
}

fn offers(generator: &mut SchemaGenerator) -> Schema {
    let text = json!({"type": "string"});
    let unit = json!({
        "type": "object",
        "required": ["id", "mediaUrl", "mediaMime", "targetUrl"],
        "properties": {"id": text, "mediaUrl": text, "mediaMime": text, "targetUrl": text},
    });
    let priced_unit = json!({
        "type": "object",
        "required": ["unit", "price"],
        "properties": {"unit": unit, "price": generator.subschema_for::<Amount>()},
    });
    let campaign = json!({
        "type": "object",
        "required": ["id", "spec", "targetingRules", "unitsWithPrice"],
        "properties": {
            "id": generator.subschema_for::<ChannelId>(),
            "creator": generator.subschema_for::<Identity>(),
            "depositAsset": generator.subschema_for::<Identity>(),
            "depositAmount": generator.subschema_for::<Amount>(),
            "spec": {"type": "object"},
            "targetingRules": {"type": "array"},
            "unitsWithPrice": {"type": "array", "items": priced_unit},
        },
    });
    json_schema!({
        "type": "object",
        "required": ["targetingInputBase", "acceptedReferrers", "fallbackUnit", "campaigns"],
        "properties": {
            "targetingInputBase": {"type": "object"},
            "acceptedReferrers": {"type": "array", "items": text},
            "fallbackUnit": {"anyOf": [unit, {"type": "null"}]},
            "campaigns": {"type": "array", "items": campaign},
        },
    })
}

fn site() -> Schema {
    json_schema!({"type": "string", "pattern": "^https://"})
}

fn categories() -> Schema {
    json_schema!({"type": "array", "items": {"type": "string", "pattern": "^IAB[0-9]"}})
}
