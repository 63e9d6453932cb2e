//! One channel on one sentry, as a worker calls it.

use anyhow::{Context, Result};
use bytes::Bytes;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::link::{Link, Request, TooLarge, is_for_size, unless_absent};
use super::messages::Outline;
use crate::model::caught_up::CaughtUp;
use crate::model::channel::Channel;
use crate::model::message::{NO_STATE, adex_earners};
use crate::model::reply::{ApprovedPair, Envelope};
use crate::model::spec::Role;
use crate::model::time::{IsoTime, UnixMs};

const ANSWERS: &str = "ApproveState+RejectState";

/// The routes of one channel.
pub struct Api<'a, L> {
    pub link: &'a L,
    pub channel: &'a Channel,
}

/// The latest of the messages that matter, as one sentry has them.
#[derive(Clone, Default, PartialEq)]
pub struct Received {
    pub state: Option<Outline>,
    /// An approval or a rejection.
    pub answer: Option<Outline>,
    pub approval: Option<Outline>,
}

/// The events that a sentry has acknowledged after the link at `after`.
#[derive(Deserialize)]
pub struct Unsealed {
    pub after: IsoTime,
    /// The other fields, which are an aggregate's.
    #[serde(flatten)]
    pub aggregate: Map<String, Value>,
}

impl Received {
    /// Whether the follower has to judge the leader's latest state. It judges a rejected one again,
    /// since its books or its thresholds may have changed.
    pub fn awaits_verdict(&self) -> bool {
        self.state.is_some()
            && (self.rejection().is_some() || root_of(&self.state) != root_of(&self.answer))
    }

    /// The follower's latest answer, if that is a rejection.
    pub fn rejection(&self) -> Option<&Outline> {
        self.answer.as_ref().filter(|answer| answer.is_rejection())
    }
}

/// The root of a message, or what stands for there being none.
pub fn root_of(message: &Option<Outline>) -> &str {
    message
        .as_ref()
        .map_or(NO_STATE, |message| &message.state_root)
}

impl<L: Link> Api<'_, L> {
    /// What it has received.
    pub async fn received(&self) -> Result<Received> {
        let state = self.outline(Role::Leader, "NewState").await?;
        self.answers_to(state).await
    }

    /// The same, for a caller that knows the leader's latest state.
    pub async fn answers_to(&self, state: Option<Outline>) -> Result<Received> {
        let answer = self.outline(Role::Follower, ANSWERS).await?;
        let approval = match &answer {
            Some(answer) if answer.is_rejection() => {
                self.outline(Role::Follower, "ApproveState").await?
            }
            approval => approval.clone(),
        };
        Ok(Received {
            state,
            answer,
            approval,
        })
    }

    /// A validator's latest message of these types, without its balances.
    pub async fn outline(&self, from: Role, types: &str) -> Result<Option<Outline>> {
        Ok(self.list(from, types, 1, true).await?.pop())
    }

    /// A validator's latest message of these types, whole.
    pub async fn latest<T: DeserializeOwned>(&self, from: Role, types: &str) -> Result<Option<T>> {
        Ok(self.list(from, types, 1, false).await?.pop())
    }

    /// As many of the leader's latest states as a sentry gives.
    pub async fn recent_states(&self) -> Result<Vec<Box<RawValue>>> {
        self.list(Role::Leader, "NewState", 10, false).await
    }

    pub async fn last_approved(&self) -> Result<Option<ApprovedPair>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Reply {
            last_approved: Option<ApprovedPair>,
        }
        Ok(self
            .get::<Reply>("last-approved", false)
            .await?
            .last_approved)
    }

    /// A page of the log.
    pub async fn aggregates(&self, after: UnixMs) -> Result<Vec<Map<String, Value>>> {
        #[derive(Deserialize)]
        struct Reply {
            events: Vec<Map<String, Value>>,
        }
        Ok(self
            .get::<Reply>(&format!("events-aggregates?after={}", after.0), false)
            .await?
            .events)
    }

    /// What follows the log, or `None` from a sentry that does not show that.
    pub async fn unsealed(&self) -> Result<Option<Unsealed>> {
        unless_absent(self.get("unsealed", false).await)
    }

    /// Tells the sentry what a catch-up has found to be spent. An AdEx sentry keeps no spend.
    pub async fn raise_spend(&self, books: &CaughtUp) -> Result<()> {
        let request = Request::Post {
            path: format!("/channel/{}/catch-up", self.channel.id),
            body: serde_json::to_vec(books)?.into(),
            follows: None,
        };
        unless_absent(self.link.call(request).await).map(drop)
    }

    pub async fn post(&self, body: Bytes, follows: Option<&str>) -> Result<()> {
        let path = format!("/channel/{}/validator-messages", self.channel.id);
        let bytes = body.len();
        let follows = follows.map(str::to_owned);
        match self
            .link
            .call(Request::Post {
                path,
                body,
                follows,
            })
            .await
        {
            Ok(_) => Ok(()),
            Err(error) if is_for_size(&error, bytes) => Err(error.context(TooLarge {
                bytes,
                adex_earners: adex_earners(&self.channel.deposit),
            })),
            Err(error) => Err(error),
        }
    }

    async fn list<T: DeserializeOwned>(
        &self,
        from: Role,
        types: &str,
        limit: usize,
        is_short: bool,
    ) -> Result<Vec<T>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Reply<T> {
            validator_messages: Vec<Envelope<T>>,
        }
        let from = &self.channel.spec.validator(from).id.text;
        let reply: Reply<T> = self
            .get(
                &format!("validator-messages/{from}/{types}?limit={limit}"),
                is_short,
            )
            .await?;
        Ok(reply
            .validator_messages
            .into_iter()
            .take(limit)
            .map(|message| message.msg)
            .collect())
    }

    async fn get<T: DeserializeOwned>(&self, route: &str, is_short: bool) -> Result<T> {
        let path = format!("/channel/{}/{route}", self.channel.id);
        let body = self.link.call(Request::Get { path, is_short }).await?;
        serde_json::from_slice(&body)
            .with_context(|| format!("the answer to {route} cannot be read"))
    }
}
