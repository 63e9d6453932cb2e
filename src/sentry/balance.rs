//! A channel's money as one viewer may see it: what is signed, and where the validators differ.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde::Deserialize;

use crate::ethereum::state::SignedState;
use crate::ledger::balances::health;
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::message::{MessageKind, StoredMessage};
use crate::model::reply::{ChannelBalance, Difference, Envelope, FollowerAnswer};
use crate::model::time::{IsoTime, UnixMs};

const MAX_DIFFERENCES: usize = 20;
const MAX_REASON_CHARS: usize = 200;

/// The stored messages from which a [`ChannelBalance`] is worked out. Any of them may be forged or malformed.
pub struct BalanceMessages {
    /// The follower's latest approval, and the state that it is for.
    pub approval: Option<(StoredMessage, Option<StoredMessage>)>,
    /// The follower's latest approval or rejection.
    pub answer: Option<Envelope>,
    /// The latest `Accounting` of the leader, and of the follower.
    pub books: [Option<Envelope>; 2],
}

/// Works out the balance of all earners, or of just one if `only` is set. It verifies the signed state, which is
/// slow.
pub fn channel_balance(
    channel: &Channel,
    messages: &BalanceMessages,
    only: Option<Identity>,
    earned: Amount,
    now: UnixMs,
) -> ChannelBalance {
    let is_shown =
        |earner: Identity| only.map_or(earner != channel.creator.identity, |own| own == earner);
    let shown_sum = |balances: &Balances| -> Amount {
        let shown = balances.iter().filter(|(earner, _)| is_shown(*earner));
        shown.map(|(_, amount)| amount).sum()
    };
    let mut signed = Amount::ZERO;
    let mut is_healthy = None;
    if let Some((approval, Some(state))) = &messages.approval
        && let Some(verified) =
            SignedState::verified(channel, state.json.get(), approval.json.get())
    {
        signed = shown_sum(&verified.proposal.balances);
        is_healthy =
            json::parse_trusted(approval.json.get()).unwrap_or_default()["isHealthy"].as_bool();
    }

    let answer = messages.answer.as_ref().and_then(answer_in);
    if answer
        .as_ref()
        .is_some_and(|answer| answer.reason.is_some())
    {
        is_healthy = Some(false);
    }

    let mut balance = ChannelBalance {
        earned,
        claimable: if now <= channel.valid_until {
            signed.clone()
        } else {
            Amount::ZERO
        },
        signed,
        deadline: IsoTime(channel.valid_until),
        is_healthy,
        answer,
        health: None,
        leader_ahead: None,
        follower_ahead: None,
        differences: Vec::new(),
    };
    if let [Some(leader), Some(follower)] = messages
        .books
        .each_ref()
        .map(|books| AccountingBalances::of(books.as_ref()?))
    {
        balance.health = Some(health(&follower.balances_before_fees, &leader.balances, channel).0);
        let ahead = |one: &AccountingBalances, other: &AccountingBalances| {
            shown_sum(&one.balances.excess_over(&other.balances))
        };
        balance.leader_ahead = Some(ahead(&leader, &follower));
        balance.follower_ahead = Some(ahead(&follower, &leader));
        balance.differences = differences(&leader.balances, &follower.balances, is_shown);
    }
    balance
}

fn answer_in(message: &Envelope) -> Option<FollowerAnswer> {
    #[derive(Deserialize)]
    struct Fields {
        #[serde(rename = "type")]
        kind: String,
        reason: Option<String>,
    }
    let Fields { kind, reason } = serde_json::from_str(message.msg.get()).ok()?;
    let reason = reason.unwrap_or_default();
    let words = reason.chars().take(MAX_REASON_CHARS);
    Some(FollowerAnswer {
        reason: (kind == MessageKind::RejectState.name()).then(|| words.collect()),
        kind,
        received: message.received,
    })
}

/// The fields of an `Accounting` message that are needed here.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AccountingBalances {
    balances: Balances,
    balances_before_fees: Balances,
}

impl AccountingBalances {
    fn of(accounting: &Envelope) -> Option<Self> {
        serde_json::from_str(accounting.msg.get()).ok()
    }
}

/// Returns the shown earners whose two balances differ, largest difference first, up to `MAX_DIFFERENCES`.
fn differences(
    leader: &Balances,
    follower: &Balances,
    is_shown: impl Fn(Identity) -> bool,
) -> Vec<Difference> {
    let earners: BTreeSet<Identity> = leader
        .iter()
        .chain(follower.iter())
        .map(|(earner, _)| earner)
        .collect();
    let mut found = Vec::new();
    for earner in earners {
        let [leader, follower] =
            [leader, follower].map(|books| books.of(earner).cloned().unwrap_or_default());
        if leader != follower && is_shown(earner) {
            found.push(Difference {
                earner,
                leader,
                follower,
            });
        }
    }
    found.sort_by_cached_key(
        |Difference {
             leader, follower, ..
         }| Reverse(leader.max(follower).saturating_sub(leader.min(follower))),
    );
    found.truncate(MAX_DIFFERENCES);
    found
}
