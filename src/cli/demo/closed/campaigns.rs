//! Making, approving and renewing the cast's campaigns.

use anyhow::Result;
use serde_json::{Value, json};

use super::cast::{Ad, Campaign, Successor};
use crate::campaign::draft::Draft;
use crate::campaign::hosts::{Host, Hosts};
use crate::campaign::level::Level;
use crate::campaign::offer::Offer;
use crate::campaign::prices::Prices;
use crate::campaign::renewal::Renewal;
use crate::campaign::sites::Sites;
use crate::campaign::wishes::Wishes;
use crate::cli::demo::{sample, site};
use crate::client::{MarketClient, SentryClient};
use crate::formats::image::ImageInfo;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::link::Link;
use crate::model::plan::{AdChange, PlanChange, PlannedAd};
use crate::model::time::{DAY, MINUTE, UnixMs};

/// A campaign that the network has registered.
pub struct Booked {
    pub script: Campaign,
    pub channel: Channel,
    pub ads: Vec<PlannedAd>,
}

/// What all campaigns are booked with.
pub struct Booking {
    /// The midnight at which the history begins.
    pub first_day: UnixMs,
    /// Where every ad leads.
    pub link: Link,
}

impl Booking {
    /// Makes a campaign with its filters, its pace and its ads, as its advertiser would. It then awaits approval.
    pub async fn book(
        &self,
        advertiser: &SentryClient,
        script: &Campaign,
        now: UnixMs,
    ) -> Result<Booked> {
        let wishes = self.wishes(script, advertiser.caller().await?);
        let hosts = Hosts::new(&[Host::ask(advertiser, None).await?])?;
        let mut offer = Draft::new(&wishes, &hosts, now, getrandom::u64()?)?.offer;
        if let Some(id) = &script.id {
            let mut document: Value = serde_json::from_str(&offer.body)?;
            document["id"] = json!(id);
            offer = Offer::new(document.to_string(), None)?;
        }
        register(advertiser, &offer).await?;

        let market = MarketClient(advertiser.connection.to_market());
        let id = &offer.channel.id;
        market.store_image(site::BANNER).await?;
        for ad in &script.ads {
            market.add_ad(id, &self.new_ad(ad.clone())?).await?;
        }
        let pace = PlanChange {
            pace: Some(script.pace),
            ..PlanChange::default()
        };
        Ok(Booked {
            script: script.clone(),
            ads: market.change_plan(id, &pace).await?.plan.ads,
            channel: offer.channel,
        })
    }

    fn wishes(&self, script: &Campaign, creator: Identity) -> Wishes {
        Wishes {
            title: script.title.clone(),
            creator,
            budget: script.budget.clone(),
            prices: Prices {
                cpm: Some(script.cpm.clone()),
                cpc: Some(script.cpc.clone()),
                cpa: script.cpa.clone(),
            },
            days: Some(script.days),
            // A campaign that awaits approval runs as soon as it has that.
            start: (!script.awaits_approval).then_some(self.first_day + script.first_day * DAY),
            claim_days: None,
            countries: Vec::new(),
            sites: Sites::default(),
            frequency: Some(MINUTE),
            filters: None,
            pixel: false,
            fees: Vec::new(),
            asset: None,
            ads: Vec::new(),
        }
    }

    fn new_ad(&self, ad: Ad) -> Result<AdChange> {
        let mut change = AdChange {
            link: Some(self.link.clone()),
            ..AdChange::default()
        };
        match ad {
            Ad::Banner { alt } => {
                change.image = Some(ImageInfo::read(site::BANNER)?.ipfs);
                change.alt = Some(alt);
            }
            Ad::Text {
                headline,
                body,
                action,
            } => {
                change.headline = Some(headline);
                change.body = Some(body);
                change.action = Some(action);
            }
        }
        Ok(change)
    }
}

impl Booked {
    pub fn id(&self) -> &ChannelId {
        &self.channel.id
    }

    pub fn end(&self) -> UnixMs {
        self.channel.spec.withdraw_period_start
    }

    pub async fn approve(&self, operator: &SentryClient) -> Result<()> {
        let review = operator.review(self.id()).await?;
        operator.approve(self.id(), &review.revision).await?;
        Ok(())
    }

    /// Makes the campaign's successor, which has the same ads. It then awaits approval.
    pub async fn renew(
        &self,
        advertiser: &SentryClient,
        successor: &Successor,
        now: UnixMs,
    ) -> Result<Self> {
        let renewal = Renewal {
            budget: Some(successor.budget.clone()),
            days: Some(successor.days),
            prices: Prices::default(),
        };
        let assets = advertiser.limits().await?.assets;
        let asset = assets.get(self.channel.deposit_asset.identity);
        let first = advertiser.channel(self.id()).await?;
        let offer = renewal.draft(&first, first.rules(), &asset, None, now, getrandom::u64()?)?;
        register(advertiser, &offer).await?;
        Ok(Self {
            script: Campaign {
                renewal: None,
                ..self.script.clone()
            },
            channel: offer.channel,
            ads: self.ads.clone(),
        })
    }
}

/// Registers a channel, and gives it the standard filters.
async fn register(advertiser: &SentryClient, offer: &Offer) -> Result<()> {
    advertiser.register(&offer.body).await?;
    let id = &offer.channel.id;
    let mut filters = Level::Standard.document();
    if id.as_str() == sample::CHANNEL {
        // These filters only observe, so that the printed curl lines are still paid.
        filters["mode"] = json!("observe");
    }
    advertiser
        .set_filters(Some(id), &filters.to_string())
        .await?;
    Ok(())
}
