//! Every running campaign's schedule, in memory and in the store.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::interest::Interest;
use super::schedule::{Budget, Moment, Schedule};
use crate::market::error::MarketError;
use crate::market::records::{Record, Records};
use crate::model::channel::ChannelId;
use crate::model::progress::Progress;
use crate::runtime::set_aside::SetAside;
use crate::store::{Stored, Tx};

/// The schedules, by channel. Each node of a cluster works out its own from the same spend.
pub struct Schedules {
    entries: Mutex<HashMap<ChannelId, Entry>>,
    records: Arc<Records>,
}

struct Entry {
    pacing: Pacing,
    is_saved: bool,
}

/// A campaign's schedule, and how slots have taken to the campaign today.
#[derive(Clone)]
pub struct Pacing {
    pub schedule: Schedule,
    pub interest: Arc<Interest>,
}

impl Schedules {
    pub fn load(tx: &mut Tx<'_>, records: Arc<Records>, set_aside: &SetAside) -> Stored<Self> {
        let mut entries = HashMap::new();
        for (key, json) in tx.market_records_of(Schedule::KIND)? {
            match (key.parse(), Schedule::from_json(&json)) {
                (Ok(id), Ok(schedule)) => drop(entries.insert(id, Entry::new(schedule, true))),
                (_, Err(cause)) => set_aside.add(Schedule::KIND, key, cause),
                (Err(cause), _) => set_aside.add(Schedule::KIND, key, cause),
            }
        }
        Ok(Self {
            entries: entries.into(),
            records,
        })
    }

    /// Moves a campaign's schedule on, as [`Schedule::advance`] does, and returns it.
    pub(super) fn advance(
        &self,
        id: &ChannelId,
        budget: &Budget,
        progress: &Progress,
        could_run: bool,
        at: Moment,
    ) -> Pacing {
        let mut entries = self.entries.lock();
        let entry = entries
            .entry(id.clone())
            .or_insert_with(|| Entry::new(Schedule::new(budget, progress, at), false));
        if at.day > entry.pacing.schedule.day() {
            entry.pacing.interest = Arc::default();
        }
        if entry
            .pacing
            .schedule
            .advance(budget, progress, could_run, at)
        {
            entry.is_saved = false;
        }
        entry.pacing.clone()
    }

    /// Saves the changed schedules, and deletes those for which `is_kept` is false. After a failure, the next call saves
    /// them. A campaign with no plan has one too, since a cap that it is given later counts the whole day's spend.
    pub(super) async fn save(
        &self,
        is_kept: impl Fn(&ChannelId) -> bool,
    ) -> Result<(), MarketError> {
        let (mut changed, mut ended) = (Vec::new(), Vec::new());
        for (id, entry) in self.entries.lock().iter_mut() {
            if !is_kept(id) {
                ended.push(id.clone());
            } else if !entry.is_saved {
                entry.is_saved = true;
                changed.push((id.clone(), entry.pacing.schedule.clone()));
            }
        }
        if changed.is_empty() && ended.is_empty() {
            return Ok(());
        }
        let (to_save, to_remove) = (changed.clone(), ended.clone());
        let written = self.records.write(move |tx| {
            for (id, schedule) in &to_save {
                schedule.save(tx, id.as_str())?;
            }
            to_remove
                .iter()
                .try_for_each(|id| tx.remove_market_record(Schedule::KIND, id.as_str()))
        });
        let written = written.await;
        let mut entries = self.entries.lock();
        if written.is_ok() {
            ended.iter().for_each(|id| drop(entries.remove(id)));
        } else {
            for (id, _) in changed {
                entries.entry(id).and_modify(|entry| entry.is_saved = false);
            }
        }
        written
    }
}

impl Entry {
    fn new(schedule: Schedule, is_saved: bool) -> Self {
        Self {
            pacing: Pacing {
                schedule,
                interest: Arc::default(),
            },
            is_saved,
        }
    }
}

impl Record for Schedule {
    const KIND: &'static str = "schedule";
}
