//! A closed network's statements. Their JSON is also a stored format: a field may be added with a default, and never
//! renamed.

use num_traits::Zero;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::account::Line;
use super::channel::ChannelId;
use super::currency::Currency;
use super::identity::Identity;
use super::money::{Money, Payment, Rate};
use super::time::IsoTime;

/// The size limit on the JSON of a statement that is put back.
pub const MAX_STATEMENT_BYTES: usize = 64 << 20;

/// What each publisher is to be paid and each advertiser invoiced, for the links of the logs that are dated in a period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Statement {
    pub number: u32,
    /// The start of the period, which is the end of the last statement's. Null stands for the network's beginning.
    pub from: Option<IsoTime>,
    /// The first instant after the period.
    pub until: IsoTime,
    pub currency: Currency,
    pub publishers: Vec<PublisherRow>,
    pub advertisers: Vec<AdvertiserRow>,
    /// The earnings up to `until` that no statement has covered, because their publisher is not active.
    pub deferred: Vec<DeferredRow>,
}

/// One publisher's money. `gross` and `broughtForward` add up to the four other sums.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PublisherRow {
    pub id: Identity,
    /// The account's name, which is empty for an earner that has no account.
    pub name: String,
    pub pay_to: Option<Line>,
    pub gross: Money,
    pub withheld: Money,
    pub commission: Money,
    pub brought_forward: Money,
    pub payable: Payment,
    pub carried: Money,
}

/// One advertiser's money. `spend` and `broughtForward` add up to the three other sums.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AdvertiserRow {
    pub id: Identity,
    /// The account's name, which is empty for a creator that has no account.
    pub name: String,
    pub spend: Money,
    /// The part of the spend that was withheld from its publishers.
    pub credited: Money,
    pub brought_forward: Money,
    pub due: Payment,
    pub carried: Money,
    pub campaigns: Vec<CampaignRow>,
}

/// What one campaign has spent. The counts include the events that were credited.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CampaignRow {
    pub id: ChannelId,
    pub title: String,
    pub impressions: u64,
    pub clicks: u64,
    /// The number of conversions, which is left out if it is 0.
    #[serde(default, skip_serializing_if = "Zero::is_zero")]
    pub conversions: u64,
    pub spend: Money,
    pub credited: Money,
}

/// What one publisher has earned on one campaign, and a later statement is to cover.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DeferredRow {
    pub publisher: Identity,
    pub name: String,
    pub advertiser: Identity,
    pub campaign: ChannelId,
    pub title: String,
    pub impressions: u64,
    pub clicks: u64,
    /// The number of conversions, which is left out if it is 0.
    #[serde(default, skip_serializing_if = "Zero::is_zero")]
    pub conversions: u64,
    pub gross: Money,
}

/// A statement's period and totals.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StatementSummary {
    pub number: u32,
    pub from: Option<IsoTime>,
    pub until: IsoTime,
    pub gross: Money,
    pub withheld: Money,
    pub commission: Money,
    pub payable: Payment,
    pub due: Payment,
}

/// The operator's decision that a publisher is not paid for what it has earned up to some time.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Withholding {
    /// The links that are dated before this instant are void.
    pub until: IsoTime,
    /// The only channel that it applies to, if it does not apply to all.
    pub channel: Option<ChannelId>,
    /// The number of the last statement when it was made, or 0. It can be undone until there is another.
    pub after_statement: u32,
}

impl PublisherRow {
    /// Returns the rate of commission that the statement has taken, unless it had nothing to take it from.
    pub fn rate(&self) -> Option<Rate> {
        Rate::taken(&self.commission, &self.gross.saturating_sub(&self.withheld))
    }
}

impl Statement {
    /// Returns the statement with only the rows of one account.
    pub fn narrowed_to(&self, id: Identity) -> Self {
        Self {
            publishers: Vec::from_iter(self.publishers.iter().filter(|row| row.id == id).cloned()),
            advertisers: Vec::from_iter(
                self.advertisers.iter().filter(|row| row.id == id).cloned(),
            ),
            deferred: Vec::from_iter(
                self.deferred
                    .iter()
                    .filter(|row| row.publisher == id || row.advertiser == id)
                    .cloned(),
            ),
            ..*self
        }
    }

    pub fn summary(&self) -> StatementSummary {
        let publishers = || self.publishers.iter();
        let payable: Money = publishers().map(|row| &row.payable.sum).sum();
        let due: Money = self.advertisers.iter().map(|row| &row.due.sum).sum();
        StatementSummary {
            number: self.number,
            from: self.from,
            until: self.until,
            gross: publishers().map(|row| &row.gross).sum(),
            withheld: publishers().map(|row| &row.withheld).sum(),
            commission: publishers().map(|row| &row.commission).sum(),
            payable: payable.rounded_down(self.currency.payout_places()),
            due: due.rounded_down(self.currency.minor_places),
        }
    }
}
