//! The key of each kind of window. Keys are stored, so the bytes that are hashed can never change.

use std::hash::Hasher;
use std::sync::OnceLock;
use std::time::Duration;

use siphasher::sip::SipHasher13;

use super::notes::Trail;
use super::request::{Purpose, WindowRequest};
use crate::admission::filters::Frequency;
use crate::admission::rules::RuleLimit;
use crate::admission::work::Solved;
use crate::model::channel::{Channel, ChannelId};
use crate::model::earner::EarnerKey;
use crate::model::identity::Identity;
use crate::model::receipt::ReceiptKey;
use crate::model::rule::Limit;
use crate::model::time::UnixMs;
use crate::model::visitor::{ClientKey, Visitor};
use crate::model::window::{Window, WindowKey};

/// How long a request with an idempotency key is marked as in progress. This is longer than a request takes from taking
/// its windows to being committed.
pub const REPEAT_WINDOW: Duration = Duration::from_secs(15);

/// Computes window keys. The hash uses a secret, so that a client's address cannot be recovered from a key.
pub struct WindowKeys(SipHasher13);

/// The part of the work on a key that is the same for all of one channel's windows.
#[derive(Clone, Copy)]
pub struct KeyStem {
    group: u8,
    hasher: SipHasher13,
}

impl KeyStem {
    fn key(mut self, parts: &[&[u8]]) -> WindowKey {
        for part in parts {
            self.hasher.write(part);
        }
        WindowKey::new(self.group, self.hasher.finish())
    }
}

impl WindowKeys {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher13::new_with_key(secret))
    }

    /// Returns the window that a rule's limit requires, or `None` for a proof of work, a captcha or a zero timeframe.
    /// Nearly every event takes one, so the channel keeps its `stem`.
    pub fn for_limit(
        &self,
        channel: &Channel,
        stem: &OnceLock<KeyStem>,
        limit: RuleLimit,
        event_type: &str,
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> Option<WindowRequest> {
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
        if timeframe.is_zero() {
            return None;
        }
        let expires = end_of(channel).min(now + timeframe);
        let key = stem
            .get_or_init(|| self.stem(channel.id.as_str()))
            .key(&parts);
        Some(WindowRequest {
            window: Window { key, expires },
            purpose: Purpose::RateLimit,
        })
    }

    /// Returns the window that stops a proof of work from being used twice.
    pub fn for_proof(&self, channel: &ChannelId, solved: &Solved) -> WindowRequest {
        let parts: [&[u8]; 2] = [b":p", &solved.mac];
        self.request(channel, &parts, solved.expires, Purpose::SingleUseProof)
    }

    /// Returns the window that marks a visitor as seen, for the `uniqueVisitors` filter. It lasts as long as the
    /// channel.
    pub fn for_visit(
        &self,
        channel: &Channel,
        event_type: &str,
        visitor: &Visitor<'_>,
        enforced: bool,
    ) -> WindowRequest {
        let purpose = if enforced {
            Purpose::FirstOfItsKind
        } else {
            Purpose::Observation
        };

        let parts: [&[u8]; 3] = [b":v", &visitor.address.key.0, event_type.as_bytes()];
        self.request(&channel.id, &parts, end_of(channel), purpose)
    }

    /// Returns the extra window that a request with an idempotency key takes. If the request is retried on another
    /// node, this window shows that the other windows are held by the request's own first attempt.
    pub fn for_repeat(&self, channel: &ChannelId, key: ReceiptKey, now: UnixMs) -> WindowRequest {
        let expires = now + REPEAT_WINDOW;
        self.request(channel, &[b":k", &key.0], expires, Purpose::Repeat)
    }

    /// Returns the key under which a client's impressions for one publisher are remembered.
    pub fn for_trail(&self, channel: &ChannelId, publisher: Identity, client: ClientKey) -> Trail {
        Trail(self.key(channel.as_str(), &[b":i", &client.0, publisher.as_bytes()]))
    }

    /// Returns the period that a frequency cap would start now. `counted` identifies a client or an autonomous system.
    /// If `channel` is `None`, the count covers all channels.
    pub fn for_frequency(
        &self,
        channel: Option<&Channel>,
        frequency: &Frequency,
        counted: &[u8],
        now: UnixMs,
    ) -> Window {
        let length = frequency.timeframe.as_millis().to_le_bytes();
        let parts: [&[u8]; 5] = [
            b":f",
            &[frequency.per as u8],
            &length,
            counted,
            frequency.event_type.as_bytes(),
        ];
        Window {
            key: self.key(channel.map_or("", |channel| channel.id.as_str()), &parts),
            expires: channel
                .map_or(UnixMs::MAX, end_of)
                .min(now + frequency.timeframe),
        }
    }

    /// Returns the short hash that identifies a publisher among a channel's earners. Without the secret, nobody can
    /// craft many publishers that collide and so count as one.
    pub fn for_earner(&self, publisher: Identity) -> EarnerKey {
        EarnerKey(self.0.hash(publisher.as_bytes()) as u32)
    }

    fn request(
        &self,
        channel: &ChannelId,
        parts: &[&[u8]],
        expires: UnixMs,
        purpose: Purpose,
    ) -> WindowRequest {
        let key = self.key(channel.as_str(), parts);
        WindowRequest {
            window: Window { key, expires },
            purpose,
        }
    }

    fn key(&self, channel: &str, parts: &[&[u8]]) -> WindowKey {
        self.stem(channel).key(parts)
    }

    fn stem(&self, channel: &str) -> KeyStem {
        let mut hasher = self.0;
        hasher.write(channel.as_bytes());
        KeyStem {
            group: crc32fast::hash(channel.as_bytes()) as u8,
            hasher,
        }
    }
}

/// Returns the first instant after the channel expires. No window lasts beyond it.
fn end_of(channel: &Channel) -> UnixMs {
    channel.valid_until + Duration::from_millis(1)
}
