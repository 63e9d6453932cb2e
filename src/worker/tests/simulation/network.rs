//! Two simulated sentries behind a faulty network, and the checks on everything that they are sent.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use http::Method;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::task::yield_now;

use super::sentry::Sentry;
use crate::client::{Error, ErrorKind, Reply, Request, Result, SentryClient, Transport};
use crate::ethereum::state::SignedState;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::time::{MILLISECOND, UnixMs};
use crate::testing::START;
use crate::worker::tests::balances;

/// The index of a caller that is not a validator. The leader is 0, and the follower is 1.
pub const CREATOR: usize = 2;

pub struct World {
    pub channel: Arc<Channel>,
    pub random: fastrand::Rng,
    pub now: UnixMs,
    pub has_faults: bool,
    pub sentries: [Sentry; 2],
    pub is_down: [bool; 2],
    /// The requests that are still on their way, each with the index of its sentry and then that of its sender.
    pub late: Vec<(usize, usize, Request)>,
    /// The highest balances that were ever approved, even if no sentry has them now.
    pub highest: Balances,
    /// The names of the faults and situations that have occurred so far.
    pub seen: BTreeSet<&'static str>,
}

impl World {
    pub fn new(channel: &Arc<Channel>, seed: u64) -> Self {
        Self {
            channel: Arc::clone(channel),
            random: fastrand::Rng::with_seed(seed),
            now: START,
            has_faults: true,
            sentries: [Sentry::new(channel), Sentry::new(channel)],
            is_down: [false; 2],
            late: Vec::new(),
            highest: Balances::default(),
            seen: BTreeSet::new(),
        }
    }

    /// Moves the clock on, and returns the time.
    pub fn next_instant(&mut self) -> UnixMs {
        self.now = self.now + MILLISECOND;
        self.now
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.random.usize(..count) == 0
    }

    pub fn answer(&mut self, at: usize, from: usize, request: &Request) -> Result<(u16, Value)> {
        if self.has_faults && self.is_down[at] {
            return Err(Error::new(ErrorKind::NotReceived, "the sentry is down"));
        }
        let now = self.next_instant();
        let sentry = &mut self.sentries[at];
        let Request { path, body, .. } = request;
        if request.method == Method::GET {
            if from != CREATOR && path.contains("events-aggregates") {
                sentry.seal(now);
            }
            return Ok((200, sentry.get(&self.channel, path)));
        }
        if path.ends_with("/catch-up") {
            sentry.catch_up(&serde_json::from_slice(body).unwrap());
            return Ok((200, json!({})));
        }
        let follows = request.header("follows-state");
        let message = serde_json::from_slice::<Value>(body).unwrap()["messages"][0].take();
        let kind = message["type"].as_str().unwrap().to_owned();
        let latest = sentry.latest(from, &kind).next();
        let root = latest.map_or("none", |latest| {
            latest["stateRoot"].as_str().unwrap_or_default()
        });
        if follows.is_some_and(|follows| follows != root) {
            return Ok((412, json!({})));
        }
        if follows.is_some() && message["stateRoot"] == root {
            self.seen.insert("a copy");
        }
        if kind == "RejectState" {
            self.seen.insert("a rejection");
        }
        if kind == "NewState" && at == 0 && !balances(&message["balances"]).covers(&self.highest) {
            self.seen.insert("a lower proposal");
        }
        sentry.store(from, message, now);
        if kind != "Accounting" {
            self.check_approved(at);
        }
        Ok((200, json!({})))
    }

    fn check_approved(&mut self, at: usize) {
        let sentry = &mut self.sentries[at];
        let Some(pair) = sentry.last_approved() else {
            return;
        };
        let [state, approval] = ["newState", "approveState"].map(|name| &pair[name]["msg"]);
        if balances(&state["balances"]) == sentry.approved {
            return;
        }
        let signed =
            SignedState::verified(&self.channel, &state.to_string(), &approval.to_string());
        let approved = signed.unwrap().proposal.balances;
        assert!(
            approved.covers(&sentry.approved),
            "an approved balance fell"
        );
        assert!(*approved.total() <= self.channel.deposit);
        for (earner, amount) in approved.iter() {
            self.highest.raise(earner, amount);
        }
        sentry.approved = approved;
    }
}

/// The simulated connection from one process to one sentry.
pub struct Wire {
    pub world: Arc<Mutex<World>>,
    pub at: usize,
    pub from: usize,
    /// The number of steps until the process is killed. The start and the end of a call each count as one step.
    pub life: Arc<Mutex<usize>>,
}

impl Wire {
    /// Lets the other workers run, and counts one step. Fails if this process has been killed.
    async fn pause(&self) -> Result<()> {
        let turns = self.world.lock().random.usize(..4);
        for _ in 0..turns {
            yield_now().await;
        }
        let life = &mut *self.life.lock();
        *life = life.saturating_sub(1);
        if *life == 0 {
            return Err(Error::new(ErrorKind::OutcomeUnknown, "it is killed"));
        }
        Ok(())
    }

    fn carry(&self, request: &Request) -> Result<(u16, Value)> {
        let world = &mut *self.world.lock();
        if !world.has_faults || !world.one_in(12) {
            return world.answer(self.at, self.from, request);
        }
        let fault = world
            .random
            .choice(["lost", "delayed", "repeated", "unanswered"])
            .unwrap();
        world.seen.insert(fault);
        if matches!(fault, "delayed" | "repeated") {
            world.late.push((self.at, self.from, request.clone()));
        }
        if matches!(fault, "repeated" | "unanswered") {
            let answer = world.answer(self.at, self.from, request);
            if fault == "repeated" {
                return answer;
            }
        }
        Err(Error::new(ErrorKind::OutcomeUnknown, "a faulty network"))
    }
}

impl Transport for Wire {
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Reply>> {
        Box::pin(async move {
            self.pause().await?;
            let (status, body) = self.carry(&request)?;
            self.pause().await?;
            Ok(Reply {
                status,
                is_replay: false,
                body: body.to_string().into(),
            })
        })
    }
}

/// Returns the client with which a process calls one sentry.
pub fn client(
    world: &Arc<Mutex<World>>,
    from: usize,
    at: usize,
    life: &Arc<Mutex<usize>>,
) -> SentryClient {
    let wire = Wire {
        world: Arc::clone(world),
        at,
        from,
        life: Arc::clone(life),
    };
    SentryClient::over("http://127.0.0.1:1".parse().unwrap(), wire)
}
