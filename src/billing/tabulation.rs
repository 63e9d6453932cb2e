//! Adding up the links of a period into a statement.

use std::collections::{BTreeMap, HashMap};
use std::ops::AddAssign;
use std::sync::Arc;

use crate::model::account::{Account, AccountKind, OPERATOR};
use crate::model::channel::ChannelId;
use crate::model::currency::Currency;
use crate::model::identity::Identity;
use crate::model::money::{Money, Rate};
use crate::model::progress::EventCounts;
use crate::model::statement::{
    AdvertiserRow, CampaignRow, DeferredRow, PublisherRow, Statement, Withholding,
};
use crate::model::tally::{Ordered, Tally};
use crate::model::time::{IsoTime, MILLISECOND, UnixMs};

/// All that the operator has decided and that a statement depends on, as it stands at one moment.
pub struct BillingTerms {
    pub currency: Currency,
    pub commission: Rate,
    pub minimum_payout: Money,
    pub operator: Identity,
    pub accounts: Ordered<Identity, Arc<Account>>,
    pub withholdings: HashMap<Identity, Vec<Withholding>>,
}

/// What a statement says of a channel, besides its money.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Campaign {
    pub advertiser: Identity,
    pub title: String,
    pub id: ChannelId,
}

/// A statement in the making.
pub struct Tabulation<'a> {
    terms: &'a BillingTerms,
    previous: Option<&'a Statement>,
    publishers: Ordered<Identity, Covered>,
    campaigns: BTreeMap<Campaign, Covered>,
    deferred: BTreeMap<Campaign, BTreeMap<Identity, Events>>,
}

/// Some events, and what they paid.
#[derive(Default)]
struct Events {
    counts: EventCounts,
    paid: Money,
}

/// The events that the statement covers, of a publisher or of a campaign.
#[derive(Default)]
struct Covered {
    all: Events,
    withheld: Money,
}

/// What an earlier statement knew of a publisher or an advertiser.
#[derive(Default)]
struct Earlier<'a> {
    name: &'a str,
    carried: Money,
}

impl AddAssign<&Events> for Events {
    fn add_assign(&mut self, more: &Events) {
        self.counts += more.counts;
        self.paid += &more.paid;
    }
}

impl Covered {
    fn add(&mut self, events: &Events, is_withheld: bool) {
        self.all += events;
        if is_withheld {
            self.withheld += &events.paid;
        }
    }
}

impl BillingTerms {
    fn active_publisher(&self, id: Identity) -> Option<&Account> {
        let account = self.accounts.get(&id)?;
        account.is_active(AccountKind::Publisher).then_some(account)
    }

    fn withholds(&self, publisher: Identity, channel: &ChannelId, dated: UnixMs) -> bool {
        let mut withholdings = self.withholdings.get(&publisher).into_iter().flatten();
        withholdings.any(|one| {
            dated < one.until.0 && one.channel.as_ref().is_none_or(|only| only == channel)
        })
    }

    /// Returns the name for an id's row. An account that a restore has lost keeps the name that it had.
    fn name_of(&self, id: Identity, earlier: &str) -> String {
        match self.accounts.get(&id) {
            Some(account) => account.name.to_string(),
            None if id == self.operator => OPERATOR.to_owned(),
            None => earlier.to_owned(),
        }
    }
}

impl<'a> Tabulation<'a> {
    /// Begins the statement that follows `previous`, with the earnings which that one has deferred.
    pub fn new(terms: &'a BillingTerms, previous: Option<&'a Statement>) -> Self {
        let mut tabulation = Self {
            terms,
            previous,
            publishers: Ordered::default(),
            campaigns: BTreeMap::new(),
            deferred: BTreeMap::new(),
        };
        let Some(previous) = previous else {
            return tabulation;
        };
        for row in &previous.deferred {
            let campaign = Campaign {
                advertiser: row.advertiser,
                title: row.title.clone(),
                id: row.campaign.clone(),
            };
            let events = Events {
                counts: EventCounts {
                    impressions: row.impressions,
                    clicks: row.clicks,
                    conversions: row.conversions,
                },
                paid: row.gross.clone(),
            };
            tabulation.add(
                &campaign,
                previous.until.0 - MILLISECOND,
                [(row.publisher, events)],
            );
        }
        tabulation
    }

    /// Adds a link of a campaign's log. The refund of a close is no earning, and is left out.
    pub fn add_link(&mut self, campaign: &Campaign, dated: UnixMs, tally: &Tally) {
        let rows = tally.earnings().map(|(event_type, publisher, sum)| {
            let mut events = Events {
                counts: EventCounts::default(),
                paid: Money::of(&sum.paid),
            };
            events.counts.count(event_type, sum.count);
            (publisher, events)
        });
        self.add(campaign, dated, rows);
    }

    /// Returns the statement for the period that the links came from.
    pub fn finish(self, from: Option<UnixMs>, until: UnixMs) -> Statement {
        Statement {
            number: self
                .previous
                .map_or(1, |previous| previous.number.saturating_add(1)),
            from: from.map(IsoTime),
            until: IsoTime(until),
            currency: self.terms.currency,
            publishers: self.publisher_rows(),
            advertisers: self.advertiser_rows(),
            deferred: self.deferred_rows(),
        }
    }

