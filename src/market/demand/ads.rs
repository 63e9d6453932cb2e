//! Choosing the ads for the market's own tag.

use std::collections::HashSet;

use foldhash::fast::RandomState;
use schemars::JsonSchema;
use serde::Serialize;

use super::auction::Auction;
use super::miss::{Miss, Misses};
use crate::accounts::Directory;
use crate::formats::image::Size;
use crate::market::campaigns::{Creative, OfferedUnit};
use crate::market::delivery::{Entrant, ExpectedPay, Interest};
use crate::market::inventory::Catalog;
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Spelled;
use crate::model::plan::Weight;

/// A reply takes no further campaign once it has both this many ads and this many campaigns. The tag needs several,
/// because it skips those that its visitor has seen recently.
const ENOUGH_ADS: usize = 50;
const ENOUGH_CAMPAIGNS: usize = 10;

/// What the tag may show in a slot.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Ads {
    publisher: Spelled,
    /// The slot's size in pixels, or null if it is for text or its format is flexible.
    size: Option<Size>,
    /// The ads that may be shown, with the best expected pay first.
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
    /// The ad itself. If this market stores its image, the `mediaUrl` is relative to the market's root. Every macro of its
    /// `targetUrl` is filled in but `{clickid}`, which is new for each click.
    unit: Creative,
    /// What an impression pays. A closed network leaves this out.
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<Amount>,
    /// The ad's place in the order of expected pay, from 0, which ads that pay alike share.
    place: usize,
    /// Whether the ad has no price at all.
    house: bool,
    /// The probability with which the ad's campaign is to be shown, and not passed over. It is 1 unless the campaign is
    /// nearly ahead of its pace.
    chance: f64,
    /// How often the ad is to be shown, against its campaign's others.
    weight: Weight,
    /// The milliseconds until an impression by the same visitor is paid again.
    repeat_ms: u128,
}

/// An ad that may be shown, before it is known to be among the best.
struct Bid<'a> {
    entrant: &'a Entrant,
    unit: &'a OfferedUnit,
    price: Amount,
    rank: ExpectedPay,
}

/// Chooses the ads for one visitor in one slot.
pub struct Selection<'a> {
    pub auction: &'a Auction<'a>,
    pub catalog: &'a Catalog,
    /// The accounts, if the network is closed.
    pub directory: Option<&'a Directory>,
}

