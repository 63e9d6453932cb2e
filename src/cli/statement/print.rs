//! Printing statements.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::paypal::PaypalFlags;
use crate::billing::files::{
    INVOICE_COLUMNS, PUBLISHER_COLUMNS, cells, invoice_columns, invoice_lines, publisher_lines,
};
use crate::cli::output;
use crate::model::identity::Identity;
use crate::model::money::Money;
use crate::model::reply::NetworkTerms;
use crate::model::statement::{Statement, StatementSummary};
use crate::model::time::IsoTime;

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
            (Format::Csv, true) => output::print_csv(
                invoice_columns(&INVOICE_COLUMNS, statement),
                invoice_lines(statement),
            ),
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
    let header = invoice_columns(&header, statement);
    output::print_columns(header, rows.iter().map(|row| row[..header.len()].to_vec()))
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
