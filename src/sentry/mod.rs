//! The sentry: the parts put together. [`Sentry::submit`] is the way of an event.

mod analytics;
pub mod dashboard;
mod effects;
mod explain;
mod filters;
mod list;
mod live_channel;
mod messages;
mod open;
mod outcomes;
mod peers;
mod pull;
mod register;
mod sharing;
mod submit;
mod summary;
#[cfg(test)]
mod tests;
mod upkeep;

use std::sync::Arc;

use dashmap::DashMap;
use ed25519_dalek::VerifyingKey;
use parking_lot::{Mutex, RwLock};
use quick_cache::sync::Cache;

pub use self::analytics::Audience;
pub use self::explain::Explanation;
use self::filters::FilterSlot;
pub use self::list::{CHANNELS_PER_PAGE, ChannelPage};
pub use self::live_channel::LiveChannel;
pub use self::messages::LastApproved;

use self::outcomes::OutcomeCounts;
use self::peers::{Known, SpendReaders};
pub use self::pull::Page;
pub use self::submit::{LARGE_BODY_BYTES, SMALL_BODY_BYTES, Submission};
pub use self::summary::{Details, Overview};
use crate::admission::captcha::Captcha;
use crate::admission::geo::Geo;
use crate::admission::shared_windows::SharedWindows;
use crate::admission::wanted::WindowKeys;
use crate::admission::windows::Windows;
use crate::admission::work::Challenges;
use crate::auth::Authenticator;
use crate::config::Config;
use crate::ethereum::node::Node;
use crate::http::error::ApiError;
use crate::http::request_ceiling::Ceiling;
use crate::ledger::Ledger;
use crate::model::channel::ChannelId;
use crate::model::identity::{Identity, Spelled};
use crate::model::time::UnixMs;
use crate::model::window::WindowKey;
use crate::runtime::clock::Clock;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::metrics::Metrics;

pub struct Sentry {
    pub config: Config,
    pub clock: Clock,
    pub identity: Spelled,
    pub public_key: VerifyingKey,
    pub ceiling: Ceiling,
    authenticator: Authenticator,
    node: Option<Node>,
    channels: DashMap<ChannelId, Arc<LiveChannel>, foldhash::fast::RandomState>,
    windows: Windows,
    window_keys: WindowKeys,
    shared_windows: Option<SharedWindows>,
    /// Windows that Redis said were in use: their expiry, and when it said so.
    foreign_windows: Cache<WindowKey, (UnixMs, UnixMs)>,
    known: tokio::sync::Mutex<Known>,
    spend_readers: Mutex<SpendReaders>,
    challenges: Challenges,
    captcha: Option<Captcha>,
    pub geo: Geo,
    operator_filters: RwLock<FilterSlot>,
    outcomes: OutcomeCounts,
    pub metrics: Arc<Metrics>,
    ledger: Arc<Ledger>,
    pub heavy_work: HeavyWork,
}

impl Sentry {
    pub async fn uid_of(&self, token: &str) -> Result<Identity, ApiError> {
        self.authenticator
            .uid_of(token, self.clock.now())
            .await
            .map_err(ApiError::from)
    }

    pub fn is_admin(&self, uid: Identity) -> bool {
        self.config.is_admin(uid, &self.public_key)
    }

    /// Whether this uid may see all of a channel's figures.
    fn oversees(&self, live: &LiveChannel, uid: Identity) -> bool {
        uid == live.channel.creator.identity
            || live.role_of(Some(uid)).is_some()
            || self.is_admin(uid)
    }

    pub fn render_metrics(&self) -> String {
        self.metrics
            .backlog_bytes
            .set(self.ledger.backlog_bytes() as i64);
        self.metrics.windows.set(self.windows.count() as i64);
        self.metrics.ready.set(self.is_ready().into());
        self.metrics.render()
    }

    pub fn is_ready(&self) -> bool {
        self.ledger.is_ready()
    }

    pub fn channel(&self, id: &str) -> Result<Arc<LiveChannel>, ApiError> {
        self.channels
            .get(id)
            .map(|live| Arc::clone(&live))
            .ok_or(ApiError::NoChannel)
    }
}

/// Runs to the end even if the client hangs up, so that the store and memory change together.
async fn detached<T: Send + 'static>(
    work: impl Future<Output = Result<T, ApiError>> + Send + 'static,
) -> Result<T, ApiError> {
    crate::runtime::panic::detached(work).await?
}
