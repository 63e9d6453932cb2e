//! The parts of a campaign spec that the sentry reads.

use std::collections::HashMap;

use serde_json::Value;

use super::amount::Amount;
use super::channel_id::ChannelId;
use super::event_type::{CLICK, CONVERSION, IMPRESSION, is_type_name};
use super::identity::{Identity, Spelled};
use super::rule::Rule;
use super::shape::{Field, ShapeError, Shaped};
use super::time::UnixMs;
use super::url::HttpUrl;

/// The size limit on a spec, and on the rules of an `UPDATE_TARGETING` event.
pub const MAX_SPEC_BYTES: usize = 35_000;

/// A campaign's terms.
#[derive(Debug)]
pub struct Spec {
    pub validators: [Validator; 2],
    /// The campaign's title, or an empty string if it has none.
    pub title: String,
    pub withdraw_period_start: UnixMs,
    /// The campaign's start: the spec's `activeFrom`, or its `created` if that is absent or 0.
    pub active_from: Option<UnixMs>,
    /// The channel that this one succeeds.
    pub renews: Option<ChannelId>,
    /// The price bounds of every priced event type. `IMPRESSION` and `CLICK` are always present.
    pub bounds: Vec<Bounds>,
    /// The price of a conversion, if the spec has a `conversionPrice`. No visitor may then send one.
    pub conversion: Option<Bounds>,
    pub submission_rules: Option<Vec<Rule>>,
    /// Whether events may be sent through the tracking pixel, as requests for an image.
    pub takes_pixel: bool,
    pub targeting_rules: Vec<Value>,
    /// The `type` of each ad unit, keyed by the unit's `ipfs` id.
    pub unit_types: HashMap<String, String, foldhash::fast::RandomState>,
}

/// One of the two validators of a channel.
#[derive(Debug)]
pub struct Validator {
    pub id: Spelled,
    pub url: String,
    pub fee: Amount,
    pub fee_address: Option<Spelled>,
}

/// A validator's role in a channel. The discriminant is its index in `Spec::validators`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Leader = 0,
    Follower = 1,
}

/// The least and the most that an event of one type pays.
#[derive(Debug)]
pub struct Bounds {
    pub event_type: String,
    pub min: Amount,
    pub max: Amount,
}

impl Role {
    pub const BOTH: [Self; 2] = [Self::Leader, Self::Follower];

    pub fn other(self) -> Self {
        match self {
            Self::Leader => Self::Follower,
            Self::Follower => Self::Leader,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Leader => "leader",
            Self::Follower => "follower",
        }
    }
}

impl Spec {
    /// Parses a spec. Errors that do not prevent the channel from being served are added to `flaws`.
    pub fn parse(spec: &Field<'_>, flaws: &mut Vec<ShapeError>) -> Shaped<Self> {
        spec.object()?;
        let validators = spec.get("validators");
        let validators =
            <[Validator; 2]>::try_from(validators.list(Validator::parse)?).map_err(|_| {
                validators.error("must hold exactly two validators: the leader, then the follower")
            })?;
        let withdraw_period_start = UnixMs(spec.get("withdrawPeriodStart").whole()?);
        let bounds = parse_bounds(spec, flaws)?;
        let submission_rules = spec.get("eventSubmission").optional(|submission| {
            submission.object()?;
            flaws.extend(submission.only_keys(&["allow", "pixel"]).err());
            submission
                .get("allow")
                .optional(|allow| allow.list(|rule| Rule::parse(rule, flaws)))
        })?;
        let pixel = spec
            .get("eventSubmission")
            .get("pixel")
            .optional(Field::boolean);
        let takes_pixel = pixel == Ok(Some(true));
        flaws.extend(pixel.err());
        let renews = spec.get("renews").optional(Field::parse);
        flaws.extend(renews.clone().err());
        let time = |key| {
            spec.get(key)
                .whole()
                .ok()
                .filter(|time| *time != 0)
                .map(UnixMs)
        };
        Ok(Self {
            validators,
            withdraw_period_start,
            title: spec.get("title").text().unwrap_or_default().to_owned(),
            active_from: time("activeFrom").or_else(|| time("created")),
            renews: renews.ok().flatten(),
            conversion: parse_conversion(spec, &bounds, flaws),
            bounds,
            submission_rules: submission_rules.flatten(),
            takes_pixel,
            targeting_rules: parse_targeting(&spec.get("targetingRules"))?.unwrap_or_default(),
            unit_types: parse_units(&spec.get("adUnits"))?,
        })
    }

    pub fn validator(&self, role: Role) -> &Validator {
        &self.validators[role as usize]
    }

    /// Returns the validator whose sentry the spec places at this URL.
    pub fn validator_at(&self, url: &HttpUrl) -> Option<&Validator> {
        let is_there = |own: HttpUrl| own.to_string() == url.to_string();
        self.validators
            .iter()
            .find(|validator| validator.url.parse().is_ok_and(is_there))
    }

    pub fn role_of(&self, uid: Identity) -> Option<Role> {
        Role::BOTH
            .into_iter()
            .find(|role| self.has_role(uid, *role))
    }

