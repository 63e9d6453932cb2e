//! The HTTP server. It does not depend on any one service: each service gives it a table of routes.
//!
//! A request passes through `server`, `connection`, `layers` and `table`, in that order.

mod activity;
mod body;
mod budget;
mod call;
mod ceiling;
pub mod client_address;
mod common;
mod connection;
mod cors;
mod door;
pub mod error;
pub mod forwarded;
pub mod frontend;
mod layers;
mod listeners;
mod openapi;
pub mod path;
mod proxy_watch;
mod query;
mod reload;
pub mod reply;
mod server;
mod small_server;
mod table;
pub mod visitor;

pub use self::call::{Call, WithoutTurn};
pub use self::common::Service;
pub use self::door::Callers;
pub use self::layers::Routes;
pub use self::listeners::Listeners;
pub use self::openapi::{About, Doc};
pub use self::query::Query;
pub use self::reply::{Answer, Json, Reply, Success};
pub use self::small_server::{SmallServer, serve_metrics};
pub use self::table::{Mounted, RouteTable, Router};
