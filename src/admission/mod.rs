//! Whether a request may be recorded: the channel's state, its submission rules, and the limits.

pub mod ceiling;
pub mod gate;
pub mod rules;
pub mod windows;
