//! Keeping filter documents, and applying them.

use std::sync::Arc;

use bytes::Bytes;

use super::{LiveChannel, Sentry, detached};
use crate::admission::filters::{FilterDocument, Screen, Verdict};
use crate::admission::work::Challenge;
use crate::http::error::ApiError;
use crate::model::event::Event;
use crate::model::identity::Identity;
use crate::model::shape::body_text;
use crate::model::time::UnixMs;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::Visitor;
use crate::store::{ChannelNo, StoreError, Stored, Tx};

/// The document in force, and its revision in the store, by which a later one always wins.
#[derive(Default)]
pub(super) struct FilterSlot {
    pub revision: i64,
    pub document: Option<Arc<FilterDocument>>,
}

impl FilterSlot {
    fn new(revision: i64, document: FilterDocument) -> Self {
        Self {
            revision,
            document: Some(Arc::new(document)),
        }
    }

    pub fn offer(&mut self, other: Self) {
        if other.revision > self.revision {
            *self = other;
        }
    }
}

/// An AS number that was accepted once stays valid, and matches nobody while there is no database.
pub(super) fn load_filters(
    tx: &mut Tx<'_>,
    channel: ChannelNo,
    slot: &mut FilterSlot,
) -> Stored<()> {
    let Some((revision, text)) = tx.filters(channel)? else {
        return Ok(());
    };
    let document = compile(&text, true)
        .map_err(|error| StoreError::Damaged(format!("stored filters cannot be read: {error}")))?;
    slot.offer(FilterSlot::new(revision, document));
    Ok(())
}

fn compile(text: &str, has_asn_database: bool) -> Result<FilterDocument, ApiError> {
    let document = FilterDocument::parse(text, has_asn_database)?;
    if document.bots {
        UserAgent::prepare_crawlers();
    }
    Ok(document)
}

impl Sentry {
    /// `live` is the channel whose filters are meant, or `None` for the operator's.
    pub fn check_may_filter(
        &self,
        live: Option<&LiveChannel>,
        uid: Option<Identity>,
    ) -> Result<(), ApiError> {
        let uid = uid.ok_or(ApiError::Denied(crate::auth::Denied::TokenRequired))?;
        let may =
            self.is_admin(uid) || live.is_some_and(|live| live.channel.creator.identity == uid);
        may.then_some(())
            .ok_or(ApiError::Denied(crate::auth::Denied::Forbidden(
                "this takes an admin or, for a channel, its creator",
            )))
    }

    pub(super) fn with_filter_slot<T>(
        &self,
        live: Option<&LiveChannel>,
        visit: impl FnOnce(&mut FilterSlot) -> T,
    ) -> T {
        match live {
            Some(live) => visit(&mut live.state.lock().filters),
            None => visit(&mut self.operator_filters.write()),
        }
    }

    pub fn filters_json(&self, live: Option<&LiveChannel>) -> Bytes {
        let json = self.with_filter_slot(live, |slot| {
            slot.document.as_ref().map(|document| document.json.clone())
        });
        json.unwrap_or(Bytes::from_static(b"{}"))
    }

    pub async fn set_filters(
        self: &Arc<Self>,
        live: Option<Arc<LiveChannel>>,
        body: Bytes,
    ) -> Result<(), ApiError> {
        let has_asn_database = self.geo.knows_systems();
        let document = self
            .heavy_work
            .run(move || compile(body_text(&body)?, has_asn_database))
            .await??;
        let sentry = Arc::clone(self);
        let json = document.json.clone();
        let no = live.as_ref().map_or(ChannelNo::OPERATOR, |live| live.no);
        detached(async move {
            let revision = sentry
                .ledger
                .write(move |tx| tx.save_filters(no, &json))
                .await?;
            sentry.with_filter_slot(live.as_deref(), |slot| {
                slot.offer(FilterSlot::new(revision, document))
            });
            Ok(())
        })
        .await
    }

    pub(super) fn screen(
        &self,
        live: &LiveChannel,
        own: Option<&FilterDocument>,
        events: &mut [Event<'_>],
        visitor: &Visitor<'_>,
        now: UnixMs,
    ) -> Verdict {
        let operator = self.operator_filters.read().document.clone();
        let screen = Screen {
            channel: own,
            operator: operator.as_deref(),
            geo: &self.geo,
            visitor,
            now,
        };
        screen.apply(events, |event| {
            event.kind.is_control() || live.rules.admits_by_name(visitor.uid, event.kind.name())
        })
    }

    /// Its difficulty is the highest that this caller can be asked for, and 0 if none is.
    pub fn challenge(
        &self,
        live: &LiveChannel,
        visitor: &Visitor<'_>,
    ) -> Result<Challenge, ApiError> {
        let types = live
            .channel
            .spec
            .bounds
            .iter()
            .map(|bounds| &bounds.event_type);
        let limits = types
            .filter_map(|event_type| live.rules.matching(visitor.uid, event_type))
            .flat_map(|group| &group.limits);
        let difficulty = limits
            .filter_map(|limit| limit.limit.difficulty())
            .max()
            .unwrap_or(0);
        self.challenges
            .issue(
                &live.channel.id,
                visitor.address.key,
                difficulty,
                self.clock.now(),
            )
            .map_err(|_| ApiError::Overloaded)
    }
}
