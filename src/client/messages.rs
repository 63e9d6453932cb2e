//! Reading and posting the messages of one channel's validators.

use bytes::Bytes;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use serde_json::value::RawValue;

use super::error::{Error, ErrorKind, Result, unless_absent};
use super::sentry::SentryClient;
use super::transport::Request;
use crate::model::balances::Balances;
use crate::model::caught_up::CaughtUp;
use crate::model::channel::{Channel, ChannelId};
use crate::model::message::{ADEX_BODY_BYTES, FOLLOWS_HEADER, MessageKind, NO_STATE};
use crate::model::reply::{ApprovedPair, LastApproved, MessageList};
use crate::model::spec::Role;
use crate::model::time::IsoTime;

/// One channel on one sentry.
#[derive(Clone, Copy)]
pub(crate) struct ChannelClient<'a> {
    pub sentry: &'a SentryClient,
    pub channel: &'a Channel,
}

/// A message without its balances.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(crate) struct MessageHead {
    #[serde(rename = "type")]
    pub kind: String,
    pub state_root: String,
    pub is_healthy: Option<bool>,
    pub reason: Option<String>,
    pub timestamp: Option<IsoTime>,
}

/// The latest of the messages that signing depends on, as one sentry has them.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct LatestMessages {
    /// The leader's latest `NewState`.
    pub state: Option<MessageHead>,
    /// The follower's latest approval or rejection.
    pub answer: Option<MessageHead>,
    pub approval: Option<MessageHead>,
}

/// A validator's books, as its latest `Accounting` message has them.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Accounting {
    /// The time of the last aggregate that the books cover.
    pub last_ev_aggr: IsoTime,
    pub balances_before_fees: Balances,
}

impl MessageHead {
    pub fn is_rejection(&self) -> bool {
        self.kind == MessageKind::RejectState.name()
    }
}

impl LatestMessages {
    /// Whether the follower has to judge the leader's latest state. It judges a rejected one again, since its books or
    /// its thresholds may have changed.
    pub fn awaits_verdict(&self) -> bool {
        self.state.is_some()
            && (self.rejection().is_some() || root_of(&self.state) != root_of(&self.answer))
    }

    /// Returns the follower's latest answer, if that is a rejection.
    pub fn rejection(&self) -> Option<&MessageHead> {
        self.answer.as_ref().filter(|answer| answer.is_rejection())
    }
}

/// Returns a message's state root, or the word that stands for there being no message.
pub(crate) fn root_of(message: &Option<MessageHead>) -> &str {
    message.as_ref().map_or(NO_STATE, |head| &head.state_root)
}

impl SentryClient {
    pub(crate) fn about<'a>(&'a self, channel: &'a Channel) -> ChannelClient<'a> {
        ChannelClient {
            sentry: self,
            channel,
        }
    }
}

