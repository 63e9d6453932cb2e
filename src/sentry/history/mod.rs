//! The filters that depend on earlier events: clicks that need an impression, and frequencies.

mod plan;

pub use self::plan::{Asking, Plan, Planner};

use self::plan::{Click, Count};
use crate::admission::Rejection;
use crate::admission::limiter::{Lease, Limiter};
use crate::model::identity::Identity;
use crate::model::tags::LateTags;
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::store::ChannelNo;

/// What those filters have found.
#[derive(Default)]
pub struct Findings {
    pub tags: LateTags,
    /// Whether a document that enforces has tagged an event.
    pub refuses: bool,
    /// The last impression that was remembered, with its publisher.
    pub impression: Option<(Identity, Window)>,
}

impl Plan {
    /// Remembers impressions, claims them for clicks, and counts. All of it goes on the lease, so a
    /// request that is not recorded leaves no trace.
    pub async fn carry_out(
        &self,
        limiter: &Limiter,
        lease: &mut Lease,
        channel: ChannelNo,
        now: UnixMs,
    ) -> Result<Findings, Rejection> {
        let mut findings = Findings::default();
        for &(publisher, impression) in &self.impressions {
            match lease.remember(impression).await {
                Ok(window) => findings.impression = Some((publisher, window)),
                Err(rejection) if impression.enforced => return Err(rejection),
                Err(_) => {}
            }
        }
        for click in &self.clicks {
            let mut claimed = None;
            for impression in click.candidates(limiter, channel, now).await? {
                if lease.claim(impression, click.is_enforced()).await? {
                    claimed = Some(impression);
                    break;
                }
            }
            findings.judge_click(click, claimed);
        }
        for count in &self.counts {
            match lease.increment(count.increment).await {
                Ok(before) => findings.judge_count(count, before),
                Err(rejection) if count.increment.enforced => return Err(rejection),
                Err(_) => {}
            }
        }
        Ok(findings)
    }

    /// What carrying it out would find. It changes nothing.
    pub async fn foresee(
        &self,
        limiter: &Limiter,
        channel: ChannelNo,
        now: UnixMs,
    ) -> Result<Findings, Rejection> {
        let mut findings = Findings::default();
        for click in &self.clicks {
            let candidates = click.candidates(limiter, channel, now).await?;
            findings.judge_click(click, candidates.first().copied());
        }
        for count in &self.counts {
            findings.judge_count(count, limiter.count_before(count.increment, now).await?);
        }
        Ok(findings)
    }
}

impl Click {
    fn is_enforced(&self) -> bool {
        self.demands.iter().any(|demand| demand.enforced)
    }

    /// The impressions that it could claim, the best first: those that satisfy every document, and
    /// of them its ticket's, then the oldest, which leaves the most for later clicks.
    async fn candidates(
        &self,
        limiter: &Limiter,
        channel: ChannelNo,
        now: UnixMs,
    ) -> Result<Vec<Window>, Rejection> {
        let Some(trail) = self.trail else {
            return Ok(Vec::new());
        };
        let ticket = self.ticket.filter(|impression| impression.expires > now);
        let mut found = limiter
            .unclaimed(channel, trail, ticket, self.is_enforced(), now)
            .await?;
        found.sort_by_key(|impression| {
            let too_old = self
                .demands
                .iter()
                .filter(|demand| impression.expires <= demand.expires_after);
            (
                too_old.count(),
                Some(*impression) != ticket,
                impression.expires,
            )
        });
        Ok(found)
    }
}

impl Findings {
    fn judge_click(&mut self, click: &Click, claimed: Option<Window>) {
        for demand in &click.demands {
            if claimed.is_none_or(|impression| impression.expires <= demand.expires_after) {
                *self.tags.entry(click.event).or_default() |= demand.tag;
                self.refuses |= demand.enforced;
            }
        }
    }

    fn judge_count(&mut self, count: &Count, before: u32) {
        let excess = count.increment.excess(before) as usize;
        for &event in count.events.iter().rev().take(excess) {
            *self.tags.entry(event).or_default() |= count.tag;
            self.refuses |= count.increment.enforced;
        }
    }
}
