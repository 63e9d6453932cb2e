//! A client for a sentry, whether that is Tollgate's or AdEx's.
//!
//! With a [`SentryClient`], a program can submit events, read and verify a channel's log, and read its earnings. Its
//! calls need a Tokio runtime. Each has two minutes, and a reply may have up to 256 MiB.
//!
//! # Submitting events
//!
//! A channel's two validators must count alike, so send each batch to both. Give it an idempotency key: Tollgate then
//! records the batch once, however often it is sent within 24 hours.
//!
//! ```no_run
//! use tollgate::client::{ErrorKind, Event, SentryClient};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let channel = "sample".parse()?;
//! let publisher = "0x4444444444444444444444444444444444444444".parse()?;
//! let events = [
//!     Event::new("IMPRESSION", publisher).with_referrer("https://news.example/"),
//!     Event::new("CLICK", publisher).with_ad_unit("banner"),
//! ];
//! for (url, token) in [("http://127.0.0.1:8005", "LEADER_TOKEN"), ("http://127.0.0.1:8006", "FOLLOWER_TOKEN")] {
//!     let sentry = SentryClient::new(url)?.with_token(token).with_retries(8);
//!     match sentry.submit(&channel, &events, Some("2026-12-18-batch-1")).await {
//!         Ok(receipt) => println!("{url} skipped {:?}", receipt.skipped),
//!         Err(error) if error.reason() == Some("channel_exhausted") => println!("{url} has no budget left"),
//!         Err(error) if error.kind() == ErrorKind::OutcomeUnknown => println!("{url} may have recorded the batch"),
//!         Err(error) => println!("{url} recorded nothing: {error}"),
//!     }
//! }
//! # Ok(())
//! # }
//! ```
//!
//! # Reading and verifying a log
//!
//! ```no_run
//! use tollgate::client::SentryClient;
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let sentry = SentryClient::new("http://127.0.0.1:8005")?.with_token("CREATOR_TOKEN");
//! let channel = "sample".parse()?;
//! let key = sentry.public_key().await?.ok_or("no key: the URL is wrong, or is an AdEx sentry's")?;
//! let mut log = sentry.log(&channel).verified_by(key);
//! while let Some(page) = log.next_page().await? {
//!     for aggregate in page {
//!         for row in aggregate.rows()? {
//!             println!("{} earned {} for {} of {}", row.earner, row.paid, row.count, row.event_type);
//!         }
//!     }
//! }
//! # Ok(())
//! # }
//! ```
//!
//! # Reading analytics
//!
//! Amounts are in the asset's smallest unit. An asset has 18 decimals, unless `ASSET_DECIMALS` of `GET /cfg` lists it.
//!
//! ```no_run
//! use std::time::{Duration, SystemTime};
//!
//! use tollgate::client::{GroupBy, SentryClient};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let sentry = SentryClient::new("http://127.0.0.1:8005")?.with_token("CREATOR_TOKEN");
//! let now = SystemTime::now();
//! let last_day = now - Duration::from_secs(86_400)..now;
//! for row in sentry.earnings(&"sample".parse()?, GroupBy::Country, last_day).await? {
//!     println!("{}: {} clicks, {} DAI", row.name, row.clicks, row.earned.in_units(18));
//! }
//! # Ok(())
//! # }
//! ```

// What is public here is promised to later releases. The rest serves the commands, the worker and the market.
#![warn(missing_docs)]

mod accounts;
mod connection;
mod error;
mod events;
mod figures;
mod heartbeats;
mod http;
pub(crate) mod links;
mod log;
mod market;
mod messages;
mod plans;
mod sentries;
mod sentry;
mod settings;
mod statements;
mod transport;

pub(crate) use self::connection::{Connection, Credential, Retries};
pub use self::error::{Error, ErrorKind};
pub(crate) use self::error::{Result, unless_absent};
pub use self::events::{Event, Receipt};
pub use self::figures::GroupBy;
pub(crate) use self::heartbeats::PostedHeartbeats;
pub(crate) use self::http::{Dialer, Http, TIMEOUT};
pub(crate) use self::log::each_row;
pub use self::log::{Aggregate, LogReader, LogRow, PublicKey};
pub(crate) use self::market::{Item, MarketClient, SiteCheck};
pub(crate) use self::messages::{ChannelClient, LatestMessages, MessageHead, root_of};
pub(crate) use self::sentries::{Outcome, Sentries};
pub use self::sentry::SentryClient;
pub(crate) use self::transport::{Reply, Request, Transport};
pub use crate::model::amount::{Amount, BadAmount};
pub use crate::model::channel::{BadChannelId, ChannelId};
pub use crate::model::event::{SkipReason, Skipped};
pub use crate::model::identity::{BadIdentity, Identity};
pub use crate::model::reply::EarningsRow;
