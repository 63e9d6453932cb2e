//! Choosing the ads for the market's own tag, and explaining why campaigns were left out.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use num_bigint::BigUint;
use schemars::JsonSchema;
use serde::Serialize;

use super::auction::{Auction, Miss};
use crate::accounts::Directory;
use crate::formats::image::Size;
use crate::market::campaigns::{AllowedCampaigns, Campaign, Creative, OfferedUnit, Status};
use crate::market::inventory::Catalog;
use crate::model::amount::Amount;
use crate::model::asset::Assets;
use crate::model::channel::ChannelId;
use crate::model::event_type::CLICK;
use crate::model::identity::{Identity, Spelled};

/// The most ads in one reply. The tag needs several, because it skips those that its visitor has seen recently.
const MAX_ADS: usize = 50;

/// What the tag may show in a slot.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Ads {
    publisher: Spelled,
    /// The slot's size in pixels, or null if its format is flexible.
    size: Option<Size>,
    /// The ads that may be shown, best-paying first.
    ads: Vec<Ad>,
    fallback: Option<Creative>,
    /// Why campaigns were left out.
    why: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Ad {
    campaign: ChannelId,
    validators: Vec<String>,
    /// The ad itself. If this market stores its image, the `mediaUrl` is relative to the market's root.
    unit: Creative,
    /// What an impression pays. A closed network leaves this out.
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<Amount>,
    /// The ad's place in the order of pay, from 0, which ads that pay alike share. Only a closed network gives this.
    #[serde(skip_serializing_if = "Option::is_none")]
    place: Option<usize>,
    /// The milliseconds until an impression by the same visitor is paid again.
    repeat_ms: u128,
    /// The sort key: the prices of an impression and of a click, scaled to the same number of decimals for all assets.
    #[serde(skip)]
    rank: [BigUint; 2],
}

/// Chooses the ads for one visitor in one slot.
pub struct Selection<'a> {
    pub auction: &'a Auction<'a>,
    pub catalog: &'a Catalog,
    pub known_assets: &'a Assets,
    /// The deposit assets that the publisher accepts. An empty list accepts any asset.
    pub assets: &'a [Identity],
    pub allowance: &'a AllowedCampaigns,
    /// The accounts, if the network is closed.
    pub directory: Option<&'a Directory>,
}

