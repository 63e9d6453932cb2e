//! Seeded simulations of one channel's life, with two workers for each validator.

mod network;
mod people;
mod sentry;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use futures_util::future::join_all;
use parking_lot::Mutex;
use serde_json::json;

use self::network::World;
use self::people::{Worker, counts, follow_the_manual};
use self::sentry::{Events, Sentry};
use super::channel_of;
use crate::campaign::compare::Extent;
use crate::ledger::balances::{after_fees, pay};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::tally::Tally;
use crate::model::time::HOUR;
use crate::testing::numbered;

const ROUNDS: usize = 24;
const QUIET_TICKS: usize = 6;
const MAX_REMEDIES: usize = 12;

struct Play {
    seed: u64,
    channel: Arc<Channel>,
    world: Arc<Mutex<World>>,
    workers: [Worker; 4],
}

impl Play {
    fn new(seed: u64) -> Self {
        let deposit = ["499", "1009", "100003"][seed as usize % 3];
        let terms =
            json!({"id": "a", "deposit": deposit, "validators": [{"fee": "37"}, {"fee": "11"}]});
        let channel = Arc::new(channel_of(&terms));
        Self {
            seed,
            world: Arc::new(Mutex::new(World::new(&channel, seed))),
            workers: [0, 1, 0, 1].map(|role| Worker::start(&channel, role)),
            channel,
        }
    }

    /// Returns a random request of impressions and clicks for several publishers. One request in 25 closes the channel.
    fn request(&mut self) -> Events {
        let world = &mut *self.world.lock();
        let mut events = Events {
            closes: world.one_in(25),
            ..Events::default()
        };
        for _ in 0..world.random.usize(usize::from(!events.closes)..6) {
            let event_type = world.random.choice(["IMPRESSION", "CLICK"]).unwrap();
            events.add(
                event_type,
                numbered(world.random.usize(1..6)),
                world.random.u64(1..9),
            );
        }
        events
    }

    /// Sends a request to one sentry, which may seal at once. Returns whether it is acknowledged.
    fn send(&mut self, at: usize, events: &Events) -> bool {
        let world = &mut *self.world.lock();
        let now = world.next_instant();
        let is_acknowledged = world.sentries[at].submit(&self.channel, events, now);
        if world.one_in(3) {
            world.sentries[at].seal(now);
        }
        is_acknowledged
    }

    /// Takes sentries down or brings them back at random, delivers some delayed requests, and ticks every worker.
    async fn stir(&mut self) {
        self.disturb_network();
        self.tick().await;
    }

    fn disturb_network(&self) {
        let world = &mut *self.world.lock();
        world.is_down = [world.one_in(6), world.one_in(6)];
        while !world.late.is_empty() && world.random.bool() {
            let (at, from, request) = world
                .late
                .swap_remove(world.random.usize(..world.late.len()));
            let _ = world.answer(at, from, &request);
        }
    }

    async fn tick(&mut self) {
        join_all(
            self.workers
                .iter_mut()
                .map(|worker| worker.tick(&self.world)),
        )
        .await;
    }

    /// In half of the runs, moves the clock past the channel's expiry before any worker has seen its last events.
    fn maybe_expire(&mut self) {
        let world = &mut *self.world.lock();
        if world.random.bool() {
            world.now = self.channel.valid_until + HOUR;
            world.seen.insert("expiry");
        }
    }

    /// Ends the faults, and lets the workers finish.
    async fn calm(&mut self) {
        self.world.lock().has_faults = false;
        for _ in 0..QUIET_TICKS {
            self.tick().await;
        }
    }

    /// Puts a backup in a sentry's place. Its workers may or may not be restarted.
    fn restore(&mut self, at: usize, backup: Sentry) {
        let world = &mut *self.world.lock();
        world.sentries[at] = backup;
        world.late.retain(|(to, ..)| *to != at);
        world.seen.insert("a restore");
        for worker in self.workers.iter_mut().filter(|worker| worker.role == at) {
            if world.random.bool() {
                *worker = Worker::start(&self.channel, at);
            }
        }
    }

    fn back_up(&mut self, at: usize) -> Sentry {
        let world = &mut *self.world.lock();
        let now = world.next_instant();
        world.sentries[at].seal(now);
        world.sentries[at].clone()
    }

    /// Checks that a rejection for low health stands only if publishers would lose more than a fifth of the deposit.
    async fn check_rejection(&self) {
        let [leader, follower] = counts(&self.world, Extent::Books).await;
        let is_behind = leader.is_behind([&leader, &follower], &self.channel);
        if follower.rejection.as_deref() != Some("TooLowHealth")
            || is_behind
            || leader.books.is_empty()
        {
            return;
        }
        let lack = follower.books.excess_over(&leader.books);
        let lost: Amount = (1..6).filter_map(|number| lack.of(numbered(number))).sum();
        assert!(&lost * 5 > self.channel.deposit, "seed {}", self.seed);
    }

