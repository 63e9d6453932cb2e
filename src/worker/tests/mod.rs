mod simulation;

use serde_json::{Value, json};

use super::catch_up::raised;
use super::verdict::judge;
use crate::client::each_row;
use crate::config::Thresholds;
use crate::ethereum::state_root::{Tree, state_root};
use crate::ledger::balances::{after_fees, pay};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::tally::{Sum, Tally};
use crate::testing::{CREATOR, FOLLOWER, LEADER, channel, id, numbered, vectors};

fn channel_of(vector: &Value) -> Channel {
    let mut document = channel(vector["id"].as_str().unwrap(), json!({}));
    document["depositAmount"] = vector["deposit"].clone();
    for (index, fields) in vector["validators"]
        .as_array()
        .into_iter()
        .flatten()
        .enumerate()
    {
        let validator = document["spec"]["validators"][index]
            .as_object_mut()
            .unwrap();
        validator.extend(fields.as_object().unwrap().clone());
    }
    Channel::parse_new(&document.to_string()).unwrap()
}

fn balances(json: &Value) -> Balances {
    serde_json::from_value(json.clone()).unwrap()
}

#[test]
fn balances_and_roots_are_those_of_the_adex_worker() {
    for vector in vectors("balances.jsonl") {
        let channel = channel_of(&vector);
        let mut tally = Tally::default();
        for row in vector["events"].as_array().unwrap() {
            let event_type = row[0].as_str().unwrap();
            let price: Amount = vector["prices"][event_type]
                .as_str()
                .unwrap()
                .parse()
                .unwrap();
            let sum = Sum {
                count: 1,
                paid: &price * row[2].as_u64().unwrap(),
            };
            tally.add(event_type, id(row[1].as_str().unwrap()), &sum);
        }
        if vector["close"] == true {
            tally.add(
                "CLOSE",
                id(CREATOR),
                &Sum {
                    count: 1,
                    paid: channel.deposit.clone(),
                },
            );
        }
        let mut before = Balances::default();
        for (_, earner, sum) in tally.rows() {
            pay(&mut before, &channel, earner, &sum.paid);
        }
        let after = after_fees(&before, &channel);
        let root = state_root(&channel.id, Tree::new(after.iter()).root());
        assert_eq!(
            json!([before, after, hex::encode(root)]),
            json!([
                vector["balancesBeforeFees"],
                vector["balances"],
                vector["stateRoot"]
            ])
        );
    }
}

#[test]
fn empty_books_can_be_raised_to_every_recorded_state() {
    for vector in vectors("balances.jsonl") {
        let channel = channel_of(&vector);
        let approved = balances(&vector["balances"]);
        let books = raised(&Balances::default(), &approved, &channel).unwrap();
        assert!(after_fees(&books, &channel).covers(&approved), "{vector}");
        assert!(
            books.total() <= balances(&vector["balancesBeforeFees"]).total(),
            "{vector}"
        );
    }
}

#[test]
fn any_books_can_be_raised_to_any_state_and_never_past_what_both_had() {
    let random = &mut fastrand::Rng::with_seed(2026);
    let earners = [
        numbered(1),
        numbered(2),
        id(LEADER),
        id(FOLLOWER),
        id(CREATOR),
    ];
    for _ in 0..3_000 {
        let deposit = random.u64(1..400);
        let fee = random.u64(..=deposit);
        let validators = [fee, random.u64(..=deposit - fee)]
            .map(|fee| json!({"fee": fee.to_string(), "feeAddr": earners[random.usize(1..5)]}));
        let terms = json!({"id": "a", "deposit": deposit.to_string(), "validators": validators});
        let channel = channel_of(&terms);
        let [lost, kept] = [(); 2].map(|()| {
            let mut books = Balances::default();
            for _ in 0..random.usize(..6) {
                let payout = random.u64(..100).into();
                pay(&mut books, &channel, earners[random.usize(..5)], &payout);
            }
            books
        });
        let approved = after_fees(&lost, &channel);
        let case = format!("{terms} {lost:?} {kept:?}");
        let books = raised(&kept, &approved, &channel).expect(&case);
        assert!(after_fees(&books, &channel).covers(&approved), "{case}");
        assert!(*books.total() <= channel.deposit, "{case}");

        let mut both = kept.clone();
        for (earner, amount) in lost.iter() {
            both.raise(earner, amount);
        }
        assert!(books.total() <= both.total(), "{case}");
        assert!(
            *both.total() > channel.deposit || books.covers(&kept),
            "{case}"
        );
        assert_eq!(
            raised(&books, &approved, &channel).unwrap(),
            books,
            "{case}"
        );
    }
}

#[test]
fn what_is_approved_comes_out_of_a_refund_before_any_earnings() {
    let channel = channel_of(&json!({"id": "a", "deposit": "1000"}));
    let [first, second] = [1, 2].map(|number| numbered(number).to_string());
    let books = balances(&json!({CREATOR: "850", &first: "100", &second: "50"}));
    let approved = balances(&json!({&first: "400"}));
    assert_eq!(
        raised(&books, &approved, &channel).unwrap(),
        balances(&json!({CREATOR: "550", &first: "400", &second: "50"}))
    );
}

#[test]
fn an_earner_without_its_prefix_is_paid_and_one_that_is_no_address_is_not() {
    let payouts =
        json!({&CREATOR[2..]: "1", "undefined": "2", CREATOR: "4", format!("0x{CREATOR}"): "8"});
    let aggregate = json!({"events": {"CLICK": {"eventPayouts": payouts}}});
    let mut paid = Balances::default();
    each_row(
        aggregate.as_object().unwrap(),
        "eventPayouts",
        |_, earner, payout| paid.add(earner, &payout),
    )
    .unwrap();
    assert_eq!(paid, balances(&json!({CREATOR: "5"})));
}

#[test]
fn verdicts_are_those_of_the_adex_worker() {
    let thresholds = Thresholds::default();
    for vector in vectors("verdicts.jsonl") {
        let channel = channel_of(&vector);
        let own = balances(&vector["own"]);
        let mut approved = Balances::default();
        for step in vector["proposals"].as_array().unwrap() {
            let verdict = match judge(
                &channel,
                &step["msg"].to_string(),
                &own,
                &approved,
                thresholds,
            ) {
                Err(reason) => reason.name(),
                Ok((proposal, health)) => {
                    assert_eq!(step["health"], health.0);
                    approved = proposal.balances;
                    if health >= thresholds.healthy {
                        "healthy"
                    } else {
                        "unhealthy"
                    }
                }
            };
            assert_eq!(verdict, step["verdict"], "{step}");
        }
    }
}
