//! Submission rules, as a spec states them.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Value, json};

use super::event_type::usual_spelling;
use super::identity::Identity;
use super::shape::{Field, ShapeError, Shaped};
use super::time::DAY;

/// The longest that a rule's window may be.
pub const MAX_TIMEFRAME: Duration = DAY.saturating_mul(366);

/// A submission rule.
#[derive(Clone, Debug)]
pub struct Rule {
    pub selector: Selector,
    pub limit: Option<Limit>,
}

/// The callers and event types that a rule applies to. A field that is `None` matches everything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selector {
    /// A `None` element selects anonymous requests.
    pub uids: Option<BTreeSet<Option<Identity>>>,
    pub event_types: Option<BTreeSet<String>>,
}

/// The rate limit or proof that a rule imposes on the requests that it selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    PerAddress(Duration),
    PerUid(Duration),
    /// A proof of work, with this many leading zero bits.
    Work(u8),
    Captcha,
}

impl Selector {
    pub fn selects(&self, uid: Option<Identity>, event_type: &str) -> bool {
        self.uids.as_ref().is_none_or(|uids| uids.contains(&uid))
            && self
                .event_types
                .as_ref()
                .is_none_or(|types| types.contains(event_type))
    }

    pub fn names(&self, uid: Identity) -> bool {
        self.uids
            .as_ref()
            .is_some_and(|uids| uids.contains(&Some(uid)))
    }
}

impl Rule {
    /// Parses a rule. Any part that cannot be enforced is left out, and its error is added to `flaws`.
    pub fn parse(rule: &Field<'_>, flaws: &mut Vec<ShapeError>) -> Shaped<Self> {
        // A misspelt `rateLimit` would otherwise leave the channel open to all.
        rule.object()?;
        flaws.extend(rule.only_keys(&["uids", "evTypes", "rateLimit"]).err());
        let uids = rule.get("uids").optional(|uids| {
            let mut selected = BTreeSet::new();
            for uid in uids.items()? {
                match uid.optional(Field::parse) {
                    Ok(uid) => {
                        selected.insert(uid);
                    }
                    Err(flaw) => flaws.push(flaw),
                }
            }
            Ok(selected)
        })?;
        let event_types = rule.get("evTypes").optional(|types| {
            types
                .items()?
                .map(|name| Ok(usual_spelling(name.text()?).to_owned()))
                .collect()
        })?;
        let limit = rule
            .get("rateLimit")
            .optional(Limit::parse)
            .unwrap_or_else(|flaw| {
                flaws.push(flaw);
                None
            });
        Ok(Self {
            selector: Selector { uids, event_types },
            limit,
        })
    }
}

impl Limit {
    fn parse(limit: &Field<'_>) -> Shaped<Self> {
        limit.object()?;
        let kind = limit.get("type");
        match kind.text()? {
            "ip" => timeframe(&limit.get("timeframe")).map(Self::PerAddress),
            "uid" | "sid" => timeframe(&limit.get("timeframe")).map(Self::PerUid),
            "pow" => {
                let difficulty = limit.get("difficulty");
                match u8::try_from(difficulty.whole()?) {
                    Ok(bits @ 1..=64) => Ok(Self::Work(bits)),
                    _ => Err(difficulty.error("must be from 1 to 64 bits")),
                }
            }
            "captcha" => Ok(Self::Captcha),
            _ => Err(kind
                .error("is not a limit that this sentry can enforce: use ip, uid, pow or captcha")),
        }
    }

    pub fn difficulty(self) -> Option<u8> {
        if let Self::Work(bits) = self {
            Some(bits)
        } else {
            None
        }
    }

    pub fn to_json(self) -> Value {
        match self {
            Self::PerAddress(timeframe) => {
                json!({"type": "ip", "timeframe": timeframe.as_millis()})
            }
            Self::PerUid(timeframe) => json!({"type": "uid", "timeframe": timeframe.as_millis()}),
            Self::Work(bits) => json!({"type": "pow", "difficulty": bits}),
            Self::Captcha => json!({"type": "captcha"}),
        }
    }
}

fn timeframe(field: &Field<'_>) -> Shaped<Duration> {
    match field.whole()?.try_into().map(Duration::from_millis) {
        Ok(timeframe) if timeframe <= MAX_TIMEFRAME => Ok(timeframe),
        _ => Err(field.error("must be from 0 to 366 days, in milliseconds")),
    }
}