    /// Applies the manual's remedies until none is left, and checks that both sentries then have an approved state for
    /// the leader's books. Returns those books.
    async fn settle_by_the_manual(&mut self) -> Balances {
        let seed = self.seed;
        for remedies in 0.. {
            assert!(
                remedies < MAX_REMEDIES,
                "seed {seed}: the manual does not end"
            );
            self.calm().await;
            self.check_rejection().await;
            if !follow_the_manual(&self.world).await {
                break;
            }
        }
        let [leader, _] = counts(&self.world, Extent::Books).await;
        let expected = after_fees(&leader.books, &self.channel);
        let world = &mut *self.world.lock();
        assert!(expected.covers(&world.highest), "seed {seed}");
        for sentry in &world.sentries {
            assert_eq!(sentry.approved, expected, "seed {seed}");
        }
        leader.books
    }
}

/// Returns the seeds to run: `usual` of them, or as many as `SIMULATION_SEEDS` asks for in a longer search.
fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("SIMULATION_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[track_caller]
fn assert_saw(seen: &BTreeSet<&str>, names: &[&str]) {
    for name in names {
        assert!(seen.contains(name), "no play had {name}");
    }
}

#[tokio::test]
async fn validators_that_get_the_same_requests_sign_the_same_balances() {
    let mut seen = BTreeSet::new();
    for seed in seeds(36) {
        let mut play = Play::new(seed);
        let channel = Arc::clone(&play.channel);
        // These are the balances that an AdEx worker would compute if each request were sealed by itself.
        let mut expected = Balances::default();
        for round in 0..ROUNDS {
            if round > 0 {
                play.stir().await;
            }
            for _ in 0..2 {
                let events = play.request();
                // A sentry accepts the close of a spent channel only until both validators have reported it exhausted.
                // The two sentries may hear that at different times, so such a request is not sent.
                if events.closes && *expected.total() == channel.deposit {
                    continue;
                }
                let is_acknowledged = play.send(0, &events);
                assert_eq!(play.send(1, &events), is_acknowledged);
                if !is_acknowledged {
                    continue;
                }
                let mut alone = Tally::default();
                for payout in &events.payouts {
                    alone.add(payout.event_type, payout.publisher, &payout.sum);
                }
                if alone.spend() > channel.deposit.saturating_sub(expected.total()) {
                    seen.insert("a request that crosses the deposit");
                }
                for (_, earner, sum) in alone.rows() {
                    pay(&mut expected, &channel, earner, &sum.paid);
                }
                if events.closes {
                    pay(
                        &mut expected,
                        &channel,
                        channel.creator.identity,
                        &channel.deposit,
                    );
                    seen.insert("a close");
                }
            }
        }
        play.maybe_expire();
        play.calm().await;

        for count in counts(&play.world, Extent::Books).await {
            assert_eq!(count.books, expected, "seed {seed}");
            assert_eq!(
                count.approved,
                after_fees(&expected, &channel),
                "seed {seed}"
            );
            assert_eq!(count.rejection, None, "seed {seed}");
        }
        let world = &mut *play.world.lock();
        assert!(!world.seen.contains("a lower proposal"), "seed {seed}");
        // A worker has to repeat a message only after a rejection, which happens here when the follower's books are
        // ahead of the proposed state.
        assert!(
            world.seen.contains("a rejection") || !world.seen.contains("a copy"),
            "seed {seed}"
        );
        seen.append(&mut world.seen);
    }
    assert_saw(
        &seen,
        &["lost", "delayed", "repeated", "unanswered", "killed"],
    );
    assert_saw(
        &seen,
        &["a request that crosses the deposit", "a close", "expiry"],
    );
}

#[tokio::test]
async fn from_any_state_the_manual_ends_in_a_signed_one_and_pays_nothing_twice() {
    let mut seen = BTreeSet::new();
    for seed in seeds(120) {
        let mut play = Play::new(seed);
        // Only one sentry is ever restored, because overlapping restores of both can lose an approval for good.
        let restored = seed as usize % 2;
        let mut backup = play.back_up(restored);
        let mut offered = Balances::default();
        let mut deaf = None;
        for _ in 0..ROUNDS {
            play.stir().await;
            if play.world.lock().one_in(4) {
                deaf = play
                    .world
                    .lock()
                    .random
                    .choice([None, Some(0), Some(1)])
                    .unwrap();
            }
            let choice = play.world.lock().random.usize(..24);
            match choice {
                0 | 1 => backup = play.back_up(restored),
                2 | 3 => play.restore(restored, backup.clone()),
                4 => {
                    play.settle_by_the_manual().await;
                    play.world.lock().has_faults = true;
                }
                _ => {}
            }
            let events = play.request();
            for at in (0..2).filter(|at| Some(*at) != deaf) {
                play.send(at, &events);
            }
            for payout in &events.payouts {
                offered.add(payout.publisher, &payout.sum.paid);
            }
        }
        play.maybe_expire();
        // This backup has every event, and lacks only the last messages, so nothing will wake a worker.
        backup = play.back_up(restored);
        play.settle_by_the_manual().await;
        play.restore(restored, backup);
        let books = play.settle_by_the_manual().await;
        for (publisher, amount) in offered.iter() {
            assert!(
                books.of(publisher).is_none_or(|paid| paid <= amount),
                "seed {seed}"
            );
        }
        seen.append(&mut play.world.lock().seen);
    }
    assert_saw(
        &seen,
        &[
            "a restore",
            "a rejection",
            "expiry",
            "a catch-up",
            "a mended gap",
        ],
    );
    assert_saw(&seen, &["a repeated close", "an accepted state"]);
}
