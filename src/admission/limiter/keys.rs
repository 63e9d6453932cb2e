//! The key of each kind of window. Keys are stored, so the bytes that are hashed can never change.

use std::hash::Hasher;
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

/// Longer than a request takes from its windows to its commit.
pub const REPEAT_WINDOW: Duration = Duration::from_secs(15);

/// Makes window keys, with a secret so that no client's address can be found from them.
pub struct WindowKeys(SipHasher13);

impl WindowKeys {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher13::new_with_key(secret))
    }

    /// The window of a rule's limit, or `None` if that takes none.
    pub fn for_limit(
        &self,
        channel: &Channel,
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
        Some(self.request(&channel.id, &parts, expires, Purpose::RateLimit))
    }

    /// The window that makes a proof of work good once.
    pub fn for_proof(&self, channel: &ChannelId, solved: &Solved) -> WindowRequest {
        self.request(
            channel,
            &[b":p", &solved.mac],
            solved.expires,
            Purpose::SingleUseProof,
        )
    }

    /// The window that tells a unique visitor, which lasts as long as the channel.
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

        self.request(
            &channel.id,
            &[b":v", &visitor.address.key.0, event_type.as_bytes()],
            end_of(channel),
            purpose,
        )
    }

    /// The window that a keyed request takes together with its others. A repeat on another node
    /// then knows that those are in use by its own first try.
    pub fn for_repeat(&self, channel: &ChannelId, key: ReceiptKey, now: UnixMs) -> WindowRequest {
        self.request(
            channel,
            &[b":k", &key.0],
            now + REPEAT_WINDOW,
            Purpose::Repeat,
        )
    }

    /// The impressions that a client has had for a publisher.
    pub fn for_trail(&self, channel: &ChannelId, publisher: Identity, client: ClientKey) -> Trail {
        Trail(self.key(channel.as_str(), &[b":i", &client.0, publisher.as_bytes()]))
    }

    /// The period that a frequency would begin now. `counted` is a client or a network. Without a
    /// channel, the count spans them all.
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

    /// What a publisher counts as among a channel's earners. Without the secret, nobody can make
    /// many that count as one.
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
        let mut hasher = self.0;
        hasher.write(channel.as_bytes());
        for part in parts {
            hasher.write(part);
        }
        WindowKey::new(crc32fast::hash(channel.as_bytes()) as u8, hasher.finish())
    }
}

/// No window outlasts its channel.
fn end_of(channel: &Channel) -> UnixMs {
    channel.valid_until + Duration::from_millis(1)
}