impl Selection<'_> {
    /// Chooses the best-paying ads of these campaigns. If there is an `objection` to the page, the reply has no ads, and
    /// gives the objection as its reason.
    pub fn ads(
        &self,
        entrants: &[Entrant],
        objection: Option<String>,
        fallback: Option<Creative>,
    ) -> Ads {
        let (ads, why) = match objection {
            Some(objection) => (Vec::new(), vec![objection]),
            None if entrants.is_empty() => (
                Vec::new(),
                vec!["this market knows no running campaign".to_owned()],
            ),
            None => self.best_of(entrants),
        };
        let slot = self.auction.slot;
        Ads {
            publisher: slot.owner.clone(),
            size: Size::of_format(&slot.fixed.format),
            ads,
            fallback: fallback
                .filter(|creative| self.can_show(creative))
                .map(|creative| self.shown(&creative, None)),
            why,
        }
    }

    /// Returns the best ads, and why campaigns were left out.
    fn best_of(&self, entrants: &[Entrant]) -> (Vec<Ad>, Vec<String>) {
        let mut bids = Vec::new();
        let mut misses = Misses::default();
        for entrant in entrants {
            match self.add_bids(entrant, &mut bids) {
                Ok(()) => entrant.note(Interest::count_fitted),
                Err(miss) => {
                    if miss.is_publishers_own() {
                        entrant.note(Interest::count_refused);
                    }
                    misses.add(miss);
                }
            }
        }
        bids.sort_by(|one, other| other.rank.cmp(&one.rank));
        keep_enough(&mut bids);
        let mut ads = Vec::new();
        for (place, alike) in bids.chunk_by(|one, next| one.rank == next.rank).enumerate() {
            if place == 0 {
                alike
                    .iter()
                    .for_each(|bid| bid.entrant.note(Interest::count_won));
            }
            ads.extend(alike.iter().map(|bid| self.ad(bid, place)));
        }
        (ads, misses.in_words(bids.is_empty()))
    }

    /// Adds a bid for each of a campaign's ads that may be shown. With none, it returns the reason of the one that got
    /// furthest.
    fn add_bids<'e>(&self, entrant: &'e Entrant, bids: &mut Vec<Bid<'e>>) -> Result<(), Miss> {
        self.auction.admit(entrant)?;
        if entrant.campaign.terms.repeat.is_none() {
            return Err(Miss::NoVisitors);
        }
        let before = bids.len();
        let mut furthest = Miss::OtherSize;
        for unit in entrant
            .units()
            .iter()
            .filter(|unit| unit.format == self.auction.slot.fixed.format)
        {
            match self.bid(entrant, unit) {
                Ok(bid) => bids.push(bid),
                Err(miss) => furthest = furthest.max(miss),
            }
        }
        if bids.len() == before {
            return Err(furthest);
        }
        Ok(())
    }

    fn bid<'e>(&self, entrant: &'e Entrant, unit: &'e OfferedUnit) -> Result<Bid<'e>, Miss> {
        if !self.can_show(&unit.creative) {
            return Err(Miss::NoImage);
        }
        let price = self.auction.price(entrant, unit)?;
        let rank = self
            .auction
            .expected_pay(entrant, unit, &price)
            .scaled(&entrant.scale);
        Ok(Bid {
            entrant,
            unit,
            price,
            rank,
        })
    }

    fn ad(&self, bid: &Bid<'_>, place: usize) -> Ad {
        let terms = &bid.entrant.campaign.terms;
        let validators = match self.directory {
            // A campaign's spec may be from before the network's URL was changed.
            Some(directory) => vec![directory.settings.url.to_string()],
            None => Vec::from_iter(
                terms
                    .channel
                    .spec
                    .validators
                    .iter()
                    .map(|one| one.url.clone()),
            ),
        };
        Ad {
            campaign: terms.channel.id.clone(),
            validators,
            unit: self.shown(&bid.unit.creative, Some(bid.entrant)),
            price: self.directory.is_none().then(|| bid.price.clone()),
            place,
            house: bid.rank.is_house_ad(),
            chance: bid.entrant.chance,
            weight: bid.unit.weight,
            repeat_ms: terms.repeat.unwrap_or_default().as_millis(),
        }
    }

    /// Whether the tag can show a creative. It shows no video, and no IPFS image that this market does not store.
    fn can_show(&self, creative: &Creative) -> bool {
        if creative.media_url.is_empty() {
            return creative.text.is_some();
        }
        creative.media_mime.starts_with("image/")
            && ipfs_id(creative).is_none_or(|id| self.catalog.image(id).is_ok())
    }

    /// Returns a creative with the URLs that a browser needs.
    fn shown(&self, creative: &Creative, entrant: Option<&Entrant>) -> Creative {
        let mut shown = self.auction.filled_in(creative, entrant);
        if let Some(id) = ipfs_id(creative) {
            shown.media_url = format!("media/{id}");
        }
        shown
    }
}

/// Cuts bids that are sorted best first down to whole campaigns. Those that are nearly ahead of their pace are shown to
/// few visitors, so they are counted apart, or they would keep all others out. Of them, the furthest from being ahead stay.
fn keep_enough(bids: &mut Vec<Bid<'_>>) {
    if bids.len() <= ENOUGH_ADS {
        return;
    }
    let (mut eased, others): (Vec<_>, Vec<_>) = bids
        .iter()
        .map(|bid| bid.entrant)
        .partition(|entrant| entrant.chance < 1.0);
    eased.sort_by(|one, other| other.chance.total_cmp(&one.chance));
    let mut kept = first_campaigns(&others);
    kept.extend(first_campaigns(&eased));
    bids.retain(|bid| kept.contains(bid.entrant.id()));
}

/// Returns the ids of enough campaigns, from a list that has each once for each of its ads.
fn first_campaigns<'a>(by_ad: &[&'a Entrant]) -> HashSet<&'a ChannelId, RandomState> {
    let mut ids = HashSet::default();
    for (ads, entrant) in by_ad.iter().enumerate() {
        if ads >= ENOUGH_ADS && ids.len() >= ENOUGH_CAMPAIGNS {
            break;
        }
        ids.insert(entrant.id());
    }
    ids
}

fn ipfs_id(creative: &Creative) -> Option<&str> {
    let (scheme, id) = creative.media_url.split_once("://")?;
    scheme.eq_ignore_ascii_case("ipfs").then_some(id)
}