impl ChannelClient<'_> {
    pub async fn latest_messages(&self) -> Result<LatestMessages> {
        let state = self.head(Role::Leader, "NewState").await?;
        self.answers_to(state).await
    }

    /// Returns the latest messages, for a caller that already knows the leader's latest state.
    pub async fn answers_to(&self, state: Option<MessageHead>) -> Result<LatestMessages> {
        let either = "ApproveState+RejectState";
        let answer = self.head(Role::Follower, either).await?;
        let mut approval = answer.clone();
        if answer.as_ref().is_some_and(MessageHead::is_rejection) {
            approval = self.head(Role::Follower, "ApproveState").await?;
        }
        Ok(LatestMessages {
            state,
            answer,
            approval,
        })
    }

    /// Returns a validator's latest message of these types, without its balances.
    pub async fn head(&self, from: Role, types: &str) -> Result<Option<MessageHead>> {
        let request =
            list_request(self.channel, from, types, 1).with_header("prefer", "return=minimal");
        Ok(self.list(request, 1).await?.pop())
    }

    /// Returns a validator's latest message of these types.
    pub async fn latest<T: DeserializeOwned>(&self, from: Role, types: &str) -> Result<Option<T>> {
        let request = list_request(self.channel, from, types, 1);
        Ok(self.list(request, 1).await?.pop())
    }

    /// Returns as many of the leader's latest states as a sentry gives, newest first.
    pub async fn recent_states(&self) -> Result<Vec<Box<RawValue>>> {
        let request = list_request(self.channel, Role::Leader, "NewState", 10);
        self.list(request, 10).await
    }

    /// Returns a validator's books, which are empty until it has sent an `Accounting`.
    pub async fn accounting(&self, from: Role) -> Result<Accounting> {
        let books: Accounting = self.latest(from, "Accounting").await?.unwrap_or_default();
        if *books.balances_before_fees.total() > self.channel.deposit {
            let problem = "the validator's Accounting is above the deposit";
            return Err(Error::bad_reply(problem));
        }
        Ok(books)
    }

    /// Returns what the sentry shows as the last approved state. It is not verified.
    pub async fn last_approved(&self) -> Result<Option<ApprovedPair>> {
        let path = path(self.channel, "last-approved");
        let reply: LastApproved = self.sentry.connection.get(path).await?;
        Ok(reply.last_approved)
    }

    /// Posts a body of messages. With `follows`, the sentry takes it only if the sender's latest message of that type
    /// has this root, and otherwise answers 412. A body that is too large is refused as 413 by either kind of sentry.
    pub async fn post(&self, body: Bytes, follows: Option<&str>) -> Result<()> {
        let is_over_adex_limit = body.len() > ADEX_BODY_BYTES;
        let mut request = messages_request(&self.channel.id, body);
        if let Some(root) = follows {
            request = request.with_header(FOLLOWS_HEADER, root);
        }
        let Err(mut error) = self.sentry.connection.send(request).await else {
            return Ok(());
        };
        // An AdEx sentry names no cause, so past its limit any status that could mean the size is taken to.
        if is_over_adex_limit && error.reason.is_none() && matches!(error.status, Some(400 | 500)) {
            error.kind = ErrorKind::Refused;
            error.status = Some(413);
        }
        Err(error)
    }

    /// Tells the sentry what a catch-up has found to be spent. An AdEx sentry keeps no spend, and needs no telling.
    pub async fn raise_spend(&self, books: &CaughtUp) -> Result<()> {
        let request = Request::post(path(self.channel, "catch-up"), json!(books).to_string());
        unless_absent(self.sentry.connection.send(request).await).map(drop)
    }

    async fn list<T: DeserializeOwned>(&self, request: Request, limit: usize) -> Result<Vec<T>> {
        let reply: MessageList<T> = self.sentry.connection.call(request).await?;
        let envelopes = reply.validator_messages.into_iter().take(limit);
        Ok(envelopes.map(|envelope| envelope.msg).collect())
    }
}

impl Request {
    /// Returns the request for a channel's last approved state and its validators' latest heartbeats.
    pub fn for_approval_and_heartbeats(channel: &Channel) -> Self {
        Self::get(path(channel, "last-approved?withHeartbeat=true"))
    }

    /// Returns the request for the leader's latest `NewState`.
    pub fn for_latest_state(channel: &Channel) -> Self {
        list_request(channel, Role::Leader, "NewState", 1)
    }
}

pub(super) fn messages_request(channel: &ChannelId, body: Bytes) -> Request {
    Request::post(format!("/channel/{channel}/validator-messages"), body)
}

fn list_request(channel: &Channel, from: Role, types: &str, limit: usize) -> Request {
    let from = &channel.spec.validator(from).id.text;
    let route = format!("validator-messages/{from}/{types}?limit={limit}");
    Request::get(path(channel, &route))
}

fn path(channel: &Channel, route: &str) -> String {
    format!("/channel/{}/{route}", channel.id)
}
