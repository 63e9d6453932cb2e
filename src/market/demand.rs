//! Matching: the ads that one visitor may be shown in one slot, and their prices.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use super::Market;
use super::campaigns::{Campaign, OfferedUnit, within_limit};
use super::inventory::{Item, Slot, Unit};
use super::sites::SlotSite;
use crate::http::error::ApiError;
use crate::model::amount::Amount;
use crate::model::event::IMPRESSION;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::pricing::{Inputs, Placement, PricingRules};

const MAX_KEPT_REPLIES: usize = 10_000;
const MAX_KEPT_BYTES: usize = 64 << 20;

/// All that a reply depends on in a request.
#[derive(PartialEq, Eq, Hash)]
struct Audience {
    slot: String,
    assets: Vec<Identity>,
    country: String,
    os: Option<String>,
    browser: Option<String>,
}

/// All else that it depends on. Rules see time in whole seconds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Moment {
    second: i64,
    campaigns: u64,
    catalog: i64,
}

/// The replies of this moment.
#[derive(Default)]
pub struct RecentDemand(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    moment: Moment,
    bytes: usize,
    replies: HashMap<Audience, Arc<OnceCell<Bytes>>>,
}

impl RecentDemand {
    fn place_for(&self, audience: Audience, moment: Moment) -> Arc<OnceCell<Bytes>> {
        let kept = &mut *self.0.lock();
        if kept.moment != moment {
            *kept = Kept {
                moment,
                ..Kept::default()
            };
        }
        if kept.replies.len() < MAX_KEPT_REPLIES && kept.bytes < MAX_KEPT_BYTES {
            Arc::clone(kept.replies.entry(audience).or_default())
        } else {
            kept.replies.get(&audience).cloned().unwrap_or_default()
        }
    }

    pub fn sweep(&self, now: UnixMs) {
        let kept = &mut *self.0.lock();
        if kept.moment.second != now.seconds() {
            *kept = Kept::default();
        }
    }
}

impl Market {
    /// The reply of `/units-for-slot`. `hold` counts its bytes while they are in memory.
    pub async fn demand(
        self: &Arc<Self>,
        slot_id: &str,
        assets: Vec<Identity>,
        visitor: Visitor<'_>,
        hold: impl FnOnce(Vec<u8>) -> Result<Bytes, ApiError>,
    ) -> Result<Bytes, ApiError> {
        let now = self.clock.now();
        let moment = Moment {
            second: now.seconds(),
            campaigns: self.board.version(),
            catalog: self.catalog.read().revision,
        };
        let slot = self.item::<Slot>(slot_id)?;
        let [os, browser] = [visitor.user_agent.os(), visitor.user_agent.browser()]
            .map(|name| name.map(str::to_owned));
        let audience = Audience {
            slot: slot.ipfs.clone(),
            assets: assets.clone(),
            country: visitor.country.to_string(),
            os,
            browser,
        };
        let write = async || {
            let market = Arc::clone(self);
            let visitor = visitor.into_owned();
            let reply = self
                .heavy_work
                .run(move || market.write_demand(&slot, &assets, &visitor, now))
                .await?;
            self.recent_demand.0.lock().bytes += reply.len();
            hold(reply.into_bytes())
        };
        self.recent_demand
            .place_for(audience, moment)
            .get_or_try_init(write)
            .await
            .cloned()
    }

