//! Sharing processor time: who may work now, on which threads, and who pays for it.

use std::io;
use std::sync::Arc;

use futures_util::FutureExt;

use super::blocking_pool::Priority;
use super::heavy_work::HeavyWork;
use super::panic::Panic;
use super::room::Full;
use super::supervisor::Supervisor;
use super::throttle::{Payer, REVIEW_INTERVAL, Throttle};
use super::turns::{Place, Turns};
use crate::model::party::Party;

const HEARTBEATS_AT_ONCE: usize = 64;

/// A kind of work. A party has a queue for each kind, so that, for example, its events never wait behind its queries.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Work {
    /// A request that may read or compute a lot.
    Query,
    /// Decompressing or hashing a body.
    Decoding,
    /// A large body of events.
    Submission,
    /// Events for a channel whose filters or rules are slow. The party is the channel's creator.
    SlowChannel,
    /// A single heartbeat, which shares its commit with the others that are waiting.
    Heartbeat,
}

/// Runs each party's costly work in turns, off the threads that serve requests.
pub struct Scheduler {
    serving_threads: usize,
    turns: Turns<(Party, Work)>,
    throttle: Arc<Throttle>,
    /// The threads for the service's own work, and for the operator's queries.
    own: HeavyWork,
    /// The threads for everyone else's queries, which have low priority.
    queries: HeavyWork,
    /// The threads for events. They have normal priority, because they take locks that the serving threads wait for.
    submissions: HeavyWork,
}

/// A party's right to do one piece of work. Dropping it lets the party's next piece begin.
pub struct Turn {
    place: Option<Place<(Party, Work)>>,
    payer: Payer,
    threads: HeavyWork,
}

impl Scheduler {
    pub fn start(serving_threads: usize) -> io::Result<Arc<Self>> {
        // These are more threads than one party has turns for, so that no party can occupy them all.
        let shared_threads = serving_threads + 3;
        Ok(Arc::new(Self {
            serving_threads,
            turns: Turns::default(),
            throttle: Throttle::new(serving_threads),
            own: HeavyWork::start("own work", serving_threads + 1, Priority::Normal)?,
            queries: HeavyWork::start("queries", shared_threads, Priority::Low)?,
            submissions: HeavyWork::start("submissions", shared_threads, Priority::Normal)?,
        }))
    }

    /// Starts the task that decides whether ad views keep the service so busy that work must be paid for.
    pub fn supervise(&self, supervisor: &mut Supervisor) {
        let review = async |throttle: Arc<Throttle>| {
            throttle.review();
            Ok::<(), Panic>(())
        };
        supervisor.every("the throttle", REVIEW_INTERVAL, &self.throttle, review);
    }

    pub fn count_ad_view(&self) {
        self.throttle.count_ad_view();
    }

    /// Waits in the party's queue, and then until the party has paid off its debt. The operator never waits. The future
    /// is safe to cancel.
    pub async fn turn(&self, party: Party, work: Work) -> Result<Turn, Full> {
        let at_once = match work {
            Work::Query | Work::Decoding | Work::SlowChannel => 1,
            Work::Submission => self.serving_threads + 1,
            Work::Heartbeat => HEARTBEATS_AT_ONCE,
        };
        let mut place = None;
        if party != Party::Operator {
            place = Some(self.turns.take((party, work), at_once).await?);
        }
        let payer = self.payer(party);
        payer.wait().await;
        Ok(Turn {
            place,
            payer,
            threads: self.threads_for(party, work).clone(),
        })
    }

    /// Runs a request, and charges `party` for every job that it gives to another thread, the store's included.
    pub fn on_behalf_of<F: Future>(
        &self,
        party: Party,
        request: F,
    ) -> impl Future<Output = F::Output> + use<F> {
        self.payer(party).pays_for(request)
    }

    /// Runs one job of the current request on its party's threads. Outside a request, the job is the service's own.
    pub async fn compute<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panic> {
        let party = Payer::current().map_or(Party::Operator, |payer| payer.party);
        self.threads_for(party, Work::Query).run(job).await
    }

    fn payer(&self, party: Party) -> Payer {
        Payer {
            throttle: Arc::clone(&self.throttle),
            party,
        }
    }

    fn threads_for(&self, party: Party, work: Work) -> &HeavyWork {
        match (work, party) {
            (Work::Submission | Work::SlowChannel, _) => &self.submissions,
            (_, Party::Operator) => &self.own,
            _ => &self.queries,
        }
    }
}

impl Turn {
    /// Runs a job on another thread, and charges for it. The turn lasts as long as the job, even if the caller leaves.
    pub async fn run<T: Send + 'static>(
        self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Panic> {
        let Self {
            place,
            payer,
            threads,
        } = self;
        let job = move || {
            let _place = place;
            job()
        };
        payer.pays_for(threads.run(job)).await
    }

    /// Polls `future` once as this turn's job, and awaits the rest in the calling task. The computation before its
    /// first wait thus delays no other request, and its waiting holds neither a thread nor the turn.
    pub async fn begin<F>(self, future: F) -> Result<F::Output, Panic>
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let payer = self.payer.clone();
        let mut future = Box::pin(future);
        let first_poll = move || ((&mut future).now_or_never(), future);
        match self.run(first_poll).await? {
            (Some(output), _) => Ok(output),
            (None, future) => Ok(payer.pays_for(future).await),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use tokio::sync::oneshot;

    use super::*;
    use crate::testing::numbered;

    fn thread_name() -> String {
        thread::current().name().unwrap().to_owned()
    }

    #[tokio::test]
    async fn a_party_waits_only_for_its_own_work_of_the_same_kind() {
        let scheduler = Scheduler::start(1).unwrap();
        let try_turn = |party, work| scheduler.turn(party, work).now_or_never();
        let [one, other] = [1, 2].map(|number| Party::Member(numbered(number)));
        let held = [one, other, Party::Operator, Party::Operator]
            .map(|party| try_turn(party, Work::Query));
        assert!(held.iter().all(Option::is_some));
        assert!(try_turn(one, Work::Query).is_none());
        assert!(try_turn(one, Work::Decoding).is_some());
        drop(held);
        assert!(try_turn(one, Work::Query).is_some());
    }

    #[tokio::test]
    async fn a_job_runs_on_the_threads_of_the_party_that_asked() {
        let scheduler = Scheduler::start(1).unwrap();
        let job = || scheduler.compute(thread_name);
        assert_eq!(job().await.unwrap(), "own work");
        let of_member = scheduler.on_behalf_of(Party::Member(numbered(1)), job());
        assert_eq!(of_member.await.unwrap(), "queries");
    }

    #[tokio::test]
    async fn a_future_begins_elsewhere_and_holds_no_turn_while_it_waits() {
        let scheduler = Scheduler::start(1).unwrap();
        let turn = || scheduler.turn(Party::Member(numbered(1)), Work::SlowChannel);
        let (wake, woken) = oneshot::channel();
        let waiting = turn().await.unwrap().begin(async move {
            let began_on = thread_name();
            woken.await.unwrap();
            began_on
        });
        let waking = async { turn().await.unwrap().run(move || wake.send(())).await };
        let (began_on, _) = tokio::join!(biased; waiting, waking);
        assert_eq!(began_on.unwrap(), "submissions");
    }
}
