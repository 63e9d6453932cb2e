//! What a closed network should pay, worked out with plain integers and none of the product's code.

use std::collections::BTreeMap;

use serde_json::Value;

/// The sums here are in millionths of a millionth of a dollar.
const MICRO: u128 = 1_000_000;
const CENT: u128 = 10_000 * MICRO;
const MINIMUM_PAYOUT: u128 = 500 * CENT;

#[derive(Clone, Copy, Default)]
pub struct Publisher {
    /// The rate of commission, in millionths.
    pub rate: u128,
    pub has_address: bool,
    pub is_suspended: bool,
    pub carried: u128,
}

/// What one request has earned, until a statement covers it.
pub struct Lot {
    pub day: u32,
    pub publisher: usize,
    pub advertiser: usize,
    pub campaign: usize,
    pub micros: u128,
    /// The number of statements that there were at each withholding of the lot.
    pub withheld_after: Vec<usize>,
}

#[derive(Default)]
pub struct Books {
    pub publishers: Vec<Publisher>,
    pub advertisers_carried: BTreeMap<usize, u128>,
    pub uncovered: Vec<Lot>,
    pub statements: usize,
}

/// The sums of each row of a statement, by the row's name. A row of zeros is left out.
pub type Rows = BTreeMap<String, Vec<u128>>;

impl Books {
    pub fn withhold(&mut self, publisher: usize, campaign: Option<usize>) {
        for lot in &mut self.uncovered {
            if lot.publisher == publisher && campaign.is_none_or(|only| only == lot.campaign) {
                lot.withheld_after.push(self.statements);
            }
        }
    }

    pub fn undo(&mut self, publisher: usize) {
        for lot in self
            .uncovered
            .iter_mut()
            .filter(|lot| lot.publisher == publisher)
        {
            lot.withheld_after.retain(|after| *after != self.statements);
        }
    }

    /// Covers the lots from before this day, and returns the rows that the statement must have.
    pub fn cover(&mut self, end_day: u32) -> Rows {
        let is_covered = |lot: &mut Lot| {
            lot.day < end_day
                && (!lot.withheld_after.is_empty() || !self.publishers[lot.publisher].is_suspended)
        };
        let covered = Vec::from_iter(self.uncovered.extract_if(.., is_covered));
        let sums = |is_own: &dyn Fn(&Lot) -> bool| {
            let own = || covered.iter().filter(|lot| is_own(lot));
            let all: u128 = own().map(|lot| lot.micros).sum();
            let withheld: u128 = own()
                .filter(|lot| !lot.withheld_after.is_empty())
                .map(|lot| lot.micros)
                .sum();
            (all, withheld)
        };
        let mut rows = Rows::new();
        for (number, publisher) in self.publishers.iter_mut().enumerate() {
            let (gross, withheld) = sums(&|lot| lot.publisher == number);
            let commission = (gross - withheld) * publisher.rate;
            let brought = publisher.carried;
            let owed = (gross - withheld) * MICRO - commission + brought;
            let is_paid =
                publisher.has_address && !publisher.is_suspended && owed >= MINIMUM_PAYOUT;
            publisher.carried = if is_paid { owed % CENT } else { owed };
            let row = [
                gross * MICRO,
                withheld * MICRO,
                commission,
                brought,
                owed - publisher.carried,
                publisher.carried,
            ];
            rows.insert(format!("publisher {number}"), row.into());
        }
        for (number, carried) in &mut self.advertisers_carried {
            let (spend, credited) = sums(&|lot| lot.advertiser == *number);
            let brought = *carried;
            let owed = (spend - credited) * MICRO + brought;
            *carried = owed % CENT;
            let row = [
                spend * MICRO,
                credited * MICRO,
                brought,
                owed - *carried,
                *carried,
            ];
            rows.insert(format!("advertiser {number}"), row.into());
        }
        self.statements += 1;
        without_zeros(rows)
    }
}

/// Returns the rows of a statement as the product has written it.
pub fn rows_of(statement: &Value) -> Rows {
    let mut rows = Rows::new();
    for (side, keys) in [
        (
            "publishers",
            "gross withheld commission broughtForward payable carried",
        ),
        ("advertisers", "spend credited broughtForward due carried"),
    ] {
        for row in statement[side].as_array().unwrap() {
            let sums = keys.split(' ').map(|key| sum_in(&row[key]));
            assert!(
                rows.insert(row["name"].as_str().unwrap().to_owned(), sums.collect())
                    .is_none()
            );
        }
    }
    without_zeros(rows)
}

/// Adds up one column of one side of a statement.
pub fn total(statement: &Value, side: &str, key: &str) -> u128 {
    statement[side]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| sum_in(&row[key]))
        .sum()
}

pub fn of_micros(micros: u128) -> u128 {
    micros * MICRO
}

fn sum_in(text: &Value) -> u128 {
    let text = text.as_str().unwrap();
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    format!("{whole}{fraction:0<12}").parse().unwrap()
}

fn without_zeros(mut rows: Rows) -> Rows {
    rows.retain(|_, sums| sums.iter().any(|sum| *sum > 0));
    rows
}