    /// Joins JSON that each campaign has ready, since hundreds of them may be in one reply.
    fn write_demand(
        &self,
        slot: &Item<Slot>,
        assets: &[Identity],
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> String {
        let site = self.site_of(slot);
        let live = self.live_campaigns(now);
        let settings = &self.config.market;
        let slot_rules = PricingRules::compile(
            &serde_json::from_str::<Vec<Value>>(slot.fixed.rules.get()).unwrap_or_default(),
        );
        let auction = Auction {
            slot,
            site: &site,
            slot_rules,
            min_price: &settings.min_price,
            visitor,
            now,
        };
        let is_allowed = within_limit(
            &live,
            slot.owner.identity,
            settings.max_campaigns_per_publisher,
        );
        let is_open = |campaign: &&Arc<Campaign>| {
            campaign.terms.channel.creator.identity != slot.owner.identity
                && campaign.pays_in(assets)
                && is_allowed(campaign)
        };
        let offers = live
            .iter()
            .filter(is_open)
            .map(|campaign| (&campaign.terms.opening, auction.priced_units(campaign)));
        let offers: Vec<(&String, String)> =
            offers.filter(|(_, units)| !units.is_empty()).collect();

        let fallback = slot.details.fallback_unit.as_ref().and_then(|id| self.item::<Unit>(id).ok()).map(|unit| {
            let Unit { media_url, media_mime, target_url, .. } = &unit.fixed;
            json!({"id": unit.ipfs, "mediaUrl": media_url, "mediaMime": media_mime, "targetUrl": target_url})
        });
        let base = auction.input_base();
        let referrers = json!(site.accepted_referrers);
        let fallback = json!(fallback);
        let head = format!(
            r#"{{"targetingInputBase":{base},"acceptedReferrers":{referrers},"fallbackUnit":{fallback},"campaigns":["#
        );
        let mut parts = vec![head.as_str()];
        for (index, (opening, units)) in offers.iter().enumerate() {
            parts.extend([
                if index > 0 { "," } else { "" },
                opening,
                r#","unitsWithPrice":["#,
                units,
                "]}",
            ]);
        }
        parts.push("]}");
        parts.concat()
    }
}

struct Auction<'a> {
    slot: &'a Item<Slot>,
    site: &'a SlotSite,
    slot_rules: PricingRules,
    min_price: &'a Amount,
    visitor: &'a Visitor<'a>,
    now: UnixMs,
}

impl Auction<'_> {
    /// The items of a JSON array.
    fn priced_units(&self, campaign: &Campaign) -> String {
        let mut text = String::new();
        for unit in campaign
            .terms
            .units
            .iter()
            .filter(|unit| unit.format == self.slot.fixed.format)
        {
            if let Some(price) = self.price(campaign, unit) {
                let comma = if text.is_empty() { "" } else { "," };
                let _ = write!(text, r#"{comma}{{"unit":{},"price":"{price}"}}"#, unit.json);
            }
        }
        text
    }

    /// What the sentries will pay for the impression. `None` when it is not to be shown.
    fn price(&self, campaign: &Campaign, unit: &OfferedUnit) -> Option<Amount> {
        let terms = &campaign.terms;
        let balances = campaign.balances();
        let reads_spend = terms.rules.reads_spend || self.slot_rules.reads_spend;
        let mut inputs = Inputs {
            channel: &terms.channel,
            bounds: terms.channel.spec.bounds_of(IMPRESSION)?,
            visitor: self.visitor,
            now: self.now,
            publisher: &self.slot.owner.text,
            ad_unit: &unit.id,
            unit_type: &unit.format,
            ad_slot: &self.slot.ipfs,
            spend: reads_spend.then(|| {
                (
                    balances.total.clone(),
                    balances
                        .of(self.slot.owner.identity)
                        .cloned()
                        .unwrap_or_default(),
                )
            }),
            placement: None,
        };
        let price = terms
            .rules
            .price(&inputs)
            .filter(|price| price >= self.min_price)?;
        inputs.placement = Some(Placement {
            hostname: self
                .site
                .hostname
                .as_ref()
                .map(|hostname| hostname.as_str()),
            site_categories: &self.site.categories,
            unit_categories: unit.categories.as_deref(),
        });
        self.slot_rules.shows(&inputs, &price).then_some(price)
    }

    /// For the ad view, which runs the campaigns' rules again. What is unknown is absent, and so undefined.
    fn input_base(&self) -> Value {
        let known = [
            ("adSlotId", json!(self.slot.ipfs)),
            ("adSlotType", json!(self.slot.fixed.format)),
            ("publisherId", json!(self.slot.owner)),
            ("country", json!(self.visitor.country)),
            ("eventType", json!(IMPRESSION)),
            ("secondsSinceEpoch", json!(self.now.seconds())),
            ("userAgentOS", json!(self.visitor.user_agent.os())),
            (
                "userAgentBrowserFamily",
                json!(self.visitor.user_agent.browser()),
            ),
            ("adSlot.categories", json!(self.site.categories)),
            ("adSlot.hostname", json!(self.site.hostname)),
        ];
        known
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .collect()
    }
}
