//! The callers of the simulated sentries: workers, and people who follow the manual.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::network::{CREATOR, World, client};
use super::sentry::Events;
use crate::campaign::compare::{Comparison, Extent, Remedy, ValidatorView};
use crate::client::SentryClient;
use crate::config::Thresholds;
use crate::ethereum::signature::EthereumKey;
use crate::model::channel::Channel;
use crate::model::spec::Role;
use crate::worker::listing;
use crate::worker::validator::{Signing, StepMode, Validator};

/// A running worker. Like the real one, it sleeps until its channel's mark changes. Unlike the real one, it never wakes
/// for a periodic review.
pub struct Worker {
    validator: Validator,
    pub role: usize,
    /// The channel's mark before the worker's last step, if that step left nothing to do.
    done_at: Option<String>,
}

impl Worker {
    pub fn start(channel: &Arc<Channel>, role: usize) -> Self {
        let signing = Signing {
            key: EthereumKey::from_secret(&[[0x11, 0x22][role]; 32])
                .unwrap()
                .into(),
            thresholds: Thresholds::default(),
            rejections: Default::default(),
        };
        Self {
            validator: Validator::new(Arc::clone(channel), signing.into()),
            role,
            done_at: None,
        }
    }

    pub async fn tick(&mut self, world: &Arc<Mutex<World>>) {
        let (life, now, mode) = {
            let world = &mut *world.lock();
            let is_killed = world.has_faults && world.one_in(4);
            let life = if is_killed {
                world.random.usize(1..30)
            } else {
                usize::MAX
            };
            let is_resting = world.has_faults && world.one_in(4);
            let mode = if is_resting {
                StepMode::Resting
            } else {
                StepMode::AtOnce
            };
            (Arc::new(Mutex::new(life)), world.now, mode)
        };
        let [own, peer] = wires(world, self.role, &life);
        if let Ok(Some(mut marks)) = own.marks(listing::oldest_expiry(now)).await
            && let Some(listed) = marks.channels.pop()
            && self.done_at.as_ref() != Some(&listed.mark)
        {
            let stepped = self.validator.step(&own, Some(&peer), None, mode).await;
            let is_done = stepped.is_ok()
                && mode == StepMode::AtOnce
                && !self.validator.progress.is_undelivered;
            self.done_at = is_done.then_some(listed.mark);
        }
        if *life.lock() == 0 {
            let world = &mut *world.lock();
            world.seen.insert("killed");
            *self = Self::start(&world.channel, self.role);
        }
    }
}

/// Returns a validator's two clients: one for its own sentry, and one for the other validator's.
fn wires(world: &Arc<Mutex<World>>, from: usize, life: &Arc<Mutex<usize>>) -> [SentryClient; 2] {
    [from, 1 - from].map(|at| client(world, from, at, life))
}

/// Returns the leader's view and the follower's, as `tollgate channel compare` reads them.
pub async fn counts(world: &Arc<Mutex<World>>, extent: Extent) -> [ValidatorView; 2] {
    let channel = Arc::clone(&world.lock().channel);
    let life = &Arc::new(Mutex::new(usize::MAX));
    let read = async |role: Role| {
        let sentry = client(world, CREATOR, role as usize, life);
        ValidatorView::read(&sentry, &channel, role, extent)
            .await
            .unwrap()
    };
    [read(Role::Leader).await, read(Role::Follower).await]
}

/// Compares the validators, and applies the first remedy that can be applied. Returns whether there was one.
pub async fn follow_the_manual(world: &Arc<Mutex<World>>) -> bool {
    let channel = Arc::clone(&world.lock().channel);
    let earlier = &counts(world, Extent::Books).await;
    let later = &counts(world, Extent::WholeLog).await;
    let now = world.lock().next_instant();
    let [leaders, followers] = world.lock().sentries.each_ref().map(|sentry| Channel {
        exhausted: sentry.exhausted,
        ..Channel::parse_stored(&channel.stored_text().unwrap()).unwrap()
    });
    let comparison = Comparison {
        channels: [&leaders, &followers],
        earlier,
        later,
        pause: Duration::ZERO,
        now,
    };
    let send = |role: Role, events: &Events| {
        world.lock().sentries[role as usize].submit(&channel, events, now)
    };
    for remedy in comparison.remedies() {
        let done = match remedy {
            Remedy::CatchUp(role) => {
                catch_up(world, role as usize).await;
                "a catch-up"
            }
            Remedy::Mend(role, gap) => {
                let mut events = Events::default();
                for missed in &gap.events {
                    events.add(&missed.event_type, missed.publisher, missed.count);
                }
                if gap.events.is_empty() {
                    continue;
                }
                assert!(
                    send(role, &events),
                    "the events that mend a gap were refused"
                );
                "a mended gap"
            }
            Remedy::Close(role) => {
                assert!(
                    send(
                        role,
                        &Events {
                            closes: true,
                            ..Events::default()
                        }
                    ),
                    "the close was refused"
                );
                "a repeated close"
            }
            Remedy::Wait(_) => panic!("these sentries show all their events"),
            Remedy::Accept => {
                accept(world).await;
                "an accepted state"
            }
        };
        world.lock().seen.insert(done);
        return true;
    }
    false
}

/// Does what `tollgate worker --catch-up` does, beside any running workers.
async fn catch_up(world: &Arc<Mutex<World>>, role: usize) {
    let mut validator = Worker::start(&world.lock().channel, role).validator;
    let life = Arc::new(Mutex::new(usize::MAX));
    let [own, peer] = wires(world, role, &life);
    validator.catch_up(&own, Some(&peer), None).await.unwrap();
    validator
        .step(&own, Some(&peer), None, StepMode::AtOnce)
        .await
        .unwrap();
}

/// Does what `tollgate worker --accept` does for the follower, beside any running workers.
async fn accept(world: &Arc<Mutex<World>>) {
    let mut validator = Worker::start(&world.lock().channel, 1).validator;
    let life = Arc::new(Mutex::new(usize::MAX));
    let [own, peer] = wires(world, 1, &life);
    let review = validator.review(&own, Some(&peer), None).await.unwrap();
    validator.accept(&own, review.unwrap()).await.unwrap();
    validator
        .step(&own, Some(&peer), None, StepMode::AtOnce)
        .await
        .unwrap();
}
