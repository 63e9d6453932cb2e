//! The messages that validators' workers exchange through their sentries.

use std::borrow::Cow;
use std::collections::HashMap;

use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::amount::Amount;
use super::identity::Identity;
use super::json;
use super::shape::{Field, ShapeError, Shaped};
use super::spec::{Role, Spec};
use super::tally::Ordered;
use super::time::UnixMs;

/// The size limit on the body of a request that posts validator messages.
pub const MAX_MESSAGES_BYTES: usize = 16 << 20;
/// The size limit on a reply that holds one message with balances and a few without, such as a `lastApproved` with its
/// heartbeats, or a list of one message.
pub const MAX_MESSAGE_REPLY_BYTES: usize = MAX_MESSAGES_BYTES + (1 << 20);
const MAX_MESSAGES: usize = 10_000;
const LARGE_BODY_BYTES: usize = 4 << 10;
pub const MESSAGES_PER_PAGE: usize = 10;

/// The header that makes a post conditional: it succeeds only if the sender's latest message of the same type has the
/// state root given in the header.
pub const FOLLOWS_HEADER: &str = "follows-state";
/// The value of [`FOLLOWS_HEADER`] which says that the sender has no earlier message of that type.
pub const NO_STATE: &str = "none";

/// The size limit that an AdEx sentry puts on every request body.
pub const ADEX_BODY_BYTES: usize = 100 << 10;
/// The length of one balance in a message without its amount: a quoted address, and the punctuation.
const BALANCE_BYTES: usize = 48;
/// The bytes reserved for everything in a message except its publishers' balances.
const OTHER_BYTES: usize = 4 << 10;

/// Returns how many publishers a message of this kind can list in `body_bytes`, if no amount is longer than `digits`.
pub fn earners_that_fit(kind: MessageKind, body_bytes: usize, digits: usize) -> usize {
    // An `Accounting` has each balance before fees and after.
    let copies = if kind == MessageKind::Accounting {
        2
    } else {
        1
    };
    body_bytes.saturating_sub(OTHER_BYTES) / (copies * (BALANCE_BYTES + digits))
}

/// Returns how many publishers are sure to fit in a `NewState` that an AdEx sentry accepts, for a channel with this
/// deposit.
pub fn adex_earners(deposit: &Amount) -> usize {
    earners_that_fit(
        MessageKind::NewState,
        ADEX_BODY_BYTES,
        deposit.to_string().len(),
    )
}

/// A message's `type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageKind {
    NewState,
    ApproveState,
    RejectState,
    Heartbeat,
    Accounting,
}

type Check = fn(&Field<'_>) -> Shaped<()>;

impl MessageKind {
    pub const ALL: [Self; 5] = [
        Self::NewState,
        Self::ApproveState,
        Self::RejectState,
        Self::Heartbeat,
        Self::Accounting,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::NewState => "NewState",
            Self::ApproveState => "ApproveState",
            Self::RejectState => "RejectState",
            Self::Heartbeat => "Heartbeat",
            Self::Accounting => "Accounting",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    /// Returns the role in which `uid` sends this kind of message, or `None` if it is not a validator of the channel. A
    /// validator with both roles sends `ApproveState` and `RejectState` as the follower.
    pub fn sender(self, spec: &Spec, uid: Identity) -> Option<Role> {
        let is_answer = matches!(self, Self::ApproveState | Self::RejectState);
        if is_answer && spec.has_role(uid, Role::Follower) {
            return Some(Role::Follower);
        }
        spec.role_of(uid)
    }

    pub fn required_names(self) -> impl Iterator<Item = &'static str> {
        self.required_fields().iter().map(|(name, _)| *name)
    }

    /// Returns the fields that this kind of message must have, in the order in which they are checked.
    fn required_fields(self) -> &'static [(&'static str, Check)] {
        match self {
            Self::NewState => &[
                ("stateRoot", state_root),
                ("signature", text),
                ("balances", balances),
            ],
            Self::ApproveState => &[
                ("stateRoot", state_root),
                ("signature", text),
                ("isHealthy", boolean),
            ],
            Self::RejectState => &[("reason", text)],
            Self::Heartbeat => &[
                ("stateRoot", state_root),
                ("signature", text),
                ("timestamp", iso_time),
            ],
            Self::Accounting => &[
                ("lastEvAggr", iso_time),
                ("balances", balances),
                ("balancesBeforeFees", balances),
            ],
        }
    }
}

/// A parsed validator message, with the fields that the sentry indexes it by.
#[derive(Debug)]
pub struct Message {
    pub kind: MessageKind,
    /// The message's `stateRoot`, or an empty string if it has no valid one.
    pub state_root: String,
    pub says_exhausted: bool,
    /// The message's JSON, exactly as it was sent.
    pub json: Box<RawValue>,
}

/// A message as it is stored.
#[derive(Debug)]
pub struct StoredMessage {
    pub sender: Role,
    pub at: UnixMs,
    pub state_root: String,
    pub json: Box<RawValue>,
}

