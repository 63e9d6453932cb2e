//! Tests of a statement's arithmetic.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::billing::{BillingTerms, Campaign, Tabulation, check_follows};
use crate::model::statement::{Statement, Withholding};
use crate::model::tally::{Sum, Tally};
use crate::model::time::{IsoTime, UnixMs};
use crate::testing::numbered;

/// Returns terms with a commission of 30% and a minimum payout of 1, for publishers 1 and 2 with these fields.
fn terms(currency: &str, fields: [Value; 2]) -> BillingTerms {
    let accounts = (1..).zip(fields).map(|(number, fields)| {
        let mut account = json!({"id": numbered(number), "kind": "publisher", "name": format!("P{number}"), "sites": [],
            "payTo": "a@b.example", "trusted": false, "suspended": false, "created": IsoTime::default()});
        account.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        (numbered(number), Arc::new(serde_json::from_value(account).unwrap()))
    });
    BillingTerms {
        currency: currency.parse().unwrap(),
        commission: "30%".parse().unwrap(),
        minimum_payout: "1".parse().unwrap(),
        operator: numbered(99),
        accounts: accounts.collect(),
        withholdings: Default::default(),
    }
}

/// Returns the next statement, which lasts 100 ms. Each link is its date, its channel, a publisher and an amount.
fn next(
    terms: &BillingTerms,
    previous: Option<&Statement>,
    links: &[(i64, &str, usize, u64)],
) -> Statement {
    let mut tabulation = Tabulation::new(terms, previous);
    for &(dated, channel, publisher, paid) in links {
        let campaign = Campaign {
            advertiser: numbered(9),
            title: channel.to_owned(),
            id: channel.parse().unwrap(),
        };
        let mut tally = Tally::default();
        tally.add(
            "CLICK",
            numbered(publisher),
            &Sum {
                count: 2,
                paid: paid.into(),
            },
        );
        tally.add(
            "CLOSE",
            numbered(9),
            &Sum {
                count: 1,
                paid: 5_000_000_000.into(),
            },
        );
        tabulation.add_link(&campaign, UnixMs(dated), &tally);
    }
    let from = previous.map(|previous| previous.until.0);
    let statement = tabulation.finish(from, UnixMs(from.unwrap_or_default().0 + 100));
    check_follows(&statement, previous).unwrap();
    statement
}

/// Returns each publisher's gross, withheld, commission, payable and carried.
fn rows(statement: &Statement) -> Vec<String> {
    let line = |row: &crate::model::statement::PublisherRow| {
        format!(
            "{} {} {} {} {} {}",
            row.name, row.gross, row.withheld, row.commission, row.payable, row.carried
        )
    };
    statement.publishers.iter().map(line).collect()
}

#[test]
fn what_cannot_be_paid_is_carried_until_it_can() {
    let without_address = terms(
        "USD",
        [json!({}), json!({"payTo": null, "commission": "0%"})],
    );
    let first = next(
        &without_address,
        None,
        &[(1, "a", 1, 100_005_000), (2, "a", 2, 5_000_000)],
    );
    assert_eq!(
        rows(&first),
        ["P1 100.005 0 30.0015 70.00 0.0035", "P2 5 0 0 0.00 5"]
    );
    assert_eq!(
        json!([&first.advertisers[0].due, &first.advertisers[0].carried]),
        json!(["105.00", "0.005"])
    );

    let usual = terms("USD", [json!({}), json!({})]);
    let second = next(&usual, Some(&first), &[(101, "a", 1, 1_005_000)]);
    assert_eq!(
        rows(&second),
        ["P1 1.005 0 0.3015 0.00 0.707", "P2 0 0 0 5.00 0"]
    );
    assert_eq!(second.advertisers[0].due.to_string(), "1.01");
    assert_eq!(
        rows(&next(&usual, Some(&second), &[])),
        ["P1 0 0 0 0.00 0.707"]
    );
}

#[test]
fn each_currency_is_rounded_to_its_own_unit() {
    for (currency, payable, due) in [
        ("JPY", "70", "100"),
        ("KWD", "70.388", "100.555"),
        ("HUF", "70", "100.55"),
    ] {
        let statement = next(
            &terms(currency, [json!({}), json!({})]),
            None,
            &[(1, "a", 1, 100_555_500)],
        );
        let totals = statement.summary();
        assert_eq!(
            [totals.payable.to_string(), totals.due.to_string()],
            [payable, due]
        );
    }
}

#[test]
fn a_suspended_publisher_is_neither_paid_nor_billed_for_until_it_is_resumed_or_withheld() {
    let without_address = terms("USD", [json!({"payTo": null}), json!({})]);
    let first = next(&without_address, None, &[(1, "a", 1, 10_000_000)]);
    let suspended = terms("USD", [json!({"suspended": true}), json!({})]);
    let second = next(
        &suspended,
        Some(&first),
        &[(101, "a", 1, 20_000_000), (102, "b", 1, 40_000_000)],
    );
    assert_eq!(rows(&second), ["P1 0 0 0 0.00 7"]);
    assert!(second.advertisers.is_empty());

    let mut resumed = terms("USD", [json!({}), json!({})]);
    let withholding = Withholding {
        until: IsoTime(UnixMs(250)),
        channel: "b".parse().ok(),
        after_statement: 2,
    };
    resumed.withholdings.insert(numbered(1), vec![withholding]);
    let third = next(
        &resumed,
        Some(&second),
        &[(249, "b", 1, 1_000_000), (250, "b", 1, 10_000_000)],
    );
    assert_eq!(rows(&third), ["P1 71 41 9 28.00 0"]);
    let campaigns = third.advertisers[0].campaigns.iter();
    let campaigns =
        Vec::from_iter(campaigns.map(|row| json!([row.clicks, row.spend, row.credited])));
    assert_eq!(json!(campaigns), json!([[2, "20", "0"], [6, "51", "41"]]));
    assert!(third.deferred.is_empty());
}

#[test]
fn a_statement_that_was_altered_does_not_follow() {
    let usual = terms("USD", [json!({}), json!({})]);
    let first = next(&usual, None, &[(1, "a", 1, 100_005_000)]);
    let second = json!(next(&usual, Some(&first), &[(101, "a", 2, 3_000_000)]));
    for (pointer, value, named) in [
        ("/number", json!(3), "number"),
        ("/from", json!(null), "from"),
        ("/publishers/1/payable", json!("2.11"), "publishers.1"),
        ("/publishers/0/broughtForward", json!("0"), "publishers.0"),
        (
            "/publishers",
            json!([second["publishers"][1]]),
            "publishers",
        ),
        (
            "/publishers",
            json!([second["publishers"][0]]),
            "advertisers",
        ),
        (
            "/advertisers/0/campaigns/0/spend",
            json!("4"),
            "advertisers.0",
        ),
    ] {
        let mut altered = second.clone();
        *altered.pointer_mut(pointer).unwrap() = value;
        let error =
            check_follows(&serde_json::from_value(altered).unwrap(), Some(&first)).unwrap_err();
        assert_eq!(error.path, named);
    }
}