    /// Returns every role that `uid` has in the channel.
    pub fn roles_of(&self, uid: Identity) -> Vec<Role> {
        Role::BOTH
            .into_iter()
            .filter(|role| self.has_role(uid, *role))
            .collect()
    }

    /// Whether `uid` is the validator with this role. The same validator may have both roles.
    pub fn has_role(&self, uid: Identity, role: Role) -> bool {
        self.validator(role).id.identity == uid
    }

    pub fn bounds_of(&self, event_type: &str) -> Option<&Bounds> {
        self.all_bounds()
            .find(|bounds| bounds.event_type == event_type)
    }

    /// Returns the bounds of every priced event type, a conversion's included.
    pub fn all_bounds(&self) -> impl Iterator<Item = &Bounds> {
        self.bounds.iter().chain(&self.conversion)
    }

    /// Returns the most that any event can pay.
    pub fn dearest_price(&self) -> Amount {
        let prices = self.all_bounds().map(|bounds| &bounds.max);
        prices.max().cloned().unwrap_or_default()
    }

    /// Returns what a conversion pays when the advertiser's server reports it.
    pub fn conversion_price(&self) -> &Amount {
        self.conversion
            .as_ref()
            .map_or(&Amount::ZERO, |bounds| &bounds.min)
    }
}

impl Validator {
    /// Returns the earner that receives the validator's fee: its `feeAddr`, or else its own id.
    pub fn payee(&self) -> Identity {
        self.fee_address.as_ref().unwrap_or(&self.id).identity
    }

    fn parse(validator: &Field<'_>) -> Shaped<Self> {
        validator.object()?;
        let id = validator.get("id").parse()?;
        let url = validator.get("url");
        url.parse::<HttpUrl>()?;
        Ok(Self {
            id,
            url: url.text()?.to_owned(),
            fee: validator.get("fee").parse()?,
            fee_address: validator.get("feeAddr").optional(Field::parse)?,
        })
    }
}

/// Reads a list of pricing rules, unless it is absent.
pub fn parse_targeting(rules: &Field<'_>) -> Shaped<Option<Vec<Value>>> {
    rules.optional(|rules| rules.list(|rule| rule.value().cloned()))
}

fn parse_bounds(spec: &Field<'_>, flaws: &mut Vec<ShapeError>) -> Shaped<Vec<Bounds>> {
    let mut all = Vec::new();
    spec.get("pricingBounds").optional(|declared| {
        for (name, field) in declared.entries()? {
            if !is_type_name(name) {
                flaws.push(field.error(
                    "is not an event type: use an upper-case name that is not a control event",
                ));
                continue;
            }
            field.object()?;
            let min = field.get("min").parse()?;
            let max = field.get("max").parse()?;
            if min > max {
                flaws.push(field.error("has a min that is greater than its max"));
            }
            all.push(Bounds {
                event_type: name.to_owned(),
                min,
                max,
            });
        }
        Ok(())
    })?;
    let per_impression = |key| spec.get(key).optional(Field::parse::<Amount>);
    let min = per_impression("minPerImpression")?;
    let max = per_impression("maxPerImpression")?;
    let declares = |all: &[Bounds], name| all.iter().any(|bounds| bounds.event_type == name);
    if !declares(&all, IMPRESSION) {
        let or_one = |amount: Option<Amount>| amount.unwrap_or_else(|| 1.into());
        all.push(Bounds {
            event_type: IMPRESSION.to_owned(),
            min: or_one(min),
            max: or_one(max),
        });
    }
    if !declares(&all, CLICK) {
        all.push(Bounds {
            event_type: CLICK.to_owned(),
            min: Amount::ZERO,
            max: Amount::ZERO,
        });
    }
    Ok(all)
}

fn parse_conversion(
    spec: &Field<'_>,
    declared: &[Bounds],
    flaws: &mut Vec<ShapeError>,
) -> Option<Bounds> {
    let field = spec.get("conversionPrice");
    let price: Amount = match field.optional(Field::parse) {
        Ok(price) => price?,
        Err(flaw) => {
            flaws.push(flaw);
            return None;
        }
    };
    if declared
        .iter()
        .any(|bounds| bounds.event_type == CONVERSION)
    {
        flaws.push(field.error("cannot stand beside pricingBounds.CONVERSION"));
        return None;
    }
    Some(Bounds {
        event_type: CONVERSION.to_owned(),
        min: price.clone(),
        max: price,
    })
}

fn parse_units(units: &Field<'_>) -> Shaped<HashMap<String, String, foldhash::fast::RandomState>> {
    let mut types = HashMap::default();
    for unit in units
        .optional(|units| units.list(Field::object))?
        .unwrap_or_default()
    {
        let text = |key| unit.get(key).and_then(Value::as_str).map(str::to_owned);
        if let Some(ipfs) = text("ipfs") {
            types
                .entry(ipfs)
                .or_insert_with(|| text("type").unwrap_or_default());
        }
    }
    Ok(types)
}
