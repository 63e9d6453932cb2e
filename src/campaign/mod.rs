//! A channel in its creator's terms. Nothing here does I/O.

pub mod controls;
pub mod draft;
pub mod level;
pub mod mistakes;
pub mod rule_mistakes;
pub mod words;
