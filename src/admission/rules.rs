//! First-match submission rules.

use std::mem::discriminant;
use std::time::Duration;

use smallvec::SmallVec;

use super::rejection::Rejection;
use crate::model::channel::Channel;
use crate::model::event::Event;
use crate::model::identity::Identity;
use crate::model::rule::{Limit, Rule, Selector};

/// A channel's submission rules, grouped by selector.
pub struct SubmissionRules(Vec<Group>);

/// The rules that share a selector. They stand where the first of them stood.
pub struct Group {
    selector: Selector,
    pub first_rule: u32,
    /// As the spec lists them.
    pub limits: Vec<RuleLimit>,
    /// Those that no other implies. Windows are taken together, so of two on one client the longer
    /// decides, and a stack of limits costs no more than its strictest.
    binding: Vec<RuleLimit>,
}

/// A limit, with the rule that it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RuleLimit {
    /// The rule's place in the spec: each rule has windows of its own.
    pub rule: u32,
    pub limit: Limit,
}

impl SubmissionRules {
    /// Groups the spec's rules. Without any, the creator has no limit, and others one by address.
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
        let mut groups: Vec<Group> = Vec::new();
        for (rule, Rule { selector, limit }) in
            (0..).zip(channel.spec.submission_rules.as_deref().unwrap_or(&default))
        {
            let limit = limit.map(|limit| RuleLimit { rule, limit });
            match groups.iter_mut().find(|group| group.selector == *selector) {
                Some(group) => group.limits.extend(limit),
                None => groups.push(Group {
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
        Self(groups)
    }

    /// Whether any rule names this uid.
    pub fn names(&self, uid: Identity) -> bool {
        self.0.iter().any(|group| group.selector.names(uid))
    }

    /// The first group that selects such an event.
    pub fn matching(&self, uid: Option<Identity>, event_type: &str) -> Option<&Group> {
        self.0
            .iter()
            .find(|group| group.selector.selects(uid, event_type))
    }

    /// Whether the rule that applies is one that names this uid.
    pub fn admits_by_name(&self, uid: Option<Identity>, event_type: &str) -> bool {
        uid.is_some_and(|named| {
            self.matching(uid, event_type)
                .is_some_and(|group| group.selector.names(named))
        })
    }

    /// The limits that a request is under. If there are any, it holds exactly one event.
    pub fn limits_on(
        &self,
        uid: Option<Identity>,
        events: &[Event<'_>],
    ) -> Result<&[RuleLimit], Rejection> {
        let mut seen: SmallVec<[&str; 4]> = SmallVec::new();
        let mut limits: &[RuleLimit] = &[];
        for event_type in events.iter().map(|event| event.kind.name()) {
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

/// The strictest limit of each type. Of equal ones it is the first.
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
