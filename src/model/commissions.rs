//! A publisher's rates of commission over time.

use super::money::Rate;
use super::statement::Statement;
use super::time::UnixMs;

/// The rate that each statement has taken from one publisher, and the rate for what none has covered.
#[derive(Clone)]
pub struct Commissions {
    /// The end of each statement that has taken commission, oldest first, with its rate.
    taken: Vec<(UnixMs, Rate)>,
    present: Rate,
}

impl Commissions {
    /// Reads the rates from statements that have only the publisher's own rows.
    pub fn new(own: &[Statement], present: Rate) -> Self {
        let taken = |statement: &Statement| {
            Some((statement.until.0, statement.publishers.first()?.rate()?))
        };
        Self {
            taken: own.iter().filter_map(taken).collect(),
            present,
        }
    }

    /// Whether any statement has taken another rate than the present one.
    pub fn have_changed(&self) -> bool {
        self.taken.iter().any(|(_, rate)| *rate != self.present)
    }

    /// Returns the rate for what was earned at this time.
    pub fn at(&self, time: UnixMs) -> &Rate {
        let ended = self.taken.partition_point(|(until, _)| *until <= time);
        self.taken
            .get(ended)
            .map_or(&self.present, |(_, rate)| rate)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::time::IsoTime;
    use crate::testing::numbered;

    #[test]
    fn earnings_have_the_rate_of_the_statement_that_covered_them() {
        let statement = |(until, gross, commission)| {
            let row = json!({"id": numbered(1), "name": "A", "gross": gross, "withheld": "0", "commission": commission,
                             "broughtForward": "0", "payable": "0", "carried": "0"});
            let fields = json!({"number": 1, "until": IsoTime(UnixMs(until)), "currency": "EUR", "advertisers": [],
                                "deferred": [], "publishers": [row]});
            serde_json::from_value(fields).unwrap()
        };
        // The second has deferred the earnings, so the third covers its period too.
        let own = [
            (10, "0.000003", "0.000000999999"),
            (20, "0", "0"),
            (30, "8", "1"),
        ]
        .map(statement);
        let commissions = Commissions::new(&own, "50%".parse().unwrap());
        assert_eq!(
            [9, 10, 29, 30].map(|time| commissions.at(UnixMs(time)).to_string()),
            ["33.3333%", "12.5%", "12.5%", "50%"]
        );
    }
}
