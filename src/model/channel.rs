//! A channel: the document as it was sent, and the values that the sentry reads from it.

use std::time::Duration;

use indexmap::IndexMap;
use serde_json::Value;
use serde_json::value::RawValue;

use super::amount::Amount;
pub use super::channel_id::{BadChannelId, ChannelId};
use super::identity::Spelled;
use super::json;
use super::shape::{Field, ShapeError, Shaped};
use super::spec::{Spec, parse_targeting};
use super::time::{DAY, UnixMs};

/// The size limit on a channel that is submitted for registration.
pub const MAX_CHANNEL_BYTES: usize = 128 << 10;
/// How far in the future a new channel's `validUntil` may be.
pub const MAX_LIFETIME: Duration = DAY.saturating_mul(365);
/// How far a line of renewals is followed. A campaign as a rule lasts at least a day, and ends within a year.
pub const MAX_RENEWALS: usize = 400;

/// The error message for a channel whose deposit is not locked on Ethereum.
pub const NOT_ACTIVE: &str = "channel is not Active on ethereum";

/// The top-level fields of a channel that is submitted for registration.
pub const FIELDS: [&str; 6] = [
    "id",
    "creator",
    "depositAsset",
    "depositAmount",
    "validUntil",
    "spec",
];

/// The fields of a JSON object in their original order, each with the exact text that was sent.
pub type Document = IndexMap<String, Box<RawValue>>;

/// A campaign and its deposit, as they were registered.
#[derive(Debug)]
pub struct Channel {
    pub id: ChannelId,
    pub creator: Spelled,
    pub deposit_asset: Spelled,
    pub deposit: Amount,
    pub valid_until: UnixMs,
    pub spec: Spec,
    /// The top-level `targetingRules`, which replace the spec's. Only an imported channel comes with this field or with
    /// `exhausted`.
    pub updated_rules: Option<Vec<Value>>,
    pub exhausted: [bool; 2],
    /// The validation errors that would make registration fail. An imported channel is served despite them.
    pub flaws: Vec<ShapeError>,
    pub document: Document,
}

impl Channel {
    /// Parses and validates a channel that is submitted for registration.
    pub fn parse_new(text: &str) -> Shaped<Self> {
        let value = json::parse(text).map_err(ShapeError::not_json)?;
        Field::root(&value).only_keys(&FIELDS)?;
        let mut offered = Self::parse_stored(text)?;
        if let Some(flaw) = offered.flaws.first() {
            return Err(flaw.clone());
        }
        let nobody = RawValue::from_string("[]".to_owned()).map_err(ShapeError::not_json)?;
        offered.document.insert("exhausted".to_owned(), nobody);
        // Parsing the stored form again ensures that the channel is checked and served as it will be after a restart.
        Self::parse_stored(&offered.stored_text()?)
    }

    /// Returns the pricing rules that were in force when the channel's document was parsed.
    pub fn rules(&self) -> &[Value] {
        self.updated_rules
            .as_ref()
            .unwrap_or(&self.spec.targeting_rules)
    }

    /// Returns the channel's JSON as it is written to the store.
    pub fn stored_text(&self) -> Shaped<String> {
        serde_json::to_string(&self.document).map_err(ShapeError::not_json)
    }

    /// Reads a channel that was accepted before, here or by another sentry.
    pub fn parse_stored(text: &str) -> Shaped<Self> {
        let value = json::parse_trusted(text).map_err(ShapeError::not_json)?;
        let root = Field::root(&value);
        root.object()?;
        let mut document: Document = serde_json::from_str(text).map_err(ShapeError::not_json)?;
        let mut flaws = Vec::new();
        Ok(Self {
            id: root.get("id").parse()?,
            creator: root.get("creator").parse()?,
            deposit_asset: root.get("depositAsset").parse()?,
            deposit: root.get("depositAmount").parse()?,
            valid_until: UnixMs::from_seconds(root.get("validUntil").whole()?),
            spec: Spec::parse(&unwrap_spec(root.get("spec"), &mut document)?, &mut flaws)?,
            updated_rules: parse_targeting(&root.get("targetingRules"))?,
            exhausted: [0, 1].map(|index| value["exhausted"][index] == true),
            flaws,
            document,
        })
    }

    /// Returns the entries of the spec's `adUnits`.
    pub fn ad_units(&self) -> Vec<Value> {
        let spec = self.document.get("spec").map_or("null", |spec| spec.get());
        let spec = json::parse_trusted(spec).unwrap_or_default();
        spec["adUnits"].as_array().cloned().unwrap_or_default()
    }

    /// Returns the spec as `JSON.stringify` writes it. The spec's hash and its size limit are defined on this text.
    pub fn canonical_spec(&self) -> Shaped<String> {
        let spec = self.document.get("spec").map_or("null", |spec| spec.get());
        json::restringify(spec).map_err(ShapeError::not_json)
    }
}

/// Replaces a `{version, body}` wrapper with its body, since workers cannot read the wrapper.
fn unwrap_spec<'a>(spec: Field<'a>, document: &mut Document) -> Shaped<Field<'a>> {
    let fields = spec.object()?;
    if !fields.contains_key("body") || fields.contains_key("validators") {
        return Ok(spec);
    }
    spec.only_keys(&["version", "body"])?;
    let version = spec.get("version");
    if !semver::Version::parse(version.text()?).is_ok_and(|version| version.major == 1) {
        return Err(version.error("must be a 1.x semantic version, such as 1.0.0"));
    }
    if let Some(wrapper) = document.get_mut("spec") {
        let mut parts: Document =
            serde_json::from_str(wrapper.get()).map_err(ShapeError::not_json)?;
        *wrapper = parts.swap_remove("body").unwrap_or_default();
    }
    Ok(spec.get("body"))
}
