//! What is noted of paid events, for the filters that look at earlier ones. All of it is kept as
//! windows, so it is charged, swept, stored and restored as they are.
//!
//! - An impression is a window in one of its visitor's [`SLOTS`]. A click takes another window,
//!   its claim, whose key comes from the impression's key and expiry.
//! - Until its request is recorded, an impression is only a reservation: a window beside the slot,
//!   which steers other impressions to other slots. No click looks at reservations, and the slot
//!   keeps the impression that it had.
//! - A count is two windows: its period, and one that outlasts the period by a millisecond for
//!   each event. Of two stored windows the later counts, which is then the higher count.

use std::iter;

use siphasher::sip::SipHasher13;

use crate::model::time::{MILLISECOND, UnixMs};
use crate::model::window::{Window, WindowKey};
use crate::store::ChannelNo;

/// The impressions that are remembered for one client and publisher. The next replaces the oldest.
const SLOTS: i64 = 32;

/// The impressions of one client, on one channel and publisher.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Trail(pub(super) WindowKey);

/// An impression that is to be remembered.
#[derive(Clone, Copy)]
pub struct Impression {
    pub trail: Trail,
    pub expires: UnixMs,
    /// Whether its request fails if it cannot be.
    pub enforced: bool,
}

/// Events that are to be counted.
#[derive(Clone, Copy)]
pub struct Increment {
    /// The channel, or the operator.
    pub owner: ChannelNo,
    /// The period, if none is running.
    pub period: Window,
    pub events: u32,
    pub limit: u32,
    /// Whether they are left out if they would pass the limit.
    pub enforced: bool,
}

/// Something that a request has noted.
#[derive(Clone, Copy, Debug)]
pub struct Note {
    pub owner: ChannelNo,
    /// The impression, or the count's period.
    pub window: Window,
    pub count: Option<Counted>,
}

/// What a request has done to a count.
#[derive(Clone, Copy, Debug)]
pub struct Counted {
    pub before: u32,
    pub after: u32,
    /// The edition of the count in Redis that holds the events, or `None` if they were counted only
    /// in this process. A count that has since been written from the ledger is of another edition,
    /// and does not hold them.
    pub edition: Option<u64>,
}

impl Trail {
    pub(super) fn slots(self) -> impl Iterator<Item = WindowKey> {
        (0..SLOTS).map(move |slot| child_key(self.0, slot))
    }
}

impl Increment {
    /// What these events do to a count.
    pub(super) fn applied_to(&self, before: u32, edition: Option<u64>) -> Counted {
        let mut after = before.saturating_add(self.events);
        if self.enforced && after > self.limit {
            after = before;
        }
        Counted {
            before,
            after,
            edition,
        }
    }

    /// How many of its events are past the limit, when it comes after this count.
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
    /// The windows that hold it once its request is recorded.
    pub fn windows(self) -> impl Iterator<Item = Window> {
        iter::once(self.window).chain(self.count_window())
    }

    /// The windows that hold it until its request is recorded.
    pub(super) fn pending_windows(self) -> impl Iterator<Item = Window> {
        let first = self.impression().map_or(self.window, reservation_of);
        iter::once(first).chain(self.count_window())
    }

    /// Whether it is the note of events that were left out of their count. Nothing holds it.
    pub(super) fn is_empty(self) -> bool {
        self.count.is_some_and(|counted| counted.events() == 0)
    }

    /// The impression's window, unless this is the note of a count.
    pub(super) fn impression(self) -> Option<Window> {
        self.count.is_none().then_some(self.window)
    }

    fn count_window(self) -> Option<Window> {
        Some(count_window(self.window, self.count?.after))
    }
}

/// The key of a slot's reservation. No claim has this key, since no expiry is negative.
pub(super) fn reservation_key(slot: WindowKey) -> WindowKey {
    child_key(slot, -1)
}

/// The window that keeps this impression's slot for it.
pub(super) fn reservation_of(impression: Window) -> Window {
    Window {
        key: reservation_key(impression.key),
        ..impression
    }
}

/// The window that a click takes, to use up this impression.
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

/// The count that is told by the expiries of its two windows.
pub(super) fn count_between(period: UnixMs, count: Option<UnixMs>) -> u32 {
    let millis = period.until(count.unwrap_or(period)).as_millis();
    millis.try_into().unwrap_or(u32::MAX)
}

/// A key in the same group, for each number.
fn child_key(parent: WindowKey, number: i64) -> WindowKey {
    let hash = SipHasher13::new_with_keys(parent.0, 0).hash(&number.to_le_bytes());
    WindowKey::new(parent.group(), hash)
}
