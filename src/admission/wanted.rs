//! The windows that a request needs: their keys, and what it means when one is in use.

use std::hash::Hasher;

use siphasher::sip::SipHasher13;
use smallvec::SmallVec;

use super::rejection::Rejection;
use super::rules::RuleLimit;
use super::work::Solved;
use crate::model::channel::{Channel, ChannelId};
use crate::model::proof::ProofError;
use crate::model::rule::Limit;
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;
use crate::model::window::{Window, WindowKey};

/// In the order in which the contract checks them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    SingleUseProof,
    UniqueVisitor,
    RateLimit,
    /// Taken if it is free, and no obstacle if it is not.
    Observation,
}

#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub window: Window,
    pub purpose: Purpose,
}

pub type WindowSet = SmallVec<[Window; 2]>;

/// What came of trying to take some windows.
#[derive(Debug, Default)]
pub struct Taking {
    /// Empty if the request is refused.
    pub held: WindowSet,
    /// Those that others have, with their expiries.
    pub in_use: WindowSet,
    pub refusal: Option<Rejection>,
}

/// A rate limit gives the wait until all are free.
pub fn refusal_for(wanted: &[Wanted], in_use: &[Window], now: UnixMs) -> Option<Rejection> {
    let purpose_of = |used: &Window| {
        wanted
            .iter()
            .filter(|one| one.window.key == used.key)
            .map(|one| one.purpose)
            .min()
    };
    let limits = in_use
        .iter()
        .filter(|used| purpose_of(used) == Some(Purpose::RateLimit));
    match in_use.iter().filter_map(purpose_of).min()? {
        Purpose::SingleUseProof => Some(ProofError::Invalid("it has been used").into()),
        Purpose::UniqueVisitor => Some(Rejection::Filtered),
        Purpose::RateLimit => limits
            .map(|used| now.until(used.expires))
            .max()
            .map(Rejection::RateLimited),
        Purpose::Observation => None,
    }
}

/// Keys are stored, so the bytes that are hashed here can never change.
pub struct WindowKeys(SipHasher13);

impl WindowKeys {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher13::new_with_key(secret))
    }

    fn wanted(
        &self,
        channel: &ChannelId,
        parts: &[&[u8]],
        expires: UnixMs,
        purpose: Purpose,
    ) -> Wanted {
        let mut hasher = self.0;
        let channel = channel.as_str().as_bytes();
        hasher.write(channel);
        parts.iter().for_each(|part| hasher.write(part));
        let key = WindowKey::new(crc32fast::hash(channel) as u8, hasher.finish());
        Wanted {
            window: Window { key, expires },
            purpose,
        }
    }

    /// `None` for a limit that takes no window.
    pub fn for_limit(
        &self,
        channel: &ChannelId,
        limit: RuleLimit,
        event_type: &str,
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> Option<Wanted> {
        let rule = limit.rule.to_le_bytes();
        let uid = visitor.uid.unwrap_or_default();
        let (parts, timeframe): ([&[u8]; 4], _) = match limit.limit {
            Limit::PerAddress(timeframe) => (
                [b":a", &rule, &visitor.address.key.0, event_type.as_bytes()],
                timeframe,
            ),
            Limit::PerUid(timeframe) => ([b":u", &rule, uid.as_bytes(), b"-"], timeframe),
            Limit::Work(_) | Limit::Captcha => return None,
        };
        (!timeframe.is_zero())
            .then(|| self.wanted(channel, &parts, now + timeframe, Purpose::RateLimit))
    }

    pub fn for_proof(&self, channel: &ChannelId, solved: &Solved) -> Wanted {
        self.wanted(
            channel,
            &[b":p", &solved.mac],
            solved.expires,
            Purpose::SingleUseProof,
        )
    }

    pub fn for_visit(
        &self,
        channel: &Channel,
        event_type: &str,
        visitor: &Visitor<'_>,
        enforced: bool,
    ) -> Wanted {
        let purpose = if enforced {
            Purpose::UniqueVisitor
        } else {
            Purpose::Observation
        };
        let past_the_end = channel.valid_until + std::time::Duration::from_millis(1);
        self.wanted(
            &channel.id,
            &[b":v", &visitor.address.key.0, event_type.as_bytes()],
            past_the_end,
            purpose,
        )
    }
}