    fn add(
        &mut self,
        campaign: &Campaign,
        dated: UnixMs,
        rows: impl IntoIterator<Item = (Identity, Events)>,
    ) {
        let mut covered: Option<Covered> = None;
        for (publisher, events) in rows {
            let is_withheld = self.terms.withholds(publisher, &campaign.id, dated);
            if is_withheld || self.terms.active_publisher(publisher).is_some() {
                self.publishers
                    .entry(publisher)
                    .or_default()
                    .add(&events, is_withheld);
                covered.get_or_insert_default().add(&events, is_withheld);
            } else {
                *self
                    .deferred
                    .entry(campaign.clone())
                    .or_default()
                    .entry(publisher)
                    .or_default() += &events;
            }
        }
        if let Some(covered) = covered {
            let total = self.campaigns.entry(campaign.clone()).or_default();
            total.all += &covered.all;
            total.withheld += &covered.withheld;
        }
    }

    fn publisher_rows(&self) -> Vec<PublisherRow> {
        let mut earlier: BTreeMap<Identity, Earlier<'_>> = BTreeMap::new();
        for row in self
            .previous
            .iter()
            .flat_map(|previous| &previous.publishers)
        {
            if !row.carried.is_zero() {
                earlier.insert(
                    row.id,
                    Earlier {
                        name: &row.name,
                        carried: row.carried.clone(),
                    },
                );
            }
        }
        for id in self.publishers.keys() {
            earlier.entry(*id).or_default();
        }
        let mut rows = Vec::from_iter(
            earlier
                .into_iter()
                .map(|(id, earlier)| self.publisher_row(id, earlier)),
        );
        rows.sort_by_cached_key(|row| row.name.to_lowercase());
        rows
    }

    fn publisher_row(&self, id: Identity, earlier: Earlier<'_>) -> PublisherRow {
        let terms = self.terms;
        let account = terms.accounts.get(&id);
        let nothing = Covered::default();
        let Covered { all, withheld } = self.publishers.get(&id).unwrap_or(&nothing);
        let kept = all.paid.saturating_sub(withheld);
        let own_rate = account.and_then(|account| account.commission.as_ref());
        let commission = own_rate.unwrap_or(&terms.commission).of(&kept);
        let owed = &kept.saturating_sub(&commission) + &earlier.carried;

        let places = terms.currency.payout_places();
        let can_be_paid = terms
            .active_publisher(id)
            .is_some_and(|account| account.pay_to.is_some());
        let mut payable = owed.rounded_down(places);
        if !can_be_paid || owed < terms.minimum_payout {
            payable = Money::ZERO.rounded_down(places);
        }
        PublisherRow {
            id,
            name: terms.name_of(id, earlier.name),
            pay_to: account.and_then(|account| account.pay_to.clone()),
            gross: all.paid.clone(),
            withheld: withheld.clone(),
            commission,
            brought_forward: earlier.carried,
            carried: owed.saturating_sub(&payable.sum),
            payable,
        }
    }

    fn advertiser_rows(&self) -> Vec<AdvertiserRow> {
        let mut advertisers: BTreeMap<Identity, (Earlier<'_>, Vec<CampaignRow>)> = BTreeMap::new();
        for row in self
            .previous
            .iter()
            .flat_map(|previous| &previous.advertisers)
        {
            if !row.carried.is_zero() {
                advertisers.entry(row.id).or_default().0 = Earlier {
                    name: &row.name,
                    carried: row.carried.clone(),
                };
            }
        }
        for (campaign, Covered { all, withheld }) in &self.campaigns {
            let (_, campaigns) = advertisers.entry(campaign.advertiser).or_default();
            campaigns.push(CampaignRow {
                id: campaign.id.clone(),
                title: campaign.title.clone(),
                impressions: all.counts.impressions,
                clicks: all.counts.clicks,
                conversions: all.counts.conversions,
                spend: all.paid.clone(),
                credited: withheld.clone(),
            });
        }
        let mut rows = Vec::new();
        for (id, (earlier, campaigns)) in advertisers {
            let spend: Money = campaigns.iter().map(|row| &row.spend).sum();
            let credited: Money = campaigns.iter().map(|row| &row.credited).sum();
            let owed = &spend.saturating_sub(&credited) + &earlier.carried;
            let due = owed.rounded_down(self.terms.currency.minor_places);
            rows.push(AdvertiserRow {
                id,
                name: self.terms.name_of(id, earlier.name),
                spend,
                credited,
                brought_forward: earlier.carried,
                carried: owed.saturating_sub(&due.sum),
                due,
                campaigns,
            });
        }
        rows.sort_by_cached_key(|row| row.name.to_lowercase());
        rows
    }

    fn deferred_rows(&self) -> Vec<DeferredRow> {
        let mut rows = Vec::new();
        for (campaign, publishers) in &self.deferred {
            for (publisher, events) in publishers {
                rows.push(DeferredRow {
                    publisher: *publisher,
                    name: self.terms.name_of(*publisher, ""),
                    advertiser: campaign.advertiser,
                    campaign: campaign.id.clone(),
                    title: campaign.title.clone(),
                    impressions: events.counts.impressions,
                    clicks: events.counts.clicks,
                    conversions: events.counts.conversions,
                    gross: events.paid.clone(),
                });
            }
        }
        rows
    }
}
