//! Calling a sentry or a market.

mod connection;
mod error;
mod http;
mod log;
mod messages;
mod sentry;
mod transport;

pub(crate) use self::connection::Credential;
pub use self::error::{Error, ErrorKind};
pub(crate) use self::error::{Result, unless_absent};
pub(crate) use self::http::{Dialer, Http};
pub(crate) use self::log::each_row;
pub use self::log::{Aggregate, LogReader, PublicKey};
pub(crate) use self::messages::{ChannelClient, LatestMessages, MessageHead, root_of};
pub use self::sentry::SentryClient;
pub(crate) use self::transport::{Reply, Request, Transport};
