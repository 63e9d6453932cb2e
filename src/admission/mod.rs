//! Whether a request may be recorded: the channel's state, its submission rules, filters, proofs and limits.

pub mod captcha;

pub mod filters;
pub mod gate;
pub mod geo;
mod rejection;
pub mod rules;
pub mod shared_windows;
pub mod wanted;
pub mod windows;
pub mod work;

pub use self::rejection::Rejection;
