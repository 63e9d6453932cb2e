//! What statements tell one account. A publisher learns no price and no commission from them.

use crate::model::money::{Money, Rate};
use crate::model::reply::{Invoice, Invoices, NumberedPeriod, Payout, Payouts};
use crate::model::statement::Statement;

/// Statements that have only one account's rows.
pub struct OwnStatements {
    pub stored: Vec<Statement>,
    pub next: Statement,
}

impl OwnStatements {
    /// Returns a publisher's money. Its present rate is for the sums from which no statement has taken commission.
    pub fn payouts(&self, present: &Rate, minimum_payout: &Money) -> Payouts {
        let statements = Vec::from_iter(self.stored.iter().filter_map(|one| payout(one, present)));
        let next = payout(&self.next, present);
        let deferred = present.net_of(&self.next.deferred.iter().map(|row| &row.gross).sum());
        let all = || statements.iter().chain(&next);
        Payouts {
            earned: all().map(|one| &one.earned).chain([&deferred]).sum(),
            settled: statements.iter().map(|one| &one.payable.sum).sum(),
            withheld: all().map(|one| &one.withheld).sum(),
            deferred,
            minimum_payout: minimum_payout.clone(),
            statements,
            next,
            until: self.next.until,
        }
    }

    pub fn invoices(&self) -> Invoices {
        Invoices {
            statements: self.stored.iter().filter_map(invoice).collect(),
            next: invoice(&self.next),
        }
    }
}

fn payout(statement: &Statement, present: &Rate) -> Option<Payout> {
    let row = statement.publishers.first()?;
    let rate = row.rate().unwrap_or_else(|| present.clone());
    Some(Payout {
        period: period_of(statement),
        earned: row
            .gross
            .saturating_sub(&row.withheld)
            .saturating_sub(&row.commission),
        withheld: rate.net_of(&row.withheld),
        brought_forward: row.brought_forward.clone(),
        payable: row.payable.clone(),
        carried: row.carried.clone(),
        pay_to: row.pay_to.clone(),
    })
}

fn invoice(statement: &Statement) -> Option<Invoice> {
    Some(Invoice {
        period: period_of(statement),
        row: statement.advertisers.first()?.clone(),
    })
}

fn period_of(statement: &Statement) -> NumberedPeriod {
    NumberedPeriod {
        number: statement.number,
        from: statement.from,
        until: statement.until,
    }
}
