mod simulation;

use serde_json::{Value, json};

use super::verdict::{Verdict, judge};
use crate::config::Thresholds;
use crate::ethereum::state_root::{Tree, state_root};
use crate::ledger::balances::{after_fees, catch_up, pay};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::tally::{Sum, Tally};
use crate::testing::{CREATOR, channel, id, vectors};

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
        let mut books = Balances::default();
        let raised = catch_up(&mut books, &channel, &balances(&vector["balances"]));
        assert!(
            raised.is_ok() && *books.total() <= channel.deposit,
            "{vector}"
        );
    }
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
                Verdict::Reject(reason) => reason.name(),
                Verdict::Approve { proposal, health } => {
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
