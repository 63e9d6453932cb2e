//! Reading and recording past impressions and frequency counts, whether windows are in memory or in Redis.

use std::sync::Arc;

use super::notes::{Impression, Increment, Note, Trail, claim_of, count_between, count_key};
use super::request::{Purpose, WindowRequest};
use super::{Lease, Limiter};
use crate::admission::Rejection;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};
use crate::net::upstream::UpstreamDown;
use crate::runtime::panic::detached;
use crate::store::ChannelNo;

impl Limiter {
    /// Returns the impressions that no click has used yet, among those in `trail` and the one that `ticket` names.
    pub async fn unclaimed(
        &self,
        channel: ChannelNo,
        trail: Trail,
        ticket: Option<Window>,
        enforced: bool,
        now: UnixMs,
    ) -> Result<Vec<Window>, Rejection> {
        let slots: Vec<WindowKey> = trail.slots().collect();
        let expiries = self.expiries(channel, &slots, enforced, now).await?;
        let mut impressions = Vec::from_iter(ticket);
        for (key, expires) in slots.into_iter().zip(expiries) {
            impressions.extend(expires.map(|expires| Window { key, expires }));
        }
        let claims: Vec<WindowKey> = impressions.iter().map(|one| claim_of(*one).key).collect();
        let claimed = self.expiries(channel, &claims, enforced, now).await?;
        let mut claimed = claimed.into_iter();
        impressions.retain(|_| claimed.next().flatten().is_none());
        Ok(impressions)
    }

    /// Returns the current value of the count that `increment` would add to.
    pub async fn count_before(&self, increment: Increment, now: UnixMs) -> Result<u32, Rejection> {
        let keys = [increment.period.key, count_key(increment.period.key)];
        let expiries = self.expiries(increment.owner, &keys, increment.enforced, now);
        match expiries.await?[..] {
            [Some(period), count] => Ok(count_between(period, count)),
            _ => Ok(0),
        }
    }

    async fn expiries(
        &self,
        owner: ChannelNo,
        keys: &[WindowKey],
        enforced: bool,
        now: UnixMs,
    ) -> Result<Vec<Option<UnixMs>>, Rejection> {
        match self {
            _ if keys.is_empty() => Ok(Vec::new()),
            Self::Local(local) => Ok(local.expiries(owner, keys, now)),
            Self::Shared(shared) => shared.expiries(owner, keys, enforced, now).await,
        }
    }
}

impl Lease {
    /// Reserves a slot for an impression, and returns the window that the impression will have there. No other request
    /// can find the impression until [`super::HeldWindows::keep`] is called.
    pub async fn reserve_slot(
        &mut self,
        impression: Impression,
        now: UnixMs,
    ) -> Result<Window, Rejection> {
        let channel = self.channel;
        let note = match &self.limiter {
            Limiter::Local(local) => local.reserve_slot(channel, impression, now)?,
            Limiter::Shared(shared) => {
                let shared = Arc::clone(shared);
                self.note_in_redis(
                    async move { shared.reserve_slot(channel, impression, now).await },
                )
                .await?
            }
        };
        self.add_note(note);
        Ok(note.window)
    }

    /// Adds events to a count, and returns the count's previous value.
    pub async fn increment(&mut self, increment: Increment, now: UnixMs) -> Result<u32, Rejection> {
        let note = match &self.limiter {
            Limiter::Local(local) => local.increment(increment, now)?,
            Limiter::Shared(shared) => {
                let shared = Arc::clone(shared);
                self.note_in_redis(async move { shared.increment(increment, now).await })
                    .await?
            }
        };
        self.add_note(note);
        Ok(note.count.map_or(0, |counted| counted.before))
    }

    /// Marks an impression as used by this request's click. Returns false if another click has used it first.
    pub async fn claim(&mut self, impression: Window, enforced: bool) -> Result<bool, Rejection> {
        let purpose = if enforced {
            Purpose::FirstOfItsKind
        } else {
            Purpose::Observation
        };
        let request = WindowRequest {
            window: claim_of(impression),
            purpose,
        };
        let mut claim = self.limiter.lease(self.channel, self.taken_at);
        match claim.take(&[request]).await {
            Ok(()) => {
                self.taken.held.append(&mut claim.taken.held);
                Ok(claim.in_use().is_empty())
            }
            Err(Rejection::Filtered) => Ok(false),
            Err(rejection) => Err(rejection),
        }
    }

    fn add_note(&mut self, note: Note) {
        if !note.is_empty() {
            self.notes.push(note);
        }
    }

    /// Runs a Redis call to completion in a separate task with its own lease, so that the call's note is undone if the
    /// client disconnects meanwhile.
    async fn note_in_redis(
        &self,
        call: impl Future<Output = Result<Note, Rejection>> + Send + 'static,
    ) -> Result<Note, Rejection> {
        let mut own = self.limiter.lease(self.channel, self.taken_at);
        let noted = detached(async move {
            let note = call.await?;
            own.add_note(note);
            Ok::<_, Rejection>((own, note))
        });
        let (mut own, note) = noted.await.map_err(|_| UpstreamDown("Redis"))??;
        own.notes.clear();
        Ok(note)
    }
}
