//! Calling a sentry or a market.

mod connection;
mod error;
mod events;
mod figures;
mod http;
mod log;
mod market;
mod messages;
mod sentries;
mod sentry;
mod settings;
mod transport;

pub(crate) use self::connection::{Connection, Credential, Retries};
pub use self::error::{Error, ErrorKind};
pub(crate) use self::error::{Result, unless_absent};
pub use self::events::Receipt;
pub(crate) use self::http::{Dialer, Http, TIMEOUT};
pub(crate) use self::log::each_row;
pub use self::log::{Aggregate, LogReader, PublicKey};
pub(crate) use self::market::{Item, MarketClient};
pub(crate) use self::messages::{ChannelClient, LatestMessages, MessageHead, root_of};
pub(crate) use self::sentries::{Outcome, Sentries};
pub use self::sentry::SentryClient;
pub(crate) use self::transport::{Reply, Request, Transport};
