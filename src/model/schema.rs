//! The JSON Schemas of values that are parsed or written by hand, and so cannot derive one.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use super::aggregate::{Aggregate, OwnRows, Unsealed};
use super::amount::Amount;
use super::channel::{ChannelId, FIELDS};
use super::identity::{Identity, Spelled};
use super::time::{IsoTime, NamedZone, UnixMs};
use super::url::HttpUrl;

/// Implements `JsonSchema` for a type, from its name in the document and a function.
macro_rules! describe {
    ($kind:ty as $name:literal, $schema:expr) => {
        impl schemars::JsonSchema for $kind {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                $name.into()
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                let schema: fn(&mut schemars::SchemaGenerator) -> schemars::Schema = $schema;
                schema(generator)
            }
        }
    };
}
pub(crate) use describe;

/// Makes a type a string in JSON, which is written by its `Display` and read by its `FromStr`.
macro_rules! as_text {
    ($kind:ty as $name:literal) => {
        impl serde::Serialize for $kind {
            fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $kind {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let text = <String as serde::Deserialize>::deserialize(input)?;
                text.parse().map_err(serde::de::Error::custom)
            }
        }

        $crate::model::schema::describe!($kind as $name, |_| schemars::json_schema!({"type": "string"}));
    };
}
pub(crate) use as_text;

/// An aggregate's counts and payouts, by event type and earner.
struct Rows;

describe!(Amount as "Amount", |_| text_like("^[0-9]{1,100}$"));
describe!(Identity as "Identity", |_| text_like("^0x[0-9a-fA-F]{40}$"));
describe!(Spelled as "SpelledIdentity", SchemaGenerator::subschema_for::<Identity>);
describe!(ChannelId as "ChannelId", |_| text_like("^[A-Za-z0-9_-]{1,66}$"));
describe!(UnixMs as "Milliseconds", |_| json_schema!({"type": "integer"}));
describe!(IsoTime as "Time", |_| json_schema!({"type": "string", "format": "date-time"}));
as_text!(NamedZone as "TimeZone");
as_text!(HttpUrl as "Url");
describe!(Rows as "Rows", rows);
describe!(OwnRows as "OwnRows", |generator| rows_with_time(generator, "created"));
describe!(Unsealed as "Unsealed", |generator| rows_with_time(generator, "after"));
describe!(Aggregate as "Aggregate", aggregate);

/// Returns the schema of a channel that is submitted for registration.
pub fn new_channel(generator: &mut SchemaGenerator) -> Schema {
    let spec = spec(generator);
    let wrapper = json!({
        "type": "object",
        "required": ["version", "body"],
        "properties": {"version": {"type": "string"}, "body": spec},
    });
    let mut schema = channel(generator, json_schema!({"anyOf": [spec, wrapper]}));
    schema.insert("additionalProperties".to_owned(), false.into());
    schema
}

/// Returns the schema of a channel in a reply, which may have additional fields.
pub fn served_channel(generator: &mut SchemaGenerator) -> Schema {
    let spec = spec(generator);
    let mut schema = channel(generator, spec);
    if let Some(Value::Object(fields)) = schema.get_mut("properties") {
        fields.insert(
            "targetingRules".to_owned(),
            json!({"type": ["array", "null"]}),
        );
    }
    schema
}

fn channel(generator: &mut SchemaGenerator, spec: Schema) -> Schema {
    json_schema!({
        "type": "object",
        "required": FIELDS,
        "properties": {
            "id": generator.subschema_for::<ChannelId>(),
            "creator": generator.subschema_for::<Identity>(),
            "depositAsset": generator.subschema_for::<Identity>(),
            "depositAmount": generator.subschema_for::<Amount>(),
            "validUntil": {"type": "integer"},
            "spec": spec,
        },
    })
}

fn spec(generator: &mut SchemaGenerator) -> Schema {
    let identity = generator.subschema_for::<Identity>();
    let amount = generator.subschema_for::<Amount>();
    let validator = json!({
        "type": "object",
        "required": ["id", "url", "fee"],
        "properties": {"id": identity, "url": {"type": "string"}, "fee": amount},
    });
    let bounds = json!({
        "type": "object",
        "required": ["min", "max"],
        "properties": {"min": amount, "max": amount},
    });
    let objects = json!({"type": ["array", "null"], "items": {"type": "object"}});
    json_schema!({
        "type": "object",
        "required": ["validators", "withdrawPeriodStart"],
        "properties": {
            "validators": {"type": "array", "minItems": 2, "maxItems": 2, "items": validator},
            "withdrawPeriodStart": {"type": "integer"},
            "pricingBounds": {"type": ["object", "null"], "additionalProperties": bounds},
            "eventSubmission": {"type": ["object", "null"], "properties": {"allow": objects}},
            "targetingRules": {"type": ["array", "null"]},
            "adUnits": objects,
        },
    })
}

fn rows(generator: &mut SchemaGenerator) -> Schema {
    let amount = generator.subschema_for::<Amount>();
    let by_earner = json!({"type": "object", "additionalProperties": amount});
    json_schema!({
        "type": "object",
        "additionalProperties": {
            "type": "object",
            "required": ["eventCounts", "eventPayouts"],
            "properties": {"eventCounts": by_earner, "eventPayouts": by_earner},
        },
    })
}

/// Returns the schema of an object that has `events`, and a time under the key `time_key`.
fn rows_with_time(generator: &mut SchemaGenerator, time_key: &str) -> Schema {
    json_schema!({
        "type": "object",
        "required": [time_key, "events"],
        "properties": {
            time_key: generator.subschema_for::<IsoTime>(),
            "events": generator.subschema_for::<Rows>(),
        },
    })
}

fn aggregate(generator: &mut SchemaGenerator) -> Schema {
    let hex = |bytes: usize| text_like(&format!("^[0-9a-f]{{{}}}$", 2 * bytes));
    let total = json!({"additionalProperties": generator.subschema_for::<Amount>()});
    json_schema!({
        "allOf": [generator.subschema_for::<OwnRows>()],
        "required": ["channelId", "totals", "earners", "seq", "prevHash", "hash", "signature"],
        "properties": {
            "channelId": generator.subschema_for::<ChannelId>(),
            "totals": {"type": "object", "additionalProperties": total},
            "earners": {"type": "array", "items": generator.subschema_for::<Identity>()},
            "seq": {"type": "integer", "minimum": 1},
            "prevHash": hex(32),
            "hash": hex(32),
            "signature": hex(64),
        },
    })
}

fn text_like(pattern: &str) -> Schema {
    json_schema!({"type": "string", "pattern": pattern})
}
