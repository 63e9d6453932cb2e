//! A channel as requests meet it: compiled once, with the little that changes behind one lock.

use std::sync::Arc;

use parking_lot::Mutex;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use tokio::time::Instant;

use super::filters::FilterSlot;
use crate::admission::filters::FilterDocument;
use crate::admission::rules::SubmissionRules;
use crate::config::Config;
use crate::http::error::ApiError;
use crate::model::channel::Channel;
use crate::model::json;
use crate::model::spend::Spend;
use crate::pricing::PricingRules;
use crate::store::{ChannelNo, StoredChannel};

pub struct LiveChannel {
    pub no: ChannelNo,
    pub channel: Channel,
    pub rules: SubmissionRules,
    /// Held from a request's last check until it is queued, so the journal's order is that of admission.
    pub(super) state: Mutex<State>,
}

/// Spend and closes count from the moment that they are queued, and are undone if the commit fails.
pub(super) struct State {
    pub spend: Spend,
    pub closed: bool,
    pub closes_in_flight: usize,
    /// By validator.
    pub exhausted: [bool; 2],
    pub targeting: Arc<Targeting>,
    /// For a cluster: the last update read from the store, and when this node last committed one itself.
    pub rules_revision: i64,
    pub targeting_set: Instant,
    pub filters: FilterSlot,
}

/// What a request needs of the state, so that it need not hold the lock.
pub(super) struct Snapshot {
    pub not_reported_exhausted: Result<(), ApiError>,
    pub has_funds: Result<(), ApiError>,
    pub closed: bool,
    pub targeting: Arc<Targeting>,
    pub filters: Option<Arc<FilterDocument>>,
}

/// The pricing rules in force.
pub(super) struct Targeting {
    pub rules: PricingRules,
    /// The JSON of the `UPDATE_TARGETING` that set them, if one did.
    pub update: Option<Box<RawValue>>,
}

impl Targeting {
    /// The JSON was checked when its event was parsed.
    pub fn updated(update: Box<RawValue>) -> Self {
        let parsed = json::parse(update.get()).unwrap_or_default();
        Self {
            rules: PricingRules::compile(parsed.as_array().map_or(&[], Vec::as_slice)),
            update: Some(update),
        }
    }

    fn initial(channel: &Channel) -> Self {
        let rules = channel
            .updated_rules
            .as_ref()
            .unwrap_or(&channel.spec.targeting_rules);
        Self {
            rules: PricingRules::compile(rules),
            update: None,
        }
    }
}

impl LiveChannel {
    pub fn new(stored: StoredChannel, config: &Config) -> Self {
        let StoredChannel {
            account,
            channel,
            updated_rules,
            rules_revision,
            exhausted,
        } = stored;
        let update = updated_rules.and_then(|rules| RawValue::from_string(rules).ok());
        let state = State {
            spend: Spend {
                total: account.spent,
                ..Spend::default()
            },
            closed: account.closed,
            closes_in_flight: 0,
            rules_revision,
            targeting_set: Instant::now(),
            filters: FilterSlot::default(),
            exhausted: [0, 1].map(|index| exhausted[index] || channel.exhausted[index]),
            targeting: Arc::new(
                update.map_or_else(|| Targeting::initial(&channel), Targeting::updated),
            ),
        };
        let rules = SubmissionRules::compile(&channel, config.limits.default_timeframe);
        Self {
            no: account.no,
            channel,
            rules,
            state: Mutex::new(state),
        }
    }
}

impl State {
    pub fn snapshot(&self, channel: &Channel) -> Snapshot {
        Snapshot {
            not_reported_exhausted: if self.exhausted == [true, true] {
                Err(ApiError::Rejected(crate::admission::Rejection::Exhausted))
            } else {
                Ok(())
            },
            has_funds: self.check_has_funds(channel),
            closed: self.closed,
            targeting: Arc::clone(&self.targeting),
            filters: self.filters.document.clone(),
        }
    }

    pub fn check_has_funds(&self, channel: &Channel) -> Result<(), ApiError> {
        let is_over =
            self.closed || self.closes_in_flight > 0 || self.spend.total >= channel.deposit;
        if is_over {
            Err(ApiError::Rejected(crate::admission::Rejection::Exhausted))
        } else {
            Ok(())
        }
    }
}

/// The document as it was sent, with the two fields that change.
impl Serialize for LiveChannel {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let (exhausted, targeting) = {
            let state = self.state.lock();
            (state.exhausted, Arc::clone(&state.targeting))
        };
        let rules = targeting.update.as_ref();
        let exhausted: Option<&[Option<bool>]> = match exhausted {
            unchanged if unchanged == self.channel.exhausted => None,
            [_, false] => Some(&[Some(true)]),
            [false, true] => Some(&[None, Some(true)]),
            [true, true] => Some(&[Some(true), Some(true)]),
        };
        let mut fields = out.serialize_map(None)?;
        for (name, value) in &self.channel.document {
            let replaced = name == "exhausted" && exhausted.is_some()
                || name == "targetingRules" && rules.is_some();
            if !replaced {
                fields.serialize_entry(name, value)?;
            }
        }
        exhausted
            .map(|flags| fields.serialize_entry("exhausted", flags))
            .transpose()?;
        rules
            .map(|rules| fields.serialize_entry("targetingRules", &rules))
            .transpose()?;
        fields.end()
    }
}
