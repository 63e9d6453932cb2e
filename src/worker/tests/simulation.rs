//! Two workers for each validator, and two sentries in memory, with a network that does its worst.

use std::sync::Arc;

use anyhow::{Result, bail};
use futures_util::future::join_all;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::task::yield_now;

use super::{balances, channel_of};
use crate::config::Thresholds;
use crate::ethereum::signature::EthereumKey;
use crate::ethereum::state::SignedState;
use crate::ledger::balances::{after_fees, pay};
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::health::Permille;
use crate::model::time::{IsoTime, UnixMs};
use crate::testing::numbered;
use crate::worker::link::{Link, Refused, Request};
use crate::worker::validator::{Signing, Validator};

#[derive(Default)]
struct Sentry {
    is_down: bool,
    log: Vec<Value>,
    messages: Vec<(usize, Value)>,
    approved: Balances,
}

struct World {
    channel: Arc<Channel>,
    random: fastrand::Rng,
    has_faults: bool,
    sentries: [Sentry; 2],
    /// Posts that are still on their way: to which sentry, and from whom.
    late: Vec<(usize, usize, Request)>,
    /// The follower's latest approval, wherever it went.
    highest: Balances,
    faults: [usize; 5],
}

impl World {
    fn answer(&mut self, at: usize, from: usize, request: &Request) -> Result<Value> {
        let sentry = &mut self.sentries[at];
        if sentry.is_down {
            bail!("it is down");
        }
        let (body, follows) = match request {
            Request::Get { path, .. } => return Ok(sentry.get(&self.channel, path)),
            Request::Post { body, follows, .. } => (body, follows),
        };
        let message = serde_json::from_slice::<Value>(body)?["messages"][0].take();
        let latest = sentry
            .latest(from, message["type"].as_str().unwrap())
            .next();
        let root = latest.map_or("none", |latest| {
            latest["stateRoot"].as_str().unwrap_or_default()
        });
        if follows.as_ref().is_some_and(|follows| follows != root) {
            bail!(Refused {
                status: 412,
                message: String::new()
            });
        }
        assert_ne!(
            message["type"], "RejectState",
            "an honest state was rejected"
        );
        assert!(
            follows.is_none() || message["stateRoot"] != root,
            "a copy has piled up"
        );
        sentry.messages.push((from, message));
        self.check(at);
        Ok(json!({}))
    }

    fn check(&mut self, at: usize) {
        let sentry = &mut self.sentries[at];
        let (_, posted) = sentry.messages.last().unwrap();
        if posted["type"] == "NewState" && at == 0 {
            assert!(
                balances(&posted["balances"]).covers(&self.highest),
                "a lower state was signed"
            );
        }
        if posted["type"] != "ApproveState" {
            return;
        }
        let pair = sentry.last_approved();
        let [state, approval] =
            ["newState", "approveState"].map(|name| pair[name]["msg"].to_string());
        let approved = SignedState::verified(&self.channel, &state, &approval)
            .unwrap()
            .proposal
            .balances;
        assert!(
            approved.covers(&sentry.approved),
            "an approved balance fell"
        );
        assert!(*approved.total() <= self.channel.deposit);
        if at == 1 {
            self.highest = approved.clone();
        }
        sentry.approved = approved;
    }
}

impl Sentry {
    fn latest<'a>(&'a self, from: usize, types: &'a str) -> impl Iterator<Item = &'a Value> {
        let is_wanted = move |(sender, message): &&(usize, Value)| {
            *sender == from && types.split('+').any(|name| message["type"] == name)
        };
        self.messages
            .iter()
            .rev()
            .filter(is_wanted)
            .map(|(_, message)| message)
    }

    fn last_approved(&self) -> Value {
        let Some(approval) = self.latest(1, "ApproveState").next() else {
            return Value::Null;
        };
        let state = self
            .latest(0, "NewState")
            .find(|state| state["stateRoot"] == approval["stateRoot"]);
        json!({"newState": {"msg": state}, "approveState": {"msg": approval}})
    }

    fn get(&self, channel: &Channel, path: &str) -> Value {
        let (route, number) = path.split_once('=').unwrap_or((path, "0"));
        let number: usize = number.parse().unwrap();
        match route.split(['/', '?']).collect::<Vec<_>>()[3..] {
            ["last-approved"] => json!({"lastApproved": self.last_approved()}),
            // An aggregate's time is its number, and a page is short.
            ["events-aggregates", _] => {
                json!({"events": Vec::from_iter(self.log.iter().skip(number).take(3))})
            }
            ["validator-messages", from, types, _] => {
                let from = channel.spec.role_of(from.parse().unwrap()).unwrap() as usize;
                let found = self
                    .latest(from, types)
                    .take(number)
                    .map(|message| json!({"msg": message}));
                json!({"validatorMessages": Vec::from_iter(found)})
            }
            _ => panic!("{path}"),
        }
    }
}

struct Wire<'a> {
    world: &'a Mutex<World>,
    at: usize,
    from: usize,
    /// How many more calls begin or end before the worker is killed.
    life: &'a Mutex<usize>,
}

