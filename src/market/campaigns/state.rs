//! A state that, according to a sentry, both validators have signed.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use indexmap::IndexMap;
use schemars::json_schema;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

use crate::ethereum::state::verify;
use crate::ethereum::state_root::{Tree, from_hex};
use crate::ethereum::word::Word;
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::identity::{Identity, Spelled};
use crate::model::schema::describe;
use crate::model::time::IsoTime;

/// A leader's `NewState` with the follower's `ApproveState` for it.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ApprovedState {
    pub state_root: String,
    approved_root: String,
    /// The leader's signature and the follower's, in that order.
    pub signatures: [String; 2],
    pub balances: Arc<Balances>,
    pub is_healthy: bool,
    /// When the sentry received the `NewState`.
    pub proposed: Option<IsoTime>,
    /// When the sentry received the `ApproveState`.
    pub approved: Option<IsoTime>,
}

impl ApprovedState {
    /// Parses the `lastApproved` field of a sentry's answer. Returns `None` if it is malformed.
    pub fn parse(pair: &Value) -> Option<Self> {
        let state = &pair["newState"];
        let approval = &pair["approveState"];
        let text = |envelope: &Value, key: &str| envelope["msg"][key].as_str().map(str::to_owned);
        Some(Self {
            state_root: text(state, "stateRoot")?,
            approved_root: text(approval, "stateRoot")?,
            signatures: [text(state, "signature")?, text(approval, "signature")?],
            balances: Arc::deserialize(&state["msg"]["balances"]).ok()?,
            is_healthy: approval["msg"]["isHealthy"].as_bool()?,
            proposed: IsoTime::deserialize(&state["received"]).ok(),
            approved: IsoTime::deserialize(&approval["received"]).ok(),
        })
    }

    /// Whether the state root matches the balances, and both validators have signed it.
    pub fn verifies(&self, channel: &Channel) -> bool {
        let tree = Tree::new(leaves(&self.balances.listed));
        let signatures = self.signatures.each_ref().map(String::as_str);
        from_hex::<Word>(&self.approved_root) == from_hex(&self.state_root)
            && verify(channel, tree.root(), &self.state_root, &signatures).is_ok()
    }
}

/// What each earner is owed. The addresses are served in the letter case in which the validator sent them.
#[derive(Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "IndexMap<String, String>")]
pub struct Balances {
    listed: Vec<(Spelled, Amount)>,
    by_earner: HashMap<Identity, Amount>,
    pub total: Amount,
}

impl Balances {
    pub fn earners(&self) -> usize {
        self.listed.len()
    }

    pub fn of(&self, earner: Identity) -> Option<&Amount> {
        self.by_earner.get(&earner)
    }
}

impl TryFrom<IndexMap<String, String>> for Balances {
    type Error = anyhow::Error;

    fn try_from(texts: IndexMap<String, String>) -> anyhow::Result<Self> {
        let parse = |(earner, amount): (&String, &String)| {
            Ok((earner.parse::<Spelled>()?, amount.parse::<Amount>()?))
        };
        let listed: Vec<_> = texts.iter().map(parse).collect::<anyhow::Result<_>>()?;
        let mut by_earner = HashMap::<_, Amount>::new();
        let mut total = Amount::ZERO;
        // A balance that is repeated with its address in another letter case is the same Merkle leaf, so the root still
        // verifies. It must therefore be counted only once.
        for (earner, amount) in BTreeSet::from_iter(leaves(&listed)) {
            *by_earner.entry(earner).or_default() += amount;
            total += amount;
        }
        Ok(Self {
            listed,
            by_earner,
            total,
        })
    }
}

/// Returns each listed balance as the state's Merkle tree sees it, without the spelling of its address.
fn leaves(listed: &[(Spelled, Amount)]) -> impl Iterator<Item = (Identity, &Amount)> {
    listed.iter().map(|(earner, sum)| (earner.identity, sum))
}

impl Serialize for Balances {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.listed.iter().map(|(earner, amount)| (earner, amount)))
    }
}

describe!(Balances as "Balances", |generator| json_schema!({
    "type": "object",
    "additionalProperties": generator.subschema_for::<Amount>(),
}));
