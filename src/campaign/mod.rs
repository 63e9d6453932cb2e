//! A channel in its creator's terms. Nothing here prints, and only `compare` calls a sentry.

pub mod compare;
pub mod controls;
pub mod draft;
pub mod level;
pub mod mistakes;
pub mod rule_mistakes;
pub mod state;
pub mod words;
