//! Plain values and their parsing. Nothing here does I/O.

pub mod aggregate;
pub mod amount;
pub mod asset;
pub mod balances;
pub mod batch;
pub mod channel;
pub mod earner;
pub mod event;
pub mod event_type;
pub mod health;
pub mod hints;
pub mod identity;
pub mod json;
pub mod mark;
pub mod message;
pub mod network_name;
pub mod party;
pub mod payout;
pub mod proof;
pub mod receipt;
pub mod signals;
pub mod upload;
pub mod vocabulary;

pub mod rule;
pub mod schema;
pub mod shape;
pub mod spec;
pub mod spend;
pub mod tags;
pub mod tally;
pub mod time;
pub mod url;
pub mod user_agent;
pub mod visitor;
pub mod window;
