//! Deciding whether events may be recorded, from the channel's validity period, its submission rules, filters, proofs
//! and rate limits.

pub mod captcha;
pub mod filters;
pub mod gate;
pub mod geo;
pub mod limiter;
mod rejection;
pub mod rules;
pub mod stamp;
pub mod ticket;
pub mod work;

pub use self::rejection::Rejection;
