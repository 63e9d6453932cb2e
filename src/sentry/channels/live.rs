//! A channel's in-memory form. It is compiled once, and its funds, which change, are behind one lock.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::funds::ChannelFunds;
use super::pace::Pace;
use crate::admission::limiter::KeyStem;
use crate::admission::rules::SubmissionRules;
use crate::auth::Admins;
use crate::model::channel::{Channel, ChannelId};
use crate::model::event::Event;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::party::Party;
use crate::model::schema::{describe, served_channel};
use crate::model::spec::Role;
use crate::model::time::{MINUTE, UnixMs};
use crate::runtime::shares::Shares;
use crate::sentry::filter_slot::FilterSlot;
use crate::store::{ChannelNo, EarnersNo, StoredChannel};

/// The operator's settings that every channel is compiled with.
pub struct ChannelSettings {
    /// The memory limit for filter documents. A channel's document is charged to the channel's creator.
    pub filter_memory: Arc<Shares>,
    /// The timeframe of the default rate limit, which applies to a channel that has no submission rules.
    pub default_timeframe: Duration,
    /// Whether pricing rules may read the spend.
    pub spend_variables: bool,
    pub max_earners: usize,
}

/// A registered channel, in memory.
pub struct LiveChannel {
    pub no: ChannelNo,
    /// The channel as it was registered.
    pub terms: Channel,
    pub rules: SubmissionRules,
    pub filters: Arc<FilterSlot>,
    /// Whether pricing rules may read the spend, in which case each publisher's earnings must be kept in memory.
    pub tracks_earnings: bool,
    /// The channel that renews this one.
    pub successor: OnceLock<ChannelId>,
    pub pace: Pace,
    pub key_stem: OnceLock<KeyStem>,
    /// The last of the channel's stored rows of earners that `take_places` has read. Only a cluster uses it.
    pub(super) earners_read: Arc<tokio::sync::Mutex<EarnersNo>>,
    funds: Mutex<ChannelFunds>,
}

impl LiveChannel {
    pub fn new(stored: StoredChannel, settings: &ChannelSettings) -> Self {
        Self {
            no: stored.spend.no,
            rules: SubmissionRules::compile(&stored.channel, settings.default_timeframe),
            filters: FilterSlot::new(
                stored.spend.no,
                Party::Member(stored.channel.creator.identity),
                &settings.filter_memory,
            ),
            tracks_earnings: settings.spend_variables,
            successor: OnceLock::new(),
            pace: Pace::default(),
            key_stem: OnceLock::new(),
            earners_read: Arc::default(),
            funds: Mutex::new(ChannelFunds::new(&stored, settings.max_earners)),
            terms: stored.channel,
        }
    }

    /// Locks the channel's funds. A request holds this from its last check until it is queued.
    pub fn lock(&self) -> MutexGuard<'_, ChannelFunds> {
        self.funds.lock()
    }

    /// The pricing rules in force, as JSON.
    pub fn pricing_rules(&self) -> Vec<Value> {
        let targeting = self.lock().snapshot().targeting;
        if let Some(update) = &targeting.update
            && let Ok(Value::Array(updated)) = json::parse_trusted(update.get())
        {
            return updated;
        }
        self.terms.rules().to_vec()
    }

    /// Whether the channel will never pay for another event, because it is closed, reported exhausted or long expired.
    pub fn is_over(&self, now: UnixMs) -> bool {
        let funds = self.lock();
        funds.is_closed() || funds.reported_exhausted() == [true, true] || self.is_long_expired(now)
    }

    /// Whether the channel expired more than a minute ago, which is further than the clock can step back unnoticed.
    pub fn is_long_expired(&self, now: UnixMs) -> bool {
        now > self.terms.valid_until + MINUTE
    }

    /// Returns the caller's role, if the caller is one of the channel's validators.
    pub fn role_of(&self, uid: Option<Identity>) -> Option<Role> {
        self.terms.spec.role_of(uid?)
    }

    /// Whether the caller may set the channel's filters, as its creator and admins may.
    pub fn is_managed_by(&self, uid: Identity, admins: &Admins) -> bool {
        uid == self.terms.creator.identity || admins.contains(uid)
    }

    /// Whether this caller may send large requests and uploads.
    pub fn takes_bulk_from(&self, uid: Identity, admins: &Admins) -> bool {
        self.is_managed_by(uid, admins) || self.rules.names(uid)
    }

    /// Whether an event is exempt from filters, because it is a control event or a submission rule names its sender.
    pub fn skips_filters(&self, uid: Option<Identity>, event: &Event<'_>) -> bool {
        event.kind.is_control() || self.rules.admits_by_name(uid, event.kind.name())
    }

    /// Whether the caller may see all of the channel's figures, as its creator, its validators and admins may.
    pub fn is_overseen_by(&self, uid: Identity, admins: &Admins) -> bool {
        self.is_managed_by(uid, admins) || self.role_of(Some(uid)).is_some()
    }
}

/// A channel is serialised as the document that was registered, with the current `exhausted` and `targetingRules`.
impl Serialize for LiveChannel {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let funds = self.lock();
        let exhausted = funds.reported_exhausted();
        let targeting = funds.snapshot().targeting;
        drop(funds);

        // This matches the AdEx sentry's format: an array with null for an unset flag, and no trailing nulls.
        let exhausted: Option<&[Option<bool>]> = match exhausted {
            unchanged if unchanged == self.terms.exhausted => None,
            [_, false] => Some(&[Some(true)]),
            [false, true] => Some(&[None, Some(true)]),
            [true, true] => Some(&[Some(true), Some(true)]),
        };
        let mut fields = out.serialize_map(None)?;
        for (name, value) in &self.terms.document {
            match name.as_str() {
                "exhausted" if exhausted.is_some() => {}
                "targetingRules" if targeting.update.is_some() => {}
                _ => fields.serialize_entry(name, value)?,
            }
        }
        if let Some(flags) = exhausted {
            fields.serialize_entry("exhausted", flags)?;
        }
        if let Some(rules) = &targeting.update {
            fields.serialize_entry("targetingRules", rules)?;
        }
        fields.end()
    }
}

describe!(LiveChannel as "Channel", served_channel);
