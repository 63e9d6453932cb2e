//! Drafting a campaign's successor.

use serde_json::{Value, json};

use super::controls::Controls;
use super::offer::Offer;
use super::prices::{ExactPrices, Prices, thousands_warnings};
use crate::model::asset::{Asset, Units};
use crate::model::channel::{Channel, MAX_LIFETIME};
use crate::model::event_type::{CLICK, CONVERSION, IMPRESSION};
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::shape::{ShapeError, Shaped};
use crate::model::time::{DAY, HOUR, UnixMs};

/// What a creator asks of a successor. Whatever is left out is as in the first campaign.
pub struct Renewal {
    pub budget: Option<Units>,
    /// How many days after the first's end it ends.
    pub days: Option<u32>,
    pub prices: Prices,
}

impl Renewal {
    /// Drafts the successor of `first`, whose present pricing rules are `rules`. It is valid from `now`.
    pub fn draft(
        &self,
        first: &Channel,
        rules: &[Value],
        asset: &Asset,
        core: Option<Identity>,
        now: UnixMs,
        nonce: u64,
    ) -> Shaped<Offer> {
        let mut spec =
            json::parse_trusted(&first.canonical_spec()?).map_err(ShapeError::not_json)?;
        let budget = match &self.budget {
            Some(budget) => budget
                .exactly(asset)
                .map_err(|problem| ShapeError::new("budget", problem))?,
            None => first.deposit.clone(),
        };
        let prices = self.prices.exactly(asset, prices_of(first))?;
        prices.check_affordable(&budget, asset)?;
        self.write_prices(&prices, first, &mut spec)?;

        let first_end = first.spec.withdraw_period_start;
        let first_start = spec["renewsFrom"]
            .as_i64()
            .map(UnixMs)
            .or(first.spec.active_from);
        let usual_length = first_start
            .map(|start| start.until(first_end))
            .filter(|length| !length.is_zero());
        let Some(length) = self.days.map(|days| days * DAY).or(usual_length) else {
            return Err(ShapeError::new(
                "days",
                "is required, since the first campaign has no days of its own to go by",
            ));
        };
        let end = first_end + length;
        // The hour is a margin, since the sentry's clock may be behind.
        let latest = now + MAX_LIFETIME - HOUR;
        if end <= now {
            let least = first_end.until(now).as_secs() / DAY.as_secs() + 1;
            let problem = format!(
                "counts from the first campaign's end, which has passed, so it must be at least {least}"
            );
            return Err(ShapeError::new("days", problem));
        }
        if end >= latest {
            let problem =
                "counts from the first campaign's end, and would end more than a year from now";
            return Err(ShapeError::new("days", problem));
        }
        let valid_until = latest.min(end + first_end.until(first.valid_until));

        // A start that has not come is kept, since the first may be closed before it.
        let mut controls = Controls::of(rules);
        controls.start = controls.start.filter(|start| *start > now);
        for (key, value) in [
            ("nonce", json!(nonce.to_string())),
            ("created", json!(now)),
            ("activeFrom", json!(now)),
            ("withdrawPeriodStart", json!(end)),
            ("targetingRules", json!(controls.rules())),
            ("renews", json!(first.id)),
            ("renewsFrom", json!(first_end)),
        ] {
            spec[key] = value;
        }
        let document = json!({
            "creator": first.creator,
            "depositAsset": first.deposit_asset,
            "depositAmount": budget,
            "validUntil": valid_until.seconds(),
            "spec": spec,
        });
        Offer::new(document.to_string(), core)
    }

    pub fn warnings(&self, first: &Channel, successor: &Channel) -> Vec<String> {
        let budget = self.budget.iter().map(|budget| ("the budget", budget));
        let mut warnings = thousands_warnings(budget.chain(self.prices.named()));
        let has_fees = first
            .spec
            .validators
            .iter()
            .any(|validator| !validator.fee.is_zero());
        if has_fees && successor.deposit < first.deposit {
            warnings.push(
                "the validators' fees stay as they were, so they take a larger share of this smaller budget from publishers".to_owned(),
            );
        }
        warnings
    }

    /// Writes the prices that were given. The others keep their bounds.
    fn write_prices(&self, prices: &ExactPrices, first: &Channel, spec: &mut Value) -> Shaped<()> {
        let fixed = |price| json!({"min": price, "max": price});
        if self.prices.cpm.is_some() {
            spec["pricingBounds"][IMPRESSION] = fixed(&prices.impression);
            spec["minPerImpression"] = json!(prices.impression);
            spec["maxPerImpression"] = json!(prices.impression);
        }
        if self.prices.cpc.is_some() {
            spec["pricingBounds"][CLICK] = fixed(&prices.click);
        }
        if self.prices.cpa.is_some() {
            if first
                .spec
                .bounds
                .iter()
                .any(|bounds| bounds.event_type == CONVERSION)
            {
                return Err(ShapeError::new(
                    "cpa",
                    "cannot be given, since the campaign has its own event type CONVERSION",
                ));
            }
            spec["conversionPrice"] = json!(prices.conversion);
        }
        Ok(())
    }
}

fn prices_of(Channel { spec, .. }: &Channel) -> ExactPrices {
    let least = |event_type| {
        spec.bounds_of(event_type)
            .map(|bounds| bounds.min.clone())
            .unwrap_or_default()
    };
    ExactPrices {
        impression: least(IMPRESSION),
        click: least(CLICK),
        conversion: spec.conversion_price().clone(),
    }
}
