//! What statements tell one account. A publisher learns no price and no commission from them.

use crate::model::commissions::Commissions;
use crate::model::identity::Identity;
use crate::model::money::{Money, Rate};
use crate::model::reply::{Invoice, Invoices, NumberedPeriod, Payout, Payouts};
use crate::model::statement::{DeferredRow, Statement};
use crate::model::time::MILLISECOND;

/// Statements that have only one account's rows.
pub struct OwnStatements {
    pub account: Identity,
    pub stored: Vec<Statement>,
    pub next: Statement,
}

impl OwnStatements {
    /// Returns a publisher's money. Its present rate is for what no statement has taken commission from.
    pub fn payouts(&self, present: &Rate, minimum_payout: &Money) -> Payouts {
        let statements = Vec::from_iter(self.stored.iter().filter_map(payout));
        let next = payout(&self.next);
        let deferred = present.net_of(&self.deferred(|row| row.publisher));
        let commissions = Commissions::new(&self.stored, present.clone());
        let all = || statements.iter().chain(&next);
        Payouts {
            earned: all().map(|one| &one.earned).chain([&deferred]).sum(),
            settled: statements.iter().map(|one| &one.payable.sum).sum(),
            withheld: self.withheld(&commissions),
            rate_has_changed: commissions.have_changed(),
            deferred,
            minimum_payout: minimum_payout.clone(),
            statements,
            next,
            until: self.next.until,
        }
    }

    /// Returns all that was withheld, at the rates at which the publisher's figures by day include it.
    fn withheld(&self, commissions: &Commissions) -> Money {
        let mut total = Money::ZERO;
        for statement in self.stored.iter().chain([&self.next]) {
            let rate = commissions.at(statement.until.0 - MILLISECOND);
            total += &rate.net_of(&statement.publishers.iter().map(|row| &row.withheld).sum());
        }
        total
    }

    /// Adds up the deferred earnings in which the account is this party.
    fn deferred(&self, party: fn(&DeferredRow) -> Identity) -> Money {
        let own = self
            .next
            .deferred
            .iter()
            .filter(|row| party(row) == self.account);
        own.map(|row| &row.gross).sum()
    }

    pub fn invoices(&self) -> Invoices {
        Invoices {
            statements: self.stored.iter().filter_map(invoice).collect(),
            next: invoice(&self.next),
            deferred: self.deferred(|row| row.advertiser),
        }
    }
}

fn payout(statement: &Statement) -> Option<Payout> {
    let row = statement.publishers.first()?;
    let rate = row
        .rate()
        .or_else(|| row.withheld.is_zero().then(Rate::default));
    Some(Payout {
        period: period_of(statement),
        earned: row
            .gross
            .saturating_sub(&row.withheld)
            .saturating_sub(&row.commission),
        withheld: rate.map(|rate| rate.net_of(&row.withheld)),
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
