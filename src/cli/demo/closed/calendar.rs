//! The days of the history, the moments at which each has traffic, and a clock that can be set to them.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use jiff::tz::TimeZone;

use crate::model::time::{DAY, HOUR, UnixMs};
use crate::runtime::clock::Clock;

/// The number of whole days in the history. Today's hours come after them.
pub const DAYS: u32 = 35;
/// The traffic of each day from Monday on, against an average day's.
const WEEK: [f64; 7] = [1.1, 1.2, 1.15, 1.1, 1.0, 0.7, 0.75];
/// The traffic of each hour from midnight on, against the others'.
const HOURS: [u32; 24] = [
    4, 3, 3, 2, 2, 3, 4, 6, 7, 8, 8, 9, 10, 11, 12, 12, 11, 10, 10, 9, 9, 8, 6, 5,
];

/// A moment at which the traffic of a whole day or of an hour is sent.
#[derive(Clone, Copy)]
pub struct Step {
    pub at: UnixMs,
    /// The step's traffic, against an average day's.
    pub traffic: f64,
}

/// A clock that stands still until it is set.
pub struct SteppedClock(Arc<AtomicI64>);

/// Returns the steps of the day that begins at `midnight`, up to `now`. Yesterday and today have one for each hour.
pub fn steps_of(midnight: UnixMs, now: UnixMs) -> Vec<Step> {
    let weekday = TimeZone::UTC.to_datetime(midnight.timestamp()).weekday();
    let of_day = WEEK[usize::from(weekday.to_monday_zero_offset().unsigned_abs())];
    if midnight + 2 * DAY <= now {
        let at = midnight + DAY / 2;
        return vec![Step {
            at,
            traffic: of_day,
        }];
    }
    let all_hours = f64::from(HOURS.iter().sum::<u32>());
    let mut steps = Vec::new();
    for (hour, of_hour) in (0..).zip(HOURS) {
        let at = midnight + HOUR * hour;
        if at < now {
            let traffic = of_day * f64::from(of_hour) / all_hours;
            steps.push(Step { at, traffic });
        }
    }
    steps
}

impl SteppedClock {
    pub fn new(time: UnixMs) -> Self {
        Self(Arc::new(time.0.into()))
    }

    pub fn set(&self, time: UnixMs) {
        self.0.store(time.0, SeqCst);
    }

    /// Returns the clock as a service reads it.
    pub fn clock(&self) -> Clock {
        let time = Arc::clone(&self.0);
        Clock::new(move || UnixMs(time.load(SeqCst)))
    }
}
