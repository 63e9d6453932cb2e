//! The replies about a closed network's statements.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::account::Line;
use crate::model::money::{Money, Payment};
use crate::model::statement::{AdvertiserRow, Statement, StatementSummary};
use crate::model::time::IsoTime;

/// Every statement's summary, oldest first.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StatementList {
    pub statements: Vec<StatementSummary>,
}

/// A statement that has been previewed, made or put back, with what its operator should know of it.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StatementReply {
    pub statement: Statement,
    pub warnings: Vec<String>,
}

/// The state of a publisher's withholdings after a change.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Withheld {
    /// All of the publisher's earnings that are withheld, and that no statement has covered yet.
    pub withheld: Money,
}

/// The files that a statement has in one format. There are several only if PayPal would refuse one so long.
#[derive(Serialize, JsonSchema)]
pub struct StatementFiles {
    pub files: Vec<StatementFile>,
    /// What must be known before anyone is paid from the files.
    pub warnings: Vec<String>,
}

/// A CSV file, with the name to save it under.
#[derive(Serialize, JsonSchema)]
pub struct StatementFile {
    pub name: String,
    pub text: String,
}

/// A publisher's money. Every sum is after commission.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Payouts {
    /// All that the publisher has earned and that is not withheld, whether or not a statement has covered it.
    pub earned: Money,
    /// The part of that which stored statements have made payable.
    pub settled: Money,
    /// The part of that which waits until the publisher is resumed.
    pub deferred: Money,
    /// All that the operator has withheld.
    pub withheld: Money,
    pub minimum_payout: Money,
    /// Whether the publisher has had several rates of commission, so that its figures by time or by site are not exact
    /// around a statement's end.
    pub rate_has_changed: bool,
    /// The stored statements that name the publisher, oldest first.
    pub statements: Vec<Payout>,
    /// What the next statement would say if it ended at its `until`. Null if it would not name the publisher.
    pub next: Option<Payout>,
    /// The time up to which earnings are counted.
    pub until: IsoTime,
}

/// A publisher's part of one statement. `earned` and `broughtForward` add up to `payable` and `carried`.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Payout {
    #[serde(flatten)]
    pub period: NumberedPeriod,
    pub earned: Money,
    /// Null if all that was earned is withheld, since the statement then has no rate of commission.
    pub withheld: Option<Money>,
    pub brought_forward: Money,
    pub payable: Payment,
    pub carried: Money,
    pub pay_to: Option<Line>,
}

/// An advertiser's invoices.
#[derive(Serialize, JsonSchema)]
pub struct Invoices {
    /// The stored statements that name the advertiser, oldest first.
    pub statements: Vec<Invoice>,
    /// What the next statement would say if it ended at its `until`. Null if it would not name the advertiser.
    pub next: Option<Invoice>,
    /// The spend on publishers that are not active. A later statement bills it or credits it.
    pub deferred: Money,
}

/// An advertiser's part of one statement.
#[derive(Serialize, JsonSchema)]
pub struct Invoice {
    #[serde(flatten)]
    pub period: NumberedPeriod,
    #[serde(flatten)]
    pub row: AdvertiserRow,
}

/// A statement's number and period.
#[derive(Serialize, JsonSchema)]
pub struct NumberedPeriod {
    pub number: u32,
    pub from: Option<IsoTime>,
    pub until: IsoTime,
}