impl Wire<'_> {
    /// Lets the other workers run, and fails once this one is dead.
    async fn pause(&self) -> Result<()> {
        let turns = self.world.lock().random.usize(..4);
        for _ in 0..turns {
            yield_now().await;
        }
        let life = &mut *self.life.lock();
        *life = life.saturating_sub(1);
        if *life == 0 {
            bail!("it is killed");
        }
        Ok(())
    }
}

impl Link for Wire<'_> {
    async fn call(&self, request: Request) -> Result<Vec<u8>> {
        self.pause().await?;
        let answer = {
            let world = &mut *self.world.lock();
            let fault = if world.has_faults {
                world.random.usize(..40)
            } else {
                usize::MAX
            };
            if let Some(count) = world.faults[..4].get_mut(fault) {
                *count += 1;
            }
            // 0 is lost, 1 is delayed, 2 is repeated later, and 3 loses its answer.
            if fault == 1 || fault == 2 {
                world.late.push((self.at, self.from, request.clone()));
            }
            if fault <= 1 {
                bail!("no answer");
            }
            let answer = world.answer(self.at, self.from, &request)?;
            if fault == 3 {
                bail!("no answer");
            }
            answer
        };
        self.pause().await?;
        Ok(answer.to_string().into())
    }
}

fn worker(channel: &Arc<Channel>, role: usize) -> Validator {
    let key = EthereumKey::from_secret(&[[0x11, 0x22][role]; 32]).unwrap();
    let signing = Signing {
        key: key.into(),
        thresholds: Thresholds {
            unsignable: Permille(0),
            ..Thresholds::default()
        },
        rejections: Default::default(),
    };
    Validator::new(Arc::clone(channel), signing.into())
}

async fn step(world: &Mutex<World>, validator: &mut Validator, role: usize) {
    let (life, channel) = {
        let world = &mut *world.lock();
        let is_killed = world.has_faults && world.random.usize(..3) == 0;
        (
            if is_killed {
                world.random.usize(1..26)
            } else {
                usize::MAX
            },
            Arc::clone(&world.channel),
        )
    };
    let life = &Mutex::new(life);
    let [own, peer] = [role, 1 - role].map(|at| Wire {
        world,
        at,
        from: role,
        life,
    });
    let _ = validator.step(&own, Some(&peer), None).await;
    if *life.lock() == 0 {
        world.lock().faults[4] += 1;
        *validator = worker(&channel, role);
    }
}

/// Events reach both sentries, sentries go down or come back, and late posts arrive.
fn stir(world: &mut World, acknowledged: &mut Balances) {
    for _ in 0..world.random.usize(..3) {
        let earner = numbered(world.random.usize(1..6));
        let payout = world.random.u64(..40);
        pay(acknowledged, &world.channel, earner, &payout.into());
        for sentry in &mut world.sentries {
            let created = IsoTime(UnixMs(sentry.log.len() as i64 + 1));
            let events =
                json!({"CLICK": {"eventPayouts": {earner.to_string(): payout.to_string()}}});
            sentry
                .log
                .push(json!({"created": created, "events": events}));
        }
    }
    for at in 0..2 {
        world.sentries[at].is_down = world.random.usize(..6) == 0;
    }
    while !world.late.is_empty() && world.random.bool() {
        let (at, from, request) = world
            .late
            .swap_remove(world.random.usize(..world.late.len()));
        let _ = world.answer(at, from, &request);
    }
}

#[tokio::test]
async fn no_approved_balance_falls_and_every_event_is_approved_once_the_faults_stop() {
    for seed in 0..24 {
        // Half of the deposits run out.
        let deposit = if seed % 2 == 0 { "499" } else { "100003" };
        let channel = Arc::new(channel_of(
            &json!({"id": "a", "deposit": deposit, "validators": [{"fee": "37"}, {"fee": "11"}]}),
        ));
        let world = &Mutex::new(World {
            channel: Arc::clone(&channel),
            random: fastrand::Rng::with_seed(seed),
            has_faults: true,
            sentries: Default::default(),
            late: Vec::new(),
            highest: Balances::default(),
            faults: [0; 5],
        });
        let mut workers = [0, 1, 0, 1].map(|role| (worker(&channel, role), role));
        let mut acknowledged = Balances::default();
        for round in 0..44 {
            if round < 40 {
                stir(&mut world.lock(), &mut acknowledged);
            } else {
                let world = &mut *world.lock();
                world.has_faults = false;
                world
                    .sentries
                    .iter_mut()
                    .for_each(|sentry| sentry.is_down = false);
            }
            join_all(
                workers
                    .iter_mut()
                    .map(|(validator, role)| step(world, validator, *role)),
            )
            .await;
        }
        let world = world.lock();
        assert!(
            !world.faults.contains(&0),
            "seed {seed} missed a kind of fault"
        );
        for sentry in &world.sentries {
            assert_eq!(
                sentry.approved,
                after_fees(&acknowledged, &channel),
                "seed {seed}"
            );
        }
    }
}