impl Message {
    /// Parses a message, and checks that it has the fields of its kind.
    pub fn checked(field: &Field<'_>, json: Box<RawValue>) -> Shaped<Self> {
        let message = Self::unchecked(field, json)?;
        for (name, check) in message.kind.required_fields() {
            check(&field.get(name))?;
        }
        Ok(message)
    }

    /// Parses only the fields that the sentry indexes, without checking the rest. That is enough for a message that
    /// another sentry has already accepted.
    pub fn unchecked(field: &Field<'_>, json: Box<RawValue>) -> Shaped<Self> {
        field.object()?;
        let kind = field.get("type");
        let unknown =
            || kind.error("must be NewState, ApproveState, RejectState, Heartbeat or Accounting");
        let root = field.get("stateRoot");
        let state_root = match state_root(&root) {
            Ok(()) => root.text()?,
            Err(_) => "",
        };
        Ok(Self {
            kind: MessageKind::named(kind.text()?).ok_or_else(unknown)?,
            state_root: state_root.to_owned(),
            says_exhausted: field.get("exhausted").boolean() == Ok(true),
            json,
        })
    }
}

/// Reads and checks the body of `POST /channel/:id/validator-messages`.
pub fn parse_messages(body: &str) -> Shaped<Vec<Message>> {
    let value = json::parse(&without_sound_balances(body)).map_err(ShapeError::not_json)?;
    let root = Field::root(&value);
    root.only_keys(&["messages"])?;
    let messages = root.get("messages");
    if messages.items()?.len() > MAX_MESSAGES {
        return Err(messages.error(format_args!("must hold at most {MAX_MESSAGES} messages")));
    }
    let document: HashMap<String, &RawValue> =
        serde_json::from_str(body).map_err(ShapeError::not_json)?;
    let texts = document
        .get("messages")
        .map_or("[]", |messages| messages.get());
    let texts: Vec<Box<RawValue>> = serde_json::from_str(texts).map_err(ShapeError::not_json)?;
    let parse = |(field, json)| Message::checked(&field, json);
    messages.items()?.zip(texts).map(parse).collect()
}

/// Returns the body with each set of balances that is known to be valid replaced by a one-earner placeholder. Checking
/// thousands of earners as a tree of JSON values would take many times longer.
fn without_sound_balances(body: &str) -> Cow<'_, str> {
    const ONE_EARNER: &str = r#"{"0x0000000000000000000000000000000000000000":"0"}"#;
    #[derive(Deserialize)]
    struct BalancesOnly<'a> {
        #[serde(borrow)]
        messages: Vec<Sets<'a>>,
    }
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Sets<'a> {
        #[serde(borrow)]
        balances: Option<&'a RawValue>,
        #[serde(borrow)]
        balances_before_fees: Option<&'a RawValue>,
    }
    if body.len() < LARGE_BODY_BYTES || json::screen(body).is_err() {
        return body.into();
    }
    let Ok(BalancesOnly { messages }) = serde_json::from_str(body) else {
        return body.into();
    };
    let all = messages
        .iter()
        .flat_map(|sets| [sets.balances, sets.balances_before_fees]);
    let sound = all.flatten().map(RawValue::get).filter(|set| is_sound(set));
    json::replace_parts(body, sound.collect(), ONE_EARNER)
}

/// Whether `set` is a non-empty JSON object in which every entry would pass [`balances`].
fn is_sound(set: &str) -> bool {
    let Ok(entries) = serde_json::from_str::<Ordered<&str, &str>>(set) else {
        return false;
    };
    let is_valid = |(earner, amount): (&&str, &&str)| {
        earner.parse::<Identity>().is_ok() && amount.parse::<Amount>().is_ok()
    };
    !entries.is_empty() && entries.iter().all(is_valid)
}

fn text(field: &Field<'_>) -> Shaped<()> {
    if field.text()?.is_empty() {
        Err(field.error("must not be empty"))
    } else {
        Ok(())
    }
}

fn boolean(field: &Field<'_>) -> Shaped<()> {
    field.boolean().map(drop)
}

fn state_root(field: &Field<'_>) -> Shaped<()> {
    let root = field.text()?;
    let fits = root.chars().count() == 64 && !root.contains(char::is_control);
    if fits {
        Ok(())
    } else {
        Err(field.error("must be 64 characters long"))
    }
}

fn iso_time(field: &Field<'_>) -> Shaped<()> {
    UnixMs::from_iso(field.text()?, &TimeZone::UTC)
        .map(drop)
        .ok_or_else(|| field.error("must be an ISO 8601 time"))
}

fn balances(field: &Field<'_>) -> Shaped<()> {
    if field.object()?.is_empty() {
        return Err(field.error("must not be empty"));
    }
    for (earner, amount) in field.entries()? {
        if let Err(problem) = earner.parse::<Identity>() {
            return Err(amount.error(format_args!("is a key that {problem}")));
        }
        amount.parse::<Amount>()?;
    }
    Ok(())
}
