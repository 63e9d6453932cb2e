//! Remembering impressions and frequency counts in this process's in-memory windows.

use super::local::LocalWindows;
use super::notes::{
    Impression, Increment, Note, count_between, count_key, count_window, reservation_key,
    reservation_of,
};
use super::window_map::WindowMap;
use crate::admission::Rejection;
use crate::model::time::{MILLISECOND, UnixMs};
use crate::model::window::{Window, WindowKey};
use crate::runtime::room::Room;
use crate::store::ChannelNo;

impl LocalWindows {
    /// Reserves the first free slot of an impression's trail, or the slot of the oldest impression if none is free.
    pub(super) fn reserve_slot(
        &self,
        channel: ChannelNo,
        impression: Impression,
        now: UnixMs,
    ) -> Result<Note, Rejection> {
        self.with_map(channel, |map, room| {
            let mut oldest = Window {
                key: impression.trail.0,
                expires: UnixMs::MAX,
            };
            for key in impression.trail.slots() {
                let reserved = map.expiry(reservation_key(key), now);
                let expires = map.expiry(key, now).max(reserved).unwrap_or(UnixMs::MIN);
                if expires < oldest.expires {
                    oldest = Window { key, expires };
                }
                if expires <= now {
                    break;
                }
            }
            // The expiry must be later than that of the impression being replaced, because the key of a click's claim
            // is derived from the expiry and must differ.
            let window = Window {
                expires: impression.expires.max(oldest.expires + MILLISECOND),
                ..oldest
            };
            put(map, room, Note::of_impression(channel, window), now)
        })
    }

    /// Moves recorded impressions from their reservations to their slots, where clicks find them.
    pub(super) fn publish(&self, channel: ChannelNo, impressions: &[Window], now: UnixMs) {
        self.with_map(channel, |map, room| {
            for &impression in impressions {
                if map.remove(reservation_of(impression), now) {
                    room.give_back(1);
                }
                let present = map.expiry(impression.key, now);
                if present.is_none() {
                    room.force(1);
                }
                if present < Some(impression.expires) {
                    map.insert(impression, now);
                }
            }
        });
    }

    /// Adds events to a count, and starts its period if none is running. Events that an enforced limit keeps out of the
    /// count do not start a period.
    pub(super) fn increment(&self, increment: Increment, now: UnixMs) -> Result<Note, Rejection> {
        self.with_map(increment.owner, |map, room| {
            let mut window = increment.period;
            let mut before = 0;
            if let Some(expires) = map.expiry(window.key, now)
                && expires > now
            {
                window.expires = expires;
                before = count_between(expires, map.expiry(count_key(window.key), now));
            }
            put(map, room, increment.note(window, before, None), now)
        })
    }

    /// Copies a note that was made in Redis, so that it counts against this node's limit on windows and is still known
    /// if Redis goes down.
    pub(super) fn copy(&self, note: Note, now: UnixMs) -> Result<Note, Rejection> {
        self.with_map(note.owner, |map, room| put(map, room, note, now))
    }

    /// Undoes a note, unless its reservation or its count's period has since expired and been dropped or replaced.
    pub(super) fn undo(&self, note: Note, noted_at: UnixMs) {
        let Note { owner, window, .. } = note;
        let Some(counted) = note.count else {
            return self.give_back(owner, &[reservation_of(window)], noted_at);
        };
        self.with_map(owner, |map, room| {
            let present = map.expiry(count_key(window.key), noted_at);
            if present.is_none() || map.expiry(window.key, noted_at) != Some(window.expires) {
                return;
            }
            let left = count_between(window.expires, present).saturating_sub(counted.events());
            let count = count_window(window, left);
            map.insert(count, noted_at);
            // A period that has no events left is removed, so that the next period starts with a paid event.
            if left == 0 {
                map.remove(count, noted_at);
                map.remove(window, noted_at);
                room.give_back(2);
            }
        });
    }

    /// Returns the expiry of each of these windows, or `None` for one that is free.
    pub(super) fn expiries(
        &self,
        owner: ChannelNo,
        keys: &[WindowKey],
        now: UnixMs,
    ) -> Vec<Option<UnixMs>> {
        self.with_map(owner, |map, _| {
            let live = |key: &WindowKey| map.expiry(*key, now).filter(|expires| *expires > now);
            keys.iter().map(live).collect()
        })
    }
}

/// Inserts a note's windows, or fails if their owner has no room for the new ones.
fn put(map: &mut WindowMap, room: &Room, note: Note, now: UnixMs) -> Result<Note, Rejection> {
    if note.is_empty() {
        return Ok(note);
    }
    let new = note
        .pending_windows()
        .filter(|window| map.expiry(window.key, now).is_none())
        .count();
    if new > 0 && room.take(map.count(), new).is_err() {
        return Err(Rejection::WindowsFull);
    }
    for window in note.pending_windows() {
        map.insert(window, now);
    }
    Ok(note)
}
