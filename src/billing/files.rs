//! A statement's files, for its publishers and for its invoices.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;

use super::paypal::PaypalPayments;
use crate::formats::escape::csv_lines;
use crate::model::account::Account;
use crate::model::reply::{StatementFile, StatementFiles};
use crate::model::statement::Statement;

pub const PUBLISHER_COLUMNS: [&str; 10] = [
    "id",
    "name",
    "payTo",
    "gross",
    "withheld",
    "commission",
    "broughtForward",
    "payable",
    "carried",
    "currency",
];
pub const INVOICE_COLUMNS: [&str; 14] = [
    "statement",
    "advertiser",
    "name",
    "campaign",
    "title",
    "impressions",
    "clicks",
    "spend",
    "credited",
    "broughtForward",
    "due",
    "carried",
    "currency",
    "conversions",
];

/// The formats in which a statement is saved as CSV.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileFormat {
    Payouts,
    Invoices,
    Paypal,
    PaypalWithCommas,
}

impl FileFormat {
    pub const NAMED: [(&str, Self); 4] = [
        ("payouts", Self::Payouts),
        ("invoices", Self::Invoices),
        ("paypal", Self::Paypal),
        ("paypal-decimal-comma", Self::PaypalWithCommas),
    ];

    /// Writes a statement's files. The accounts are the present ones, for the warnings about what has changed since.
    pub fn files(self, statement: &Statement, accounts: &[Arc<Account>]) -> StatementFiles {
        let mut warnings = Vec::new();
        if self != Self::Invoices {
            warnings = changes_since(statement, accounts);
        }
        let files = match self {
            Self::Payouts => {
                let lines = csv_lines(&PUBLISHER_COLUMNS, publisher_lines(statement));
                vec![file(statement, "payouts", lines)]
            }
            Self::Invoices => {
                let columns = invoice_columns(&INVOICE_COLUMNS, statement);
                vec![file(
                    statement,
                    "invoices",
                    csv_lines(columns, invoice_lines(statement)),
                )]
            }
            Self::Paypal | Self::PaypalWithCommas => {
                let mut payments = PaypalPayments::of(statement, self == Self::PaypalWithCommas);
                warnings.append(&mut payments.warnings);
                let parts = (1..).zip(payments.files());
                Vec::from_iter(
                    parts.map(|(part, lines)| file(statement, &format!("paypal-{part}"), lines)),
                )
            }
        };
        StatementFiles { files, warnings }
    }
}

fn file(
    statement: &Statement,
    kind: &str,
    lines: impl IntoIterator<Item: Display>,
) -> StatementFile {
    StatementFile {
        name: format!("statement-{}-{kind}.csv", statement.number),
        text: lines.into_iter().map(|line| format!("{line}\n")).collect(),
    }
}

/// Returns a line for each publisher.
pub fn publisher_lines(statement: &Statement) -> impl Iterator<Item = Vec<String>> {
    statement.publishers.iter().map(|row| {
        let address = row.pay_to.as_ref().map_or("", |address| address.as_str());
        let (who, currency) = (cells([&row.id, &row.name, &address]), statement.currency);
        let sums = cells([
            &row.gross,
            &row.withheld,
            &row.commission,
            &row.brought_forward,
            &row.payable,
            &row.carried,
            &currency,
        ]);
        [&who[..], &sums].concat()
    })
}

/// Returns a line for each advertiser and campaign. An advertiser's own sums are on its first line only, so that each
/// column can be added up. One that only carries money has a line with no campaign.
pub fn invoice_lines(statement: &Statement) -> Vec<Vec<String>> {
    let width = invoice_columns(&INVOICE_COLUMNS, statement).len();
    let mut lines = Vec::new();
    for row in &statement.advertisers {
        let mut campaigns = Vec::new();
        for one in &row.campaigns {
            campaigns.push((
                cells([
                    &one.id,
                    &one.title,
                    &one.impressions,
                    &one.clicks,
                    &one.spend,
                    &one.credited,
                ]),
                one.conversions,
            ));
        }
        if campaigns.is_empty() {
            campaigns.push((cells([&"", &"", &0, &0, &0, &0]), 0));
        }
        let who = cells([&statement.number, &row.id, &row.name]);
        let mut sums = cells([&row.brought_forward, &row.due, &row.carried]);
        for (campaign, conversions) in campaigns {
            let last = cells([&statement.currency, &conversions]);
            let mut line = [&who[..], &campaign, &std::mem::take(&mut sums), &last].concat();
            line.truncate(width);
            lines.push(line);
        }
    }
    lines
}

/// Returns the columns of an invoice. The last counts conversions, and is left out of a statement that has none.
pub fn invoice_columns<'a>(columns: &'a [&'a str], statement: &Statement) -> &'a [&'a str] {
    let mut campaigns = statement.advertisers.iter().flat_map(|row| &row.campaigns);
    match columns {
        [others @ .., _] if campaigns.all(|row| row.conversions == 0) => others,
        all => all,
    }
}

/// Names each publisher that the statement pays, and that has since been suspended or has another address.
pub fn changes_since(statement: &Statement, accounts: &[Arc<Account>]) -> Vec<String> {
    let accounts: HashMap<_, _> = accounts
        .iter()
        .map(|account| (account.id, account))
        .collect();
    let mut warnings = Vec::new();
    for row in statement
        .publishers
        .iter()
        .filter(|row| !row.payable.sum.is_zero())
    {
        let Some(account) = accounts.get(&row.id) else {
            continue;
        };
        let pays = format!(
            "statement {} pays {} {} {}",
            statement.number, row.name, row.payable, statement.currency
        );
        if account.suspended {
            warnings.push(format!("{pays}, and it has been suspended since"));
        }
        if account.pay_to != row.pay_to {
            warnings.push(format!(
                "{pays} at an address that its account no longer has"
            ));
        }
    }
    warnings
}

/// Returns each value as text.
pub fn cells<const N: usize>(values: [&dyn Display; N]) -> [String; N] {
    values.map(ToString::to_string)
}
