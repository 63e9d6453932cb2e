//! Posting and reading the heartbeats of many channels.

use std::collections::HashSet;

use futures_util::future::join_all;

use serde_json::value::RawValue;

use super::error::{Error, ErrorKind, Result};
use super::messages::messages_request;
use super::sentry::SentryClient;
use super::transport::Request;
use crate::model::channel::ChannelId;
use crate::model::heartbeat::{Heartbeats, HeartbeatsStored, LastHeartbeats};

/// What became of the heartbeats of several channels.
#[derive(Default)]
pub(crate) struct PostedHeartbeats {
    /// Whether the sentry has stored each heartbeat, in the order in which they were given.
    pub are_stored: Vec<bool>,
    /// Why one of the others was not stored. A failure of the whole sentry goes before that of one channel.
    pub failure: Option<Error>,
}

impl SentryClient {
    /// Posts one heartbeat on each of up to [`MAX_HEARTBEATS`](crate::model::heartbeat::MAX_HEARTBEATS) channels: in
    /// one request if the sentry takes that, and otherwise in one for each.
    pub(crate) async fn post_heartbeats(
        &self,
        heartbeats: &[(&ChannelId, &RawValue)],
    ) -> PostedHeartbeats {
        if heartbeats.len() > 1 {
            match self.post_together(heartbeats).await {
                Ok(Some(posted)) => return posted,
                Err(error) if is_busy_or_silent(&error) => {
                    return PostedHeartbeats {
                        are_stored: vec![false; heartbeats.len()],
                        failure: Some(error),
                    };
                }
                // AdEx and an earlier Tollgate lack the route, and a proxy may pass only the routes of channels.
                Ok(None) | Err(_) => {}
            }
        }
        self.post_singly(heartbeats).await
    }

    /// Returns the time of the caller's latest heartbeat on each channel that has one.
    pub(crate) async fn last_heartbeats(&self) -> Result<LastHeartbeats> {
        self.connection.get("/heartbeats").await
    }

    /// Returns `None` if the server does not answer as a sentry that has the route does.
    async fn post_together(
        &self,
        heartbeats: &[(&ChannelId, &RawValue)],
    ) -> Result<Option<PostedHeartbeats>> {
        let body = Heartbeats {
            heartbeats: heartbeats
                .iter()
                .map(|(id, message)| ((*id).clone(), *message))
                .collect(),
        };
        let Ok(body) = serde_json::to_vec(&body) else {
            return Ok(None);
        };
        let reply = self
            .connection
            .send(Request::post("/heartbeats", body))
            .await?;
        let Ok(HeartbeatsStored { refused, .. }) = serde_json::from_slice(&reply.body) else {
            return Ok(None);
        };
        let not_its_own = |id| {
            let problem = format!("the sentry has no channel {id} with this validator");
            Error::new(ErrorKind::Refused, problem)
        };
        let refused: HashSet<ChannelId> = refused.into_iter().collect();
        Ok(Some(PostedHeartbeats {
            are_stored: heartbeats
                .iter()
                .map(|(id, _)| !refused.contains(*id))
                .collect(),
            failure: refused.iter().next().map(not_its_own),
        }))
    }

    async fn post_singly(&self, heartbeats: &[(&ChannelId, &RawValue)]) -> PostedHeartbeats {
        let posts = heartbeats.iter().map(|(id, message)| {
            let body = format!(r#"{{"messages":[{message}]}}"#);
            self.connection.send(messages_request(id, body.into()))
        });
        let mut posted = PostedHeartbeats::default();
        for ((id, _), reply) in heartbeats.iter().zip(join_all(posts).await) {
            posted.are_stored.push(reply.is_ok());
            if let Err(mut error) = reply
                && !posted.has_transient_failure()
            {
                error.message = format!("channel {id}: {error}");
                posted.failure = Some(error);
            }
        }
        posted
    }
}

impl PostedHeartbeats {
    /// Whether the sentry was busy or silent and stored nothing, so that more heartbeats would fare no better now.
    pub fn is_sentry_down(&self) -> bool {
        self.has_transient_failure() && !self.are_stored.contains(&true)
    }

    fn has_transient_failure(&self) -> bool {
        self.failure.as_ref().is_some_and(Error::is_transient)
    }
}

/// Whether a failure shows that no request would succeed now. Only Tollgate gives a reason, so a 5xx without one may be
/// another server's answer to a route that it lacks.
fn is_busy_or_silent(error: &Error) -> bool {
    error.is_transient() && (error.status.is_none() || error.reason.is_some())
}
