//! A channel's submission rules: who may send events, and how often. The first rule that matches applies.

use std::mem::discriminant;
use std::time::Duration;

use smallvec::SmallVec;

use super::rejection::Rejection;
use crate::model::channel::Channel;
use crate::model::event::Event;
use crate::model::event_type::CONVERSION;
use crate::model::identity::Identity;
use crate::model::rule::{Limit, Rule, Selector};

/// A channel's submission rules, grouped by selector.
pub struct SubmissionRules {
    groups: Vec<RuleGroup>,
    /// The creator, if nobody else may send a conversion as an event, whatever the rules say.
    only_converter: Option<Identity>,
}

/// The rules that have the same selector. In the order of matching, the group takes the position of its first rule.
pub struct RuleGroup {
    selector: Selector,
    pub first_rule: u32,
    /// All the limits of the group's rules, in the order of the spec.
    pub limits: Vec<RuleLimit>,
    /// The strictest limit of each type, which are the only ones enforced. A request takes its windows together, so of
    /// two limits on one client the longer decides, and many limits cost no more than the strictest.
    binding: Vec<RuleLimit>,
}

/// A limit, with the rule that it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RuleLimit {
    /// The index of the rule in the spec. It is part of the window's key, so each rule has its own windows.
    pub rule: u32,
    pub limit: Limit,
}

impl SubmissionRules {
    /// Groups the spec's rules. If the spec has none, the creator is not limited, and everyone else is limited by
    /// address with `default_timeframe`.
    pub fn compile(channel: &Channel, default_timeframe: Duration) -> Self {
        let creator = Selector {
            uids: Some([Some(channel.creator.identity)].into()),
            event_types: None,
        };
        let default = [
            Rule {
                selector: creator,
                limit: None,
            },
            Rule {
                selector: Selector::default(),
                limit: Some(Limit::PerAddress(default_timeframe)),
            },
        ];
        let mut groups: Vec<RuleGroup> = Vec::new();
        for (rule, Rule { selector, limit }) in
            (0..).zip(channel.spec.submission_rules.as_deref().unwrap_or(&default))
        {
            let limit = limit.map(|limit| RuleLimit { rule, limit });
            match groups.iter_mut().find(|group| group.selector == *selector) {
                Some(group) => group.limits.extend(limit),
                None => groups.push(RuleGroup {
                    selector: selector.clone(),
                    first_rule: rule,
                    limits: limit.into_iter().collect(),
                    binding: Vec::new(),
                }),
            }
        }
        for group in &mut groups {
            group.binding = strictest(&group.limits);
        }
        Self {
            groups,
            only_converter: channel
                .spec
                .conversion
                .as_ref()
                .map(|_| channel.creator.identity),
        }
    }

    /// Whether any rule names this uid.
    pub fn names(&self, uid: Identity) -> bool {
        self.groups.iter().any(|group| group.selector.names(uid))
    }

    /// Returns the first group whose selector matches this sender and event type.
    pub fn matching(&self, uid: Option<Identity>, event_type: &str) -> Option<&RuleGroup> {
        if event_type == CONVERSION
            && self
                .only_converter
                .is_some_and(|creator| uid != Some(creator))
        {
            return None;
        }
        self.groups
            .iter()
            .find(|group| group.selector.selects(uid, event_type))
    }

    /// Returns whether the first matching rule lists this uid explicitly.
    pub fn admits_by_name(&self, uid: Option<Identity>, event_type: &str) -> bool {
        uid.is_some_and(|named| {
            self.matching(uid, event_type)
                .is_some_and(|group| group.selector.names(named))
        })
    }

    /// Returns the limits that apply to a request. A request that is under any limit must have exactly one event.
    pub fn limits_on(
        &self,
        uid: Option<Identity>,
        events: &[Event<'_>],
    ) -> Result<&[RuleLimit], Rejection> {
        let mut seen: SmallVec<[&str; 4]> = SmallVec::new();
        let mut limits: &[RuleLimit] = &[];
        let distinct = events.iter().filter(|event| event.same_as.is_none());
        for event_type in distinct.map(|event| event.kind.name()) {
            if !seen.contains(&event_type) {
                seen.push(event_type);
                let group = self.matching(uid, event_type).ok_or(Rejection::NoRule)?;
                if limits.is_empty() {
                    limits = &group.binding;
                }
            }
        }
        if !limits.is_empty() && events.len() > 1 {
            return Err(Rejection::OneEventOnly);
        }
        if uid.is_none()
            && limits
                .iter()
                .any(|limit| matches!(limit.limit, Limit::PerUid(_)))
        {
            return Err(Rejection::UidRequired);
        }
        Ok(limits)
    }
}

/// Returns the strictest limit of each type. If several are equally strict, the first is kept.
fn strictest(limits: &[RuleLimit]) -> Vec<RuleLimit> {
    let mut kept: Vec<RuleLimit> = Vec::new();
    for next in limits {
        let same_type =
            |one: &&mut RuleLimit| discriminant(&one.limit) == discriminant(&next.limit);
        match kept.iter_mut().find(same_type) {
            Some(one) if is_stricter(next.limit, one.limit) => *one = *next,
            Some(_) => {}
            None => kept.push(*next),
        }
    }
    kept
}

fn is_stricter(one: Limit, other: Limit) -> bool {
    match (one, other) {
        (Limit::PerAddress(one), Limit::PerAddress(other))
        | (Limit::PerUid(one), Limit::PerUid(other)) => one > other,
        _ => one.difficulty() > other.difficulty(),
    }
}