impl Selection<'_> {
    /// Chooses the best-paying ads from these campaigns. If there is an `objection` to the page, the reply has no ads,
    /// and gives the objection as its first reason.
    pub fn ads(
        &self,
        campaigns: &[Arc<Campaign>],
        objection: Option<String>,
        fallback: Option<Creative>,
    ) -> Ads {
        let mut ads = Vec::new();
        let mut misses: BTreeMap<Miss, usize> = BTreeMap::new();
        for campaign in campaigns {
            match self.ads_of(campaign) {
                Ok(found) => ads.extend(found),
                Err(miss) => *misses.entry(miss).or_default() += 1,
            }
        }
        ads.sort_by(|one, other| other.rank.cmp(&one.rank));
        ads.truncate(if objection.is_some() { 0 } else { MAX_ADS });

        if self.directory.is_some() {
            hide_prices(&mut ads);
        }
        let mut why = Vec::from_iter(objection);
        if campaigns.is_empty() {
            why.push("this market knows no running campaign".to_owned());
        }
        for (miss, count) in misses {
            why.push(sentence(miss, count));
        }
        let slot = self.auction.slot;
        Ads {
            publisher: slot.owner.clone(),
            size: Size::of_format(&slot.fixed.format),
            ads,
            fallback: fallback.and_then(|creative| self.showable(&creative)),
            why,
        }
    }

    fn ads_of(&self, campaign: &Campaign) -> Result<Vec<Ad>, Miss> {
        let Auction { slot, now, .. } = *self.auction;
        if self
            .directory
            .is_some_and(|directory| directory.hold_on(&campaign.terms.channel).is_some())
        {
            return Err(Miss::Held);
        }
        if !Status::LIVE.contains(&campaign.status(now)) {
            return Err(Miss::NotLive);
        }
        check_open_to(campaign, slot.owner.identity, self.assets, self.allowance)?;
        let repeat = campaign.terms.repeat.ok_or(Miss::NoVisitors)?;
        let mut ads = Vec::new();
        let mut furthest = Miss::OtherSize;
        let units = campaign.terms.units.iter();
        for unit in units.filter(|unit| unit.format == slot.fixed.format) {
            match self.ad(campaign, unit, repeat) {
                Ok(ad) => ads.push(ad),
                Err(miss) => furthest = furthest.max(miss),
            }
        }
        if ads.is_empty() {
            return Err(furthest);
        }
        Ok(ads)
    }

    fn ad(&self, campaign: &Campaign, unit: &OfferedUnit, repeat: Duration) -> Result<Ad, Miss> {
        let creative = self.showable(&unit.creative).ok_or(Miss::NoImage)?;
        let price = self.auction.price(campaign, unit)?;
        let channel = &campaign.terms.channel;
        let click = match channel.spec.bounds_of(CLICK) {
            Some(bounds) => &bounds.min,
            None => &Amount::ZERO,
        };
        let asset = self.known_assets.get(channel.deposit_asset.identity);
        let scale = BigUint::from(10_u8).pow((u8::MAX - asset.decimals).into());
        let validators = match self.directory {
            // A campaign's spec may be from before the network's URL was changed.
            Some(directory) => vec![directory.settings.url.to_string()],
            None => channel
                .spec
                .validators
                .iter()
                .map(|one| one.url.clone())
                .collect(),
        };
        Ok(Ad {
            campaign: channel.id.clone(),
            validators,
            unit: creative,
            rank: [&price, click].map(|amount| amount.as_big() * &scale),
            price: Some(price),
            place: None,
            repeat_ms: repeat.as_millis(),
        })
    }

    /// Returns the creative with a URL that a browser can load. Returns `None` if it is not an image, or is an IPFS
    /// image that this market does not store.
    fn showable(&self, creative: &Creative) -> Option<Creative> {
        if !creative.media_mime.starts_with("image/") {
            return None;
        }
        let mut shown = creative.clone();
        let (scheme, id) = creative.media_url.split_once("://")?;
        if scheme.eq_ignore_ascii_case("ipfs") {
            shown.media_url = format!("media/{}", self.catalog.image(id).ok()?.info.ipfs);
        }
        Some(shown)
    }
}

/// Replaces the prices of ads that are sorted best first with their places.
fn hide_prices(ads: &mut [Ad]) {
    for (place, alike) in ads
        .chunk_by_mut(|one, next| one.rank == next.rank)
        .enumerate()
    {
        for ad in alike {
            ad.price = None;
            ad.place = Some(place);
        }
    }
}

/// Checks that a publisher may earn from a campaign, whatever its slot and its visitor.
pub fn check_open_to(
    campaign: &Campaign,
    publisher: Identity,
    assets: &[Identity],
    allowance: &AllowedCampaigns,
) -> Result<(), Miss> {
    if campaign.terms.channel.creator.identity == publisher {
        return Err(Miss::OwnCampaign);
    }
    if !campaign.pays_in(assets) {
        return Err(Miss::OtherAsset);
    }
    if !allowance.includes(campaign) {
        return Err(Miss::PastAllowance);
    }
    Ok(())
}

fn sentence(miss: Miss, count: usize) -> String {
    let problem = match miss {
        Miss::Held => "held by the operator",
        Miss::NotLive => "not live; /campaigns?all gives the reason",
        Miss::OwnCampaign => "funded by this publisher, who cannot earn from its own campaigns",
        Miss::OtherAsset => "funded in an asset that was not asked for",
        Miss::PastAllowance => "beyond the number of campaigns that one publisher may earn from",
        Miss::NoVisitors => "closed to visitors with no token or captcha",
        Miss::OtherSize => "without an ad of this size",
        Miss::NoImage => "without an image that this market has",
        Miss::Targeting => "paused, not started, or aimed at other visitors",
        Miss::TooCheap => "below the market's lowest price",
        Miss::SlotRules => "refused by the slot's own rules, such as its lowest price",
    };
    match count {
        1 => format!("1 campaign is {problem}"),
        _ => format!("{count} campaigns are {problem}"),
    }
}
