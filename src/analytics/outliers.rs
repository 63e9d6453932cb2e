//! The publishers whose click rate or refusal rate stands out from the others'.

use std::collections::BTreeMap;
use std::ops::Range;

use super::read::{Scope, each_cell};
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::identity::Identity;
use crate::model::reply::{Measure, Outlier, Proportion};
use crate::model::time::UnixMs;
use crate::store::{Grain, Stored, Tx};

/// The outcomes that a publisher's traffic is to blame for. A campaign that is over or held is no fault of its own.
const REFUSALS: [&str; 6] = [
    "filtered",
    "foreign_site",
    "proof_invalid",
    "rate_limited",
    "restricted",
    "one_event_only",
];
/// A count must be this many standard deviations above what the others' rate would give, so that chance is ruled out.
const LEAST_DEVIATIONS: f64 = 4.0;
const LEAST_COUNT: u64 = 10;
/// The others' rate starts as if it had been measured over this many events, for a network that has few.
const ASSUMED_EVENTS: f64 = 200.0;

/// Each publisher's proportion, for one measure.
type Proportions = BTreeMap<Identity, Proportion>;

/// Returns the publishers that stand out in a range of time. `is_known` bounds them, since a refused event can name any.
pub fn outliers(
    tx: &mut Tx<'_>,
    scope: &Scope,
    range: Range<UnixMs>,
    is_known: impl Fn(Identity) -> bool,
) -> Stored<Vec<Outlier>> {
    let (mut clicks, mut refusals) = (Proportions::new(), Proportions::new());
    each_cell(
        tx,
        Grain::Details,
        scope,
        range.clone(),
        |cell, sum| match cell.event_type {
            _ if !is_known(cell.publisher) => {}
            IMPRESSION => clicks.entry(cell.publisher).or_default().of += sum.count,
            CLICK => clicks.entry(cell.publisher).or_default().count += sum.count,
            _ => {}
        },
    )?;
    each_cell(tx, Grain::Outcomes, scope, range, |cell, sum| {
        let is_refused = REFUSALS.contains(&cell.outcome);
        if (is_refused || cell.is_paid()) && is_known(cell.publisher) {
            let own = refusals.entry(cell.publisher).or_default();
            own.of += sum.count;
            if is_refused {
                own.count += sum.count;
            }
        }
    })?;
    let mut found = standing_out(Measure::Clicks, &clicks);
    found.extend(standing_out(Measure::Refusals, &refusals));
    Ok(found)
}

fn standing_out(measure: Measure, all: &Proportions) -> Vec<Outlier> {
    let count: u64 = all.values().map(|one| one.count).sum();
    let of: u64 = all.values().map(|one| one.of).sum();
    let mut found = Vec::new();
    for (&publisher, &own) in all {
        let others = Proportion {
            count: count - own.count,
            of: of - own.of,
        };
        if stands_out(measure, own, others) {
            found.push(Outlier {
                publisher,
                name: None,
                suspended: false,
                measure,
                own,
                others,
            });
        }
    }
    found
}

fn stands_out(measure: Measure, own: Proportion, others: Proportion) -> bool {
    let (assumed_rate, least_times) = match measure {
        Measure::Clicks => (0.01, 3.0),
        Measure::Refusals => (0.2, 2.0),
    };
    let usual =
        (others.count as f64 + assumed_rate * ASSUMED_EVENTS) / (others.of as f64 + ASSUMED_EVENTS);
    let expected = usual * own.of as f64;
    let least = (least_times * expected).max(expected + LEAST_DEVIATIONS * expected.sqrt());
    own.count >= LEAST_COUNT && own.count as f64 > least
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_stands_out_only_if_it_is_far_higher_and_no_chance() {
        for (own, others, expected) in [
            ((40, 1_000), (1_000, 100_000), true),
            ((25, 1_000), (1_000, 100_000), false),
            ((9, 20), (1_000, 100_000), false),
            ((10, 0), (1_000, 100_000), true),
            ((12, 1_000), (0, 0), false),
            ((100, 1_000), (0, 0), true),
            ((12, 1_000), (0, 50), false),
        ] {
            let [own, others] = [own, others].map(|(count, of)| Proportion { count, of });
            assert_eq!(
                stands_out(Measure::Clicks, own, others),
                expected,
                "{} of {}",
                own.count,
                own.of
            );
        }
    }
}
