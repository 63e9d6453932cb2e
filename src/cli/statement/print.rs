//! Printing statements.

use std::collections::BTreeMap;
use std::fmt::Display;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::paypal::PaypalFlags;
use crate::cli::output;
use crate::model::identity::Identity;
use crate::model::money::Money;
use crate::model::reply::NetworkTerms;
use crate::model::statement::{Statement, StatementSummary};
use crate::model::time::IsoTime;

const PUBLISHER_COLUMNS: [&str; 10] = [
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
const INVOICE_COLUMNS: [&str; 14] = [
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

/// The flags that say how a statement is printed.
#[derive(clap::Args)]
pub struct Layout {
    /// CSV has the publishers, unless --invoices is given
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Print a line for each advertiser and campaign. What an advertiser owes stands on its first line
    #[arg(long)]
    invoices: bool,
    #[command(flatten)]
    paypal: PaypalFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
    Paypal,
}

impl Layout {
    /// Refuses flags that do not go together. Only a statement that `is_stored` already may be paid from.
    pub fn check(&self, is_stored: bool) -> Result<()> {
        let is_paypal = self.format == Format::Paypal;
        ensure!(
            is_stored || !is_paypal,
            "--format paypal is for a stored statement: use `tollgate statement show`"
        );
        ensure!(
            !(is_paypal && self.invoices),
            "--invoices does not go with --format paypal"
        );
        ensure!(
            is_paypal || !self.paypal.are_given(),
            "--part and --decimal-comma are for --format paypal"
        );
        Ok(())
    }

    /// Whether this is a file that publishers are paid from.
    pub fn is_for_paying(&self) -> bool {
        matches!(self.format, Format::Csv | Format::Paypal) && !self.invoices
    }

    /// Prints a statement. `kind` begins the heading of a table.
    pub fn print(&self, statement: &Statement, terms: &NetworkTerms, kind: &str) -> Result<()> {
        if self.format == Format::Table {
            let (from, until) = (
                start_of(statement.from, terms),
                terms.timezone.show(statement.until.0),
            );
            let (number, zone, currency) = (statement.number, &terms.timezone, statement.currency);
            output::print(format_args!(
                "{kind} {number}, from {from} until {until} ({zone}), in {currency}\n"
            ))?;
        }
        match (self.format, self.invoices) {
            (Format::Paypal, _) => self.paypal.print(statement),
            (Format::Json, false) => output::print(serde_json::to_string_pretty(statement)?),
            (Format::Json, true) => {
                let object =
                    |line: Vec<String>| INVOICE_COLUMNS.into_iter().zip(line).collect::<Value>();
                output::print(format_args!(
                    "{:#}",
                    Value::from_iter(invoice_lines(statement).into_iter().map(object))
                ))
            }
            (Format::Csv, false) => {
                output::print_csv(&PUBLISHER_COLUMNS, publisher_lines(statement))
            }
            (Format::Csv, true) => {
                output::print_csv(shown(&INVOICE_COLUMNS, statement), invoice_lines(statement))
            }
            (Format::Table, false) => print_tables(statement),
            (Format::Table, true) => print_invoice_table(statement),
        }
    }
}

pub fn list(statements: &[StatementSummary], terms: &NetworkTerms) -> Result<()> {
    let rows = statements.iter().map(|one| {
        let (from, until) = (start_of(one.from, terms), terms.timezone.show(one.until.0));
        cells([
            &one.number,
            &from,
            &until,
            &one.gross,
            &one.withheld,
            &one.commission,
            &one.payable,
            &one.due,
        ])
    });
    output::print_table(
        [
            "NUMBER",
            "FROM",
            "UNTIL",
            "GROSS",
            "WITHHELD",
            "COMMISSION",
            "PAYABLE",
            "DUE",
        ],
        rows,
    )
}

fn publisher_lines(statement: &Statement) -> impl Iterator<Item = Vec<String>> {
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
fn invoice_lines(statement: &Statement) -> Vec<Vec<String>> {
    let width = shown(&INVOICE_COLUMNS, statement).len();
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
fn shown<'a>(columns: &'a [&'a str], statement: &Statement) -> &'a [&'a str] {
    let mut campaigns = statement.advertisers.iter().flat_map(|row| &row.campaigns);
    match columns {
        [others @ .., _] if campaigns.all(|row| row.conversions == 0) => others,
        all => all,
    }
}

fn print_tables(statement: &Statement) -> Result<()> {
    let publishers = statement.publishers.iter().map(|row| {
        let (name, address) = (
            name_or_id(&row.name, row.id),
            row.pay_to.as_ref().map_or("", |address| address.as_str()),
        );
        cells([
            &name,
            &row.gross,
            &row.withheld,
            &row.commission,
            &row.brought_forward,
            &row.payable,
            &row.carried,
            &address,
        ])
    });
    let header = [
        "PUBLISHER",
        "GROSS",
        "WITHHELD",
        "COMMISSION",
        "BROUGHT FORWARD",
        "PAYABLE",
        "CARRIED",
        "PAY TO",
    ];
    output::print_table(header, publishers)?;
    output::print("")?;
    let advertisers = statement.advertisers.iter().map(|row| {
        cells([
            &name_or_id(&row.name, row.id),
            &row.spend,
            &row.credited,
            &row.brought_forward,
            &row.due,
            &row.carried,
        ])
    });
    output::print_table(
        [
            "ADVERTISER",
            "SPEND",
            "CREDITED",
            "BROUGHT FORWARD",
            "DUE",
            "CARRIED",
        ],
        advertisers,
    )?;

    let StatementSummary {
        payable,
        due,
        commission,
        ..
    } = statement.summary();
    output::print(format_args!(
        "\nAdvertisers owe {due}, publishers get {payable}, and your commission is {commission}."
    ))?;
    let mut deferred: BTreeMap<String, Money> = BTreeMap::new();
    for row in &statement.deferred {
        *deferred
            .entry(name_or_id(&row.name, row.publisher))
            .or_default() += &row.gross;
    }
    for (name, gross) in deferred {
        output::print(format_args!(
            "{name} is not an active publisher, so {gross} that it has earned waits for a later statement."
        ))?;
    }
    Ok(())
}

fn print_invoice_table(statement: &Statement) -> Result<()> {
    let mut rows = Vec::new();
    for row in &statement.advertisers {
        let name = name_or_id(&row.name, row.id);
        for one in &row.campaigns {
            rows.push(cells([
                &name,
                &one.title,
                &one.impressions,
                &one.clicks,
                &one.spend,
                &one.credited,
                &"",
                &"",
                &"",
                &one.conversions,
            ]));
        }
        rows.push(cells([
            &name,
            &"(total)",
            &"",
            &"",
            &row.spend,
            &row.credited,
            &row.brought_forward,
            &row.due,
            &row.carried,
            &"",
        ]));
    }
    let header = [
        "ADVERTISER",
        "CAMPAIGN",
        "IMPRESSIONS",
        "CLICKS",
        "SPEND",
        "CREDITED",
        "BROUGHT FORWARD",
        "DUE",
        "CARRIED",
        "CONVERSIONS",
    ];
    let header = shown(&header, statement);
    output::print_columns(header, rows.iter().map(|row| row[..header.len()].to_vec()))
}

fn cells<const N: usize>(values: [&dyn Display; N]) -> [String; N] {
    values.map(ToString::to_string)
}

fn name_or_id(name: &str, id: Identity) -> String {
    if name.is_empty() {
        id.to_string()
    } else {
        name.to_owned()
    }
}

fn start_of(from: Option<IsoTime>, terms: &NetworkTerms) -> String {
    from.map_or("the beginning".to_owned(), |from| {
        terms.timezone.show(from.0)
    })
}
