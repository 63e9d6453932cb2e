//! A channel as a validator lists it, prepared for matching with slots.

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value, json};

use super::units::OfferedUnit;
use crate::admission::rules::SubmissionRules;
use crate::campaign::controls::Controls;
use crate::market::html::{is_safe_in_script, is_safe_url};
use crate::model::channel::{Channel, FIELDS};
use crate::model::event_type::IMPRESSION;
use crate::model::json;
use crate::model::plan::PlannedAd;
use crate::model::rule::Limit;
use crate::model::schema::{describe, served_channel};
use crate::model::shape::{ShapeError, Shaped};
use crate::model::spec::MAX_SPEC_BYTES;
use crate::model::time::{HOUR, UnixMs};
use crate::pricing::PricingRules;

/// The size limit of a listed channel, which leaves room for a spec, updated rules and white space.
const MAX_CHANNEL_BYTES: usize = 3 * MAX_SPEC_BYTES;
/// The rate limit's timeframe that a sentry applies by default to a channel with no submission rules.
const USUAL_TIMEFRAME: Duration = HOUR.saturating_mul(2);

/// A listed channel, with its rules compiled and its units ready to be offered.
pub struct Terms {
    pub channel: Channel,
    pub created: Option<UnixMs>,
    pub active_from: Option<UnixMs>,
    pub rules: PricingRules,
    /// The campaign's JSON for ad views. The object lacks its closing brace, so that priced units can be appended.
    pub opening: String,
    /// The spec's ads, which are offered unless the campaign has a plan.
    pub units: Vec<OfferedUnit>,
    /// Whether the validators' URLs are safe in the ad view's HTML. If not, no ad is offered.
    pub is_showable: bool,
    pub controls: Controls,
    /// How long it takes until the same visitor's impression is paid again, or `None` if the submission rules never
    /// accept an impression from the market's tag.
    pub repeat: Option<Duration>,
}

impl Terms {
    pub fn parse(text: &str) -> Shaped<Self> {
        if text.len() > MAX_CHANNEL_BYTES {
            return Err(ShapeError::new(
                "",
                format_args!("is over {MAX_CHANNEL_BYTES} bytes"),
            ));
        }
        let mut channel = Channel::parse_stored(text)?;
        // The market serves its own `status` field, so a validator's is dropped.
        channel.document.shift_remove("status");
        let spec = json::parse_trusted(&channel.canonical_spec()?).map_err(ShapeError::not_json)?;
        let rules = channel
            .updated_rules
            .take()
            .unwrap_or(std::mem::take(&mut channel.spec.targeting_rules));
        let is_safe = |url: &str| is_safe_url(url, &["http", "https"]) && is_safe_in_script(url);
        let validators = &channel.spec.validators;
        let is_showable = validators.iter().all(|one| is_safe(&one.url));
        let time = |key: &str| spec[key].as_i64().map(UnixMs);
        Ok(Self {
            repeat: repeat_of(&channel),
            created: time("created"),
            active_from: time("activeFrom"),
            opening: opening(&channel, &spec, &rules),
            rules: PricingRules::compile(&rules),
            units: OfferedUnit::all_of(&PlannedAd::all_in(&channel)),
            is_showable,
            controls: Controls::of(&rules),
            channel,
        })
    }

    /// Whether the two have the same values in all the fields that a channel is opened with.
    pub fn is_same_channel(&self, other: &Self) -> bool {
        let canonical = |terms: &Self, name: &str| {
            json::restringify(terms.channel.document.get(name)?.get()).ok()
        };
        FIELDS
            .iter()
            .all(|name| canonical(self, name) == canonical(other, name))
    }

    /// Whether the two documents have the same fields in the same order, with exactly the same text.
    pub fn is_same_text(&self, other: &Self) -> bool {
        let [one, other] = [self, other].map(|terms| {
            let fields = terms.channel.document.iter();
            fields.map(|(name, value)| (name, value.get()))
        });
        one.eq(other)
    }
}

fn repeat_of(channel: &Channel) -> Option<Duration> {
    let rules = SubmissionRules::compile(channel, USUAL_TIMEFRAME);
    let mut longest = Duration::ZERO;
    for one in &rules.matching(None, IMPRESSION)?.limits {
        match one.limit {
            Limit::PerAddress(timeframe) => longest = longest.max(timeframe),
            Limit::Work(_) => {}
            Limit::PerUid(_) | Limit::Captcha => return None,
        }
    }
    Some(longest)
}

fn opening(channel: &Channel, spec: &Value, rules: &[Value]) -> String {
    let kept = ["validators", "created", "activeFrom", "withdrawPeriodStart"];
    let spec: Map<_, _> = kept
        .into_iter()
        .filter_map(|key| Some((key.to_owned(), spec.get(key)?.clone())))
        .collect();
    let mut text = json!({
        "id": channel.id,
        "creator": channel.creator,
        "depositAsset": channel.deposit_asset,
        "depositAmount": channel.deposit,
        "spec": spec,
        "targetingRules": rules,
    })
    .to_string();
    text.pop();
    text
}

/// Terms are serialized as the channel's document.
impl Serialize for Terms {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.channel.document.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Terms {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Self::parse(Box::<serde_json::value::RawValue>::deserialize(input)?.get())
            .map_err(de::Error::custom)
    }
}

describe!(Terms as "Channel", served_channel);
