//! Per-party queues, which keep one party from filling a queue that all parties share.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::room::Full;
use crate::model::party::Party;

/// The most requests in one party's queue. This is enough for a worker that asks about all its channels
/// at once.
const MAX_WAITING: usize = 4_096;

/// A queue for each party that has work. The operator never waits. Clones share the queues.
#[derive(Clone)]
pub struct Turns {
    lines: Arc<Mutex<HashMap<Party, Line>>>,
    /// The number of turns that one party may hold at once.
    width: usize,
}

struct Line {
    permits: Arc<Semaphore>,
    length: usize,
}

/// A party's position in its queue, and then its permission to work. Dropping it releases both.
pub struct Turn {
    turns: Turns,
    party: Party,
    permit: Option<OwnedSemaphorePermit>,
}

impl Turns {
    pub fn new(width: usize) -> Self {
        Self {
            lines: Arc::default(),
            width,
        }
    }

    /// Waits in the party's own queue until one of its turns is free. The wait is safe to cancel.
    pub async fn take(&self, party: Party) -> Result<Turn, Full> {
        let (mut turn, permits) = self.join(party)?;
        if party != Party::Operator {
            // The semaphore is never closed, so this is always a permit.
            turn.permit = permits.acquire_owned().await.ok();
        }
        Ok(turn)
    }

    fn join(&self, party: Party) -> Result<(Turn, Arc<Semaphore>), Full> {
        let mut lines = self.lines.lock();
        let line = lines.entry(party).or_insert_with(|| Line {
            permits: Arc::new(Semaphore::new(self.width)),
            length: 0,
        });
        if line.length >= MAX_WAITING && party != Party::Operator {
            return Err(Full("waiting requests"));
        }
        line.length += 1;
        let turn = Turn {
            turns: self.clone(),
            party,
            permit: None,
        };
        Ok((turn, Arc::clone(&line.permits)))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut lines = self.turns.lines.lock();
        if let Some(line) = lines.get_mut(&self.party) {
            line.length -= 1;
            if line.length == 0 {
                lines.remove(&self.party);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;
    use crate::testing::numbered;

    #[test]
    fn a_party_waits_only_for_itself_and_leaves_nothing_behind() {
        let turns = Turns::new(1);
        let try_take = |party| turns.take(party).now_or_never();
        let [one, other] = [1, 2].map(|number| Party::Member(numbered(number)));
        let held = [one, other, Party::Operator, Party::Operator].map(try_take);
        assert!(held.iter().all(Option::is_some));
        assert!(try_take(one).is_none());
        drop(held);
        assert!(try_take(one).is_some());
        assert!(turns.lines.lock().is_empty());
    }

    #[test]
    fn a_line_has_a_limit() {
        let turns = Turns::new(1);
        let party = Party::Member(numbered(1));
        let _waiting: Vec<_> = (0..MAX_WAITING)
            .map(|_| turns.join(party).unwrap())
            .collect();
        assert!(turns.take(party).now_or_never().unwrap().is_err());
    }
}
