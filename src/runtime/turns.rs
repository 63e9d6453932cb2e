//! A queue for each caller, which keeps one caller from filling a queue that all share.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::room::Full;

/// The most requests in one queue. This is enough for a worker that asks about all its channels at once.
const MAX_WAITING: usize = 4_096;

type Lines<K> = Arc<Mutex<HashMap<K, Line>>>;

/// A queue for each key that has work.
pub struct Turns<K>(Lines<K>);

struct Line {
    permits: Arc<Semaphore>,
    length: usize,
}

/// A position in a queue, and then the permission to work. Dropping it releases both.
pub struct Place<K: Eq + Hash> {
    lines: Lines<K>,
    key: K,
    permit: Option<OwnedSemaphorePermit>,
}

impl<K> Default for Turns<K> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<K: Copy + Eq + Hash> Turns<K> {
    /// Waits in the key's own queue until fewer than `at_once` others of it are at work. The wait is safe to cancel.
    pub async fn take(&self, key: K, at_once: usize) -> Result<Place<K>, Full> {
        let (mut place, permits) = self.join(key, at_once)?;
        // The semaphore is never closed, so this is always a permit.
        place.permit = permits.acquire_owned().await.ok();
        Ok(place)
    }

    fn join(&self, key: K, at_once: usize) -> Result<(Place<K>, Arc<Semaphore>), Full> {
        let mut lines = self.0.lock();
        let line = lines.entry(key).or_insert_with(|| Line {
            permits: Arc::new(Semaphore::new(at_once)),
            length: 0,
        });
        if line.length >= MAX_WAITING {
            return Err(Full("waiting requests"));
        }
        line.length += 1;
        let place = Place {
            lines: Arc::clone(&self.0),
            key,
            permit: None,
        };
        Ok((place, Arc::clone(&line.permits)))
    }
}

impl<K: Eq + Hash> Drop for Place<K> {
    fn drop(&mut self) {
        let mut lines = self.lines.lock();
        if let Some(line) = lines.get_mut(&self.key) {
            line.length -= 1;
            if line.length == 0 {
                lines.remove(&self.key);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn a_queue_has_a_limit_and_leaves_nothing_behind() {
        let turns = Turns::default();
        let waiting: Vec<_> = (0..MAX_WAITING)
            .map(|_| turns.join("one", 1).unwrap())
            .collect();
        assert!(turns.take("one", 1).now_or_never().unwrap().is_err());
        assert!(turns.take("other", 1).now_or_never().unwrap().is_ok());
        drop(waiting);
        assert!(turns.0.lock().is_empty());
    }
}
