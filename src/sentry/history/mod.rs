//! The filters that depend on earlier events: clicks that need an impression, and frequencies.

mod plan;

pub use self::plan::{Asking, HistoryPlan, Planner};

use self::plan::{Click, FrequencyCount};
use crate::admission::Rejection;
use crate::admission::limiter::{Lease, Limiter};
use crate::model::identity::Identity;
use crate::model::tags::LateTags;
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::store::ChannelNo;

/// The results of the filters that depend on earlier events.
#[derive(Default)]
pub struct HistoryVerdict {
    pub tags: LateTags,
    /// Whether the request must be refused, because a document in `enforce` mode has tagged an event.
    pub refuses: bool,
    /// The window of the last impression for which a slot was reserved, with the impression's publisher.
    pub impression: Option<(Identity, Window)>,
}

impl HistoryPlan {
    /// Executes the plan: claims an impression for each click, increments the frequency counts, and reserves slots that
    /// remember new impressions. Every change is held by the lease, so a request that is not recorded leaves no trace.
    pub async fn carry_out(
        &self,
        limiter: &Limiter,
        lease: &mut Lease,
        channel: ChannelNo,
        now: UnixMs,
    ) -> Result<HistoryVerdict, Rejection> {
        let mut findings = HistoryVerdict::default();
        // These clicks will claim impressions of this same request, once those have their slots.
        let mut waiting = Vec::new();
        for click in &self.clicks {
            let can_wait = self.has_spare_impression(click, &waiting);
            let mut candidates = click.candidates(limiter, channel, now).await?;
            if can_wait {
                candidates.retain(|impression| click.unmet_rules(*impression) == 0);
            }
            let claimed = click.claim_first(lease, &candidates).await?;
            if claimed.is_none() && can_wait {
                waiting.push(click);
            } else {
                findings.judge_click(click, claimed);
            }
        }
        for count in &self.counts {
            // A request that is already refused only reads the count, to get its tags, and does not add to it.
            let before = if findings.refuses {
                limiter.count_before(count.increment, now).await
            } else {
                lease.increment(count.increment, now).await
            };
            match before {
                Ok(before) => findings.judge_count(count, before),
                Err(rejection) if count.increment.enforced => return Err(rejection),
                Err(_) => {}
            }
        }
        // Slots are reserved last, because a reservation can make another request take over the slot of an impression
        // that was already paid.
        if !findings.refuses {
            self.reserve_slots(lease, waiting, &mut findings, now)
                .await?;
        }
        Ok(findings)
    }

    /// Whether the request itself has an impression for this click, beyond those that the `waiting` clicks will take.
    fn has_spare_impression(&self, click: &Click, waiting: &[&Click]) -> bool {
        let impressions = self
            .impressions
            .iter()
            .filter(|(_, impression)| Some(impression.trail) == click.trail);
        let spoken_for = waiting.iter().filter(|other| other.trail == click.trail);
        impressions.count() > spoken_for.count()
    }

    /// Reserves a slot for each impression, and gives each waiting click one of them.
    async fn reserve_slots(
        &self,
        lease: &mut Lease,
        mut waiting: Vec<&Click>,
        findings: &mut HistoryVerdict,
        now: UnixMs,
    ) -> Result<(), Rejection> {
        for &(publisher, impression) in &self.impressions {
            let window = match lease.reserve_slot(impression, now).await {
                Ok(window) => window,
                Err(rejection) if impression.enforced => return Err(rejection),
                Err(_) => continue,
            };
            findings.impression = Some((publisher, window));
            let trail = Some(impression.trail);
            if let Some(place) = waiting.iter().position(|click| click.trail == trail) {
                let click = waiting.remove(place);
                findings.judge_click(click, click.claim_first(lease, &[window]).await?);
            }
        }
        for click in waiting {
            findings.judge_click(click, None);
        }
        Ok(())
    }

    /// Returns what [`Self::carry_out`] would find, without changing anything.
    pub async fn foresee(
        &self,
        limiter: &Limiter,
        channel: ChannelNo,
        now: UnixMs,
    ) -> Result<HistoryVerdict, Rejection> {
        let mut findings = HistoryVerdict::default();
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
        self.rules.iter().any(|rule| rule.enforced)
    }

    /// Returns the impressions that this click could claim, best first. Those that satisfy every document come first.
    /// Among them, the one on the click's ticket is preferred, and then the oldest, which leaves the most for later
    /// clicks.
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
        found.sort_by_key(|&impression| {
            (
                self.unmet_rules(impression),
                Some(impression) != ticket,
                impression.expires,
            )
        });
        Ok(found)
    }

    /// The number of documents for which this impression is too old.
    fn unmet_rules(&self, impression: Window) -> usize {
        self.rules
            .iter()
            .filter(|rule| impression.expires <= rule.expires_after)
            .count()
    }

    /// Claims and returns the first of these impressions that no other click has claimed.
    async fn claim_first(
        &self,
        lease: &mut Lease,
        candidates: &[Window],
    ) -> Result<Option<Window>, Rejection> {
        for &impression in candidates {
            if lease.claim(impression, self.is_enforced()).await? {
                return Ok(Some(impression));
            }
        }
        Ok(None)
    }
}

impl HistoryVerdict {
    fn judge_click(&mut self, click: &Click, claimed: Option<Window>) {
        for rule in &click.rules {
            if claimed.is_none_or(|impression| impression.expires <= rule.expires_after) {
                *self.tags.entry(click.event).or_default() |= rule.tag;
                self.refuses |= rule.enforced;
            }
        }
    }

    fn judge_count(&mut self, count: &FrequencyCount, before: u32) {
        let excess = count.increment.excess(before) as usize;
        for &event in count.events.iter().rev().take(excess) {
            *self.tags.entry(event).or_default() |= count.tag;
            self.refuses |= count.increment.enforced;
        }
    }
}
