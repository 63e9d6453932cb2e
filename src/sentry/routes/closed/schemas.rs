//! The JSON Schemas of the bodies that only a closed network takes.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use crate::model::account::AccountKind;
use crate::model::asset::Units;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::schema::describe;

/// An account that is to be added.
pub struct NewAccount;
/// The fields of an account that are to change.
pub struct AccountChanges;
/// The revision that an approval is for, if it names one.
pub struct Approval;
/// The reason for a withholding, and its channel if it is for one alone.
pub struct NewWithholding;
/// The ends of a statement's period.
pub struct StatementPeriod;
/// What is to differ in a campaign's successor.
pub struct RenewalWishes;
/// The secret of a sign-in link.
pub struct SignIn;

describe!(NewAccount as "NewAccount", new_account);
describe!(AccountChanges as "AccountChanges", |_| object(&[], account_fields()));
describe!(Approval as "Approval", |_| object(&[], json!({"revision": {"type": "string"}})));
describe!(NewWithholding as "NewWithholding", |generator| {
    let channel = generator.subschema_for::<ChannelId>();
    object(&["reason"], json!({"reason": {"type": "string"}, "channel": channel}))
});
describe!(StatementPeriod as "StatementPeriod", |_| {
    let time = json!({"type": "string", "description": "A date or a time in ISO 8601, by default in the network's zone"});
    object(&[], json!({"from": time, "until": time}))
});
describe!(RenewalWishes as "RenewalWishes", |generator| {
    let units = generator.subschema_for::<Units>();
    let days = json!({"type": "integer", "minimum": 0, "maximum": 364});
    object(&[], json!({"budget": units, "days": days, "cpm": units, "cpc": units, "cpa": units}))
});
describe!(SignIn as "SignIn", |_| object(&["link"], json!({"link": {"type": "string"}})));

fn object(required: &[&str], properties: Value) -> Schema {
    json_schema!({"type": "object", "required": required, "additionalProperties": false, "properties": properties})
}

fn new_account(generator: &mut SchemaGenerator) -> Schema {
    let mut fields = account_fields();
    fields["kind"] = json!(generator.subschema_for::<AccountKind>());
    fields["id"] = json!(generator.subschema_for::<Identity>());
    object(&["kind", "name"], fields)
}

fn account_fields() -> Value {
    let sites = |description| json!({"type": "array", "items": {"type": "string"}, "description": description});
    json!({
        "name": {"type": "string"},
        "sites": sites("The sites to add to a publisher's"),
        "removeSites": sites("The sites to remove from a publisher's"),
        "payTo": {"type": ["string", "null"]},
        "commission": {"type": ["string", "null"], "description": "A percentage such as 25%, or null for the network's"},
        "trusted": {"type": "boolean"},
        "suspended": {"type": "boolean"},
    })
}
