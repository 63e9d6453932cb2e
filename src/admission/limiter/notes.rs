//! Notes: the impressions and counts that are remembered for the filters that look at earlier events. Notes are encoded
//! as windows, so they are limited, swept, stored and restored as all other windows are.
//!
//! - An impression is a window in one of its visitor's [`SLOTS`]. A click takes another window,
//!   its claim, whose key comes from the impression's key and expiry.
//! - Until its request is recorded, an impression is only a reservation: a window beside the slot,
//!   which steers other impressions to other slots. No click looks at reservations, and the slot
//!   keeps the impression that it had.
//! - A count is two windows: its period, and one that outlasts the period by a millisecond for
//!   each event. If two windows with one key are stored, the later expiry wins, which is the higher count.

use std::iter;

use siphasher::sip::SipHasher13;

use crate::model::time::{MILLISECOND, UnixMs};
use crate::model::window::{Window, WindowKey};
use crate::store::ChannelNo;

/// The number of impressions remembered for one client and publisher. A further one replaces the oldest.
const SLOTS: i64 = 32;

/// The key under which one client's recent impressions are remembered, for one channel and publisher.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Trail(pub(super) WindowKey);

/// An impression that is to be remembered.
#[derive(Clone, Copy)]
pub struct Impression {
    pub trail: Trail,
    pub expires: UnixMs,
    /// Whether the request fails if the impression cannot be remembered.
    pub enforced: bool,
}

/// A number of events to add to a frequency count.
#[derive(Clone, Copy)]
pub struct Increment {
    /// The channel that the count belongs to, or the operator for a count across all channels.
    pub owner: ChannelNo,
    /// The period to start if none is running.
    pub period: Window,
    pub events: u32,
    pub limit: u32,
    /// Whether the events are left out of the count if they would take it over the limit.
    pub enforced: bool,
}

/// A change that a request has made to the history of events: a reserved impression, or an addition to a count.
#[derive(Clone, Copy, Debug)]
pub struct Note {
    pub owner: ChannelNo,
    /// The impression's window, or the count's period.
    pub window: Window,
    pub count: Option<Counted>,
}

/// The values of a count before and after a request added to it.
#[derive(Clone, Copy, Debug)]
pub struct Counted {
    pub before: u32,
    pub after: u32,
    /// The edition of the count in Redis that includes the events, or `None` if they were counted only in this process.
    /// A count that has since been refilled from the ledger has a different edition, and does not include them.
    pub edition: Option<u64>,
}

impl Trail {
    pub(super) fn slots(self) -> impl Iterator<Item = WindowKey> {
        (0..SLOTS).map(move |slot| child_key(self.0, slot))
    }
}

impl Increment {
    /// Returns the note of adding these events to a count whose period is `window` and whose value is `before`.
    pub(super) fn note(&self, window: Window, before: u32, edition: Option<u64>) -> Note {
        let mut after = before.saturating_add(self.events);
        if self.enforced && after > self.limit {
            after = before;
        }
        Note {
            owner: self.owner,
            window,
            count: Some(Counted {
                before,
                after,
                edition,
            }),
        }
    }

    /// Returns how many of these events are over the limit, if the count's value is `before`.
    pub fn excess(&self, before: u32) -> u32 {
        self.events
            .saturating_sub(self.limit.saturating_sub(before))
    }
}

impl Counted {
    /// The number of events that the request added.
    pub(super) fn events(self) -> u32 {
        self.after - self.before
    }
}

impl Note {
    /// Returns the note that reserves this window for one of a channel's impressions.
    pub(super) fn of_impression(owner: ChannelNo, window: Window) -> Self {
        Self {
            owner,
            window,
            count: None,
        }
    }

    /// Returns the windows that represent the note once its request is recorded.
    pub fn windows(self) -> impl Iterator<Item = Window> {
        iter::once(self.window).chain(self.count_window())
    }

    /// Returns the windows that represent the note until its request is recorded.
    pub(super) fn pending_windows(self) -> impl Iterator<Item = Window> {
        let first = self.impression().map_or(self.window, reservation_of);
        iter::once(first).chain(self.count_window())
    }

    /// Returns whether the note added no events to its count. Such a note is never stored.
    pub(super) fn is_empty(self) -> bool {
        self.count.is_some_and(|counted| counted.events() == 0)
    }

    /// Returns the impression's window, or `None` if this note is about a count.
    pub(super) fn impression(self) -> Option<Window> {
        self.count.is_none().then_some(self.window)
    }

    fn count_window(self) -> Option<Window> {
        Some(count_window(self.window, self.count?.after))
    }
}

/// Returns the key of a slot's reservation. It cannot equal a claim's key, which is derived from an expiry, because no
/// expiry is negative.
pub(super) fn reservation_key(slot: WindowKey) -> WindowKey {
    child_key(slot, -1)
}

/// Returns the window that reserves this impression's slot.
pub(super) fn reservation_of(impression: Window) -> Window {
    Window {
        key: reservation_key(impression.key),
        ..impression
    }
}

/// Returns the window that a click takes to mark this impression as used.
pub(super) fn claim_of(impression: Window) -> Window {
    Window {
        key: child_key(impression.key, impression.expires.0),
        ..impression
    }
}

pub(super) fn count_key(period: WindowKey) -> WindowKey {
    child_key(period, 0)
}

pub(super) fn count_window(period: Window, count: u32) -> Window {
    Window {
        key: count_key(period.key),
        expires: period.expires + count * MILLISECOND,
    }
}

/// Decodes a count, which is the number of milliseconds between the expiries of its two windows.
pub(super) fn count_between(period: UnixMs, count: Option<UnixMs>) -> u32 {
    let millis = period.until(count.unwrap_or(period)).as_millis();
    millis.try_into().unwrap_or(u32::MAX)
}

/// Derives a key from a parent key and a number. The new key is in the parent's group.
fn child_key(parent: WindowKey, number: i64) -> WindowKey {
    let hash = SipHasher13::new_with_keys(parent.0, 0).hash(&number.to_le_bytes());
    WindowKey::new(parent.group(), hash)
}
