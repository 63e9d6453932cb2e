//! Limiting each party's work on thread pools to a tenth of a thread, while ad views keep the service busy.
//!
//! A low thread priority is not enough: work on an idle core still slows the neighbouring core, and
//! what it writes is folded and synced at normal priority.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::{Instant, sleep};

use super::debt::{Debt, MAX_DEBT};
use crate::model::party::Party;

/// How often [`Throttle::review`] must be called.
pub const REVIEW_INTERVAL: Duration = Duration::from_millis(500);
/// The number of ad views per serving thread between two reviews at which the service counts as busy.
/// That many take about an eighth of the thread's time.
const BUSY_AD_VIEWS: usize = 2_500;
/// The debt that a party may have without being delayed, so that a dashboard's few queries are answered
/// at once.
const BURST: Duration = Duration::from_secs(2);

tokio::task_local! {
    static PAYER: Payer;
}

/// Tracks each party's debt: the time that it must wait to make up for its work on thread pools.
pub struct Throttle {
    serving_threads: usize,
    ad_views: AtomicUsize,
    is_busy: AtomicBool,
    debts: Mutex<HashMap<Party, Debt>>,
}

/// A handle for charging the time of thread-pool jobs to one party.
#[derive(Clone)]
pub struct Payer {
    pub throttle: Arc<Throttle>,
    pub party: Party,
}

impl Throttle {
    pub fn new(serving_threads: usize) -> Arc<Self> {
        Arc::new(Self {
            serving_threads,
            ad_views: 0.into(),
            is_busy: false.into(),
            debts: Mutex::default(),
        })
    }

    pub fn count_ad_view(&self) {
        self.ad_views.fetch_add(1, Relaxed);
    }

    /// Decides whether the service is busy. If it is not, all debts are forgiven.
    pub fn review(&self) {
        let is_busy = self.ad_views.swap(0, Relaxed) >= BUSY_AD_VIEWS * self.serving_threads;
        self.is_busy.store(is_busy, Relaxed);
        let now = Instant::now();
        self.debts
            .lock()
            .retain(|_, debt| is_busy && !debt.left(now).is_zero());
    }
}

impl Payer {
    /// Runs `work`, and charges this party for every job that it submits to a thread pool.
    pub async fn pays_for<F: Future>(self, work: F) -> F::Output {
        PAYER.scope(self, work).await
    }

    /// Returns the payer of the current task, if it has one.
    pub fn current() -> Option<Self> {
        PAYER.try_with(Self::clone).ok()
    }

    pub fn charge(&self, took: Duration) {
        if self.party == Party::Operator || !self.throttle.is_busy.load(Relaxed) {
            return;
        }
        let mut debts = self.throttle.debts.lock();
        debts
            .entry(self.party)
            .or_default()
            .charge(took, Instant::now());
    }

    /// Waits until the party's debt is at most `BURST` or has been forgiven, but no longer than `MAX_DEBT`.
    pub async fn wait(&self) {
        let give_up = Instant::now() + MAX_DEBT;
        while Instant::now() < give_up {
            let excess = match self.throttle.debts.lock().get(&self.party) {
                Some(debt) => debt.left(Instant::now()).saturating_sub(BURST),
                None => return,
            };
            if excess.is_zero() {
                return;
            }
            sleep(excess.min(REVIEW_INTERVAL)).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::SECOND;
    use crate::testing::numbered;

    #[tokio::test(start_paused = true)]
    async fn a_party_waits_for_its_own_work_and_only_while_the_service_is_busy() {
        let throttle = Throttle::new(1);
        let wait_after = async |party, work| {
            let payer = Payer {
                throttle: Arc::clone(&throttle),
                party,
            };
            payer.charge(work);
            let began = Instant::now();
            payer.wait().await;
            began.elapsed().as_secs()
        };
        let [greedy, other] = [1, 2].map(|number| Party::Member(numbered(number)));
        assert_eq!(wait_after(greedy, SECOND).await, 0);

        (0..BUSY_AD_VIEWS).for_each(|_| throttle.count_ad_view());
        throttle.review();
        assert_eq!(wait_after(greedy, SECOND).await, 8);
        assert_eq!(wait_after(other, SECOND / 10).await, 0);
        assert_eq!(wait_after(Party::Operator, SECOND).await, 0);
        throttle.review();
        assert_eq!(wait_after(greedy, SECOND).await, 0);
    }
}
