mod statements;

use serde_json::json;

use super::{Debts, Withdrawals};
use crate::ethereum::claim::Claim;
use crate::ethereum::signature::EthereumKey;
use crate::ethereum::state::SignedState;
use crate::ethereum::state_root::{Tree, state_root};
use crate::formats::statement::Earned;
use crate::model::asset::Assets;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::reply::PublicLimits;
use crate::model::time::DAY;
use crate::testing::{START, channel, numbered};

fn terms(id: &str) -> Channel {
    Channel::parse_new(&channel(id, json!({})).to_string()).unwrap()
}

fn paying(amount: u64) -> Balances {
    let mut balances = Balances::default();
    balances.add(numbered(7), &amount.into());
    balances
}

#[test]
fn only_growth_is_owed_and_a_lagging_or_pruned_channel_takes_nothing_away() {
    let assets = Assets {
        decimals: [(numbered(1), 2)].into(),
        ..Assets::default()
    };
    let paid = [("pruned", 500), ("lagging", 300), ("grown", 100)]
        .map(|(id, amount)| (terms(id).id, amount.into()));
    let mut statement = Debts::since(Earned::from([((numbered(7), numbered(1)), paid.into())]));
    for (id, amount) in [("lagging", 200), ("grown", 130), ("grown", 120), ("new", 4)] {
        statement.add(&terms(id), &paying(amount));
    }
    let rows = statement.rows(&assets);
    assert_eq!(
        (rows.len(), &*rows[0].owed, &*rows[0].earned),
        (1, "0.34", "9.34")
    );
    let overpaid = statement.overpayments(&assets);
    let overpaid = Vec::from_iter(
        overpaid
            .iter()
            .map(|one| (one.channel.as_str(), one.asset.show(&one.amount))),
    );
    assert_eq!(overpaid, [("lagging", "1".to_owned())]);
}

#[test]
fn refunds_and_fees_are_marked() {
    let mut channel = terms("a");
    channel.spec.validators[0].fee = 1.into();
    let [leader, follower] = channel
        .spec
        .validators
        .each_ref()
        .map(|validator| validator.payee());
    let creator = channel.creator.identity;
    let kinds = |balances: &Balances| {
        let mut statement = Debts::since(Earned::new());
        statement.add(&channel, balances);
        let rows = statement.rows(&Assets::default());
        let kind = |earner: Identity| {
            rows.iter()
                .find(|row| row.earner == earner.checksummed())
                .unwrap()
                .kind
                .clone()
        };
        [numbered(7), leader, follower, creator].map(kind)
    };
    let mut balances = paying(5);
    for earner in [leader, follower, creator] {
        balances.add(earner, &1.into());
    }
    assert_eq!(
        kinds(&balances),
        ["publisher", "fee", "publisher", "publisher"]
    );
    balances.add(creator, &channel.deposit.saturating_sub(balances.total()));
    assert_eq!(
        kinds(&balances),
        ["publisher", "fee", "publisher", "refund"]
    );
}

/// Returns a claim in a state that both validators have signed.
fn claim(channel: &Channel, amount: u64) -> Option<Claim> {
    let balances = paying(amount);
    let root = state_root(&channel.id, Tree::new(balances.iter()).root());
    let [state, approval] = [0x11, 0x22].map(|byte| {
        let signature = hex::encode(EthereumKey::from_secret(&[byte; 32]).unwrap().sign(&root));
        json!({"balances": balances, "stateRoot": hex::encode(root), "signature": format!("0x{signature}")}).to_string()
    });
    Claim::new(
        &SignedState::verified(channel, &state, &approval)?,
        numbered(7),
    )
}

#[test]
fn the_larger_claim_is_kept_and_one_for_another_channel_is_refused() {
    let [own, other] = ["a", "b"].map(terms);
    let limits = PublicLimits::default();
    for (now, has_lapsed) in [(START, false), (START + 331 * DAY, true)] {
        let mut withdrawals = Withdrawals::new(numbered(7), now);
        for amount in [5, 9, 6] {
            withdrawals.add(&own, claim(&own, amount), &limits).unwrap();
        }
        assert!(withdrawals.add(&own, claim(&other, 99), &limits).is_err());
        let found = Vec::from_iter(
            withdrawals
                .finish()
                .into_iter()
                .map(|one| (one.amount, one.has_lapsed)),
        );
        assert_eq!(found, [(Some(9.into()), has_lapsed)]);
    }
}
