//! Checking that a statement adds up, and goes on from the one before it.

use std::collections::BTreeMap;

use crate::model::identity::Identity;
use crate::model::money::Money;
use crate::model::shape::{ShapeError, Shaped};
use crate::model::statement::Statement;

const NOT_BROUGHT: &str = "must bring forward what the statement before has carried";
const NOT_ADDING_UP: &str = "does not add up";
const LEFT_OUT: &str = "lacks someone for whom the statement before has carried money";

/// Checks a statement's sums, and that it is the one after `previous`. An error names the field that is at fault.
pub fn check_follows(statement: &Statement, previous: Option<&Statement>) -> Shaped<()> {
    let next = previous.map_or(1, |previous| previous.number.saturating_add(1));
    require(
        statement.number == next,
        "number",
        &format!("must be {next}: put statements back in their order"),
    )?;
    let starts_right = previous.is_none_or(|previous| statement.from == Some(previous.until));
    require(
        starts_right,
        "from",
        "must be the end of the statement before",
    )?;
    require(
        statement.from < Some(statement.until),
        "until",
        "must be after the statement's start",
    )?;

    let mut carried = carried_by(
        previous
            .iter()
            .flat_map(|one| &one.publishers)
            .map(|row| (row.id, &row.carried)),
    );
    for (index, row) in statement.publishers.iter().enumerate() {
        let path = format!("publishers.{index}");
        require(
            carried.remove(&row.id).unwrap_or_default() == row.brought_forward,
            &path,
            NOT_BROUGHT,
        )?;
        let parts = [
            &row.withheld,
            &row.commission,
            &row.payable.sum,
            &row.carried,
        ];
        require(
            &row.gross + &row.brought_forward == parts.into_iter().sum(),
            &path,
            NOT_ADDING_UP,
        )?;
    }
    require(carried.is_empty(), "publishers", LEFT_OUT)?;

    let mut carried = carried_by(
        previous
            .iter()
            .flat_map(|one| &one.advertisers)
            .map(|row| (row.id, &row.carried)),
    );
    for (index, row) in statement.advertisers.iter().enumerate() {
        let path = format!("advertisers.{index}");
        require(
            carried.remove(&row.id).unwrap_or_default() == row.brought_forward,
            &path,
            NOT_BROUGHT,
        )?;
        let parts = [&row.credited, &row.due.sum, &row.carried];
        require(
            &row.spend + &row.brought_forward == parts.into_iter().sum(),
            &path,
            NOT_ADDING_UP,
        )?;
        require(
            row.spend == row.campaigns.iter().map(|one| &one.spend).sum(),
            &path,
            NOT_ADDING_UP,
        )?;
    }
    require(carried.is_empty(), "advertisers", LEFT_OUT)?;

    let totals = statement.summary();
    let advertisers = || statement.advertisers.iter();
    let is_balanced = totals.gross == advertisers().map(|row| &row.spend).sum()
        && totals.withheld == advertisers().map(|row| &row.credited).sum();
    require(
        is_balanced,
        "advertisers",
        "must spend what the publishers earn, and be credited what is withheld",
    )
}

fn carried_by<'a>(rows: impl Iterator<Item = (Identity, &'a Money)>) -> BTreeMap<Identity, Money> {
    let carrying = rows.filter(|(_, carried)| !carried.is_zero());
    carrying
        .map(|(id, carried)| (id, carried.clone()))
        .collect()
}

fn require(holds: bool, path: &str, problem: &str) -> Shaped<()> {
    if !holds {
        return Err(ShapeError::new(path, problem));
    }
    Ok(())
}
