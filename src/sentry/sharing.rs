//! Taking windows across a cluster. The local map goes first, so a known refusal never reaches Redis.

use std::sync::Arc;
use std::time::Duration;

use super::Sentry;
use crate::admission::shared_windows::SharedWindows;
use crate::admission::wanted::{Purpose, Taking, Wanted, WindowSet, refusal_for};

use crate::model::time::UnixMs;
use crate::model::window::Window;

/// How long another node's window is remembered here. That node may still give it back.
const FOREIGN_MEMORY: Duration = Duration::from_secs(5);
const WINDOW_ROWS_PER_READ: usize = 16;

impl Sentry {
    pub(super) async fn take_everywhere(&self, wanted: &[Wanted], now: UnixMs) -> Taking {
        let mut taking = self.windows.take(wanted, now);
        let Some(shared) = self
            .shared_windows
            .as_ref()
            .filter(|_| !taking.held.is_empty())
        else {
            return taking;
        };
        let asked: Vec<Wanted> = wanted
            .iter()
            .filter(|one| taking.held.contains(&one.window))
            .copied()
            .collect();
        let in_use = match shared.take(&asked, now).await {
            Ok(in_use) => in_use,
            Err(_)
                if self
                    .config
                    .cluster
                    .as_ref()
                    .is_some_and(|cluster| cluster.local_fallback) =>
            {
                return taking;
            }
            Err(_) if asked.iter().all(|one| one.purpose == Purpose::Observation) => return taking,
            Err(_) => {
                return Taking {
                    refusal: Some(crate::admission::Rejection::Upstream(
                        crate::net::upstream::UpstreamDown("Redis"),
                    )),
                    ..taking
                };
            }
        };
        taking.refusal = refusal_for(&asked, &in_use, now);
        let is_lost = |window: &Window| {
            taking.refusal.is_some() || in_use.iter().any(|used| used.key == window.key)
        };
        let (lost, kept): (WindowSet, WindowSet) = taking.held.iter().copied().partition(is_lost);
        self.windows.give_back(&lost, now);
        in_use
            .iter()
            .for_each(|used| self.foreign_windows.insert(used.key, (used.expires, now)));
        taking.in_use.extend(in_use);
        Taking {
            held: kept,
            ..taking
        }
    }

    /// A refusal that Redis gave a moment ago.
    pub(super) fn known_refusal(&self, wanted: &[Wanted], now: UnixMs) -> Option<Taking> {
        self.shared_windows.as_ref()?;
        let known = |one: &Wanted| {
            let (expires, heard) = self.foreign_windows.get(&one.window.key)?;
            (heard <= now && now < expires.min(heard + FOREIGN_MEMORY)).then_some(Window {
                expires,
                ..one.window
            })
        };
        let in_use: WindowSet = wanted.iter().filter_map(known).collect();
        Some(Taking {
            refusal: Some(refusal_for(wanted, &in_use, now)?),
            in_use,
            held: WindowSet::new(),
        })
    }

    pub(super) async fn give_back_everywhere(&self, held: &[Window], taken_at: UnixMs) {
        if let Some(shared) = &self.shared_windows {
            shared.give_back(held, taken_at).await;
        }
        self.windows.give_back(held, taken_at);
    }

    /// For a caller that cannot wait. The local windows go last, so this node's retries wait for Redis.
    pub(super) fn give_back_soon(self: &Arc<Self>, held: &WindowSet, taken_at: UnixMs) {
        if self.shared_windows.is_none() || held.is_empty() {
            return self.windows.give_back(held, taken_at);
        }
        let sentry = Arc::clone(self);
        let held = held.clone();
        tokio::spawn(async move { sentry.give_back_everywhere(&held, taken_at).await });
    }

    /// Reconnects, and fills Redis from the ledger whenever it may have lost something.
    pub(super) async fn mind_redis(self: Arc<Self>) {
        let Some(shared) = &self.shared_windows else {
            return;
        };
        if shared.check().await.unwrap_or(false) && self.fill(shared).await.is_err() {
            shared.filling_failed();
        }
    }

    async fn fill(&self, shared: &SharedWindows) -> anyhow::Result<()> {
        self.ledger.catch_up().await?;
        let mut cursor = 0;
        loop {
            let now = self.clock.now();
            let (windows, last) = self
                .ledger
                .scan(move |tx| tx.windows_after(cursor, now, WINDOW_ROWS_PER_READ))
                .await?;
            shared.fill(&windows, now).await?;
            match last {
                Some(last) => cursor = last,
                None => return shared.mark_filled().await,
            }
        }
    }
}
