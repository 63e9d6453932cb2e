//! The channels that the sentry serves.

mod earners;
mod funds;
mod live;
mod pace;
mod places;
mod requirements;

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use bytes::Bytes;
use dashmap::{DashMap, Entry};
use tokio::time::Instant;

pub use self::earners::Payee;
pub use self::funds::{ChannelFunds, FundsChange, Snapshot, SpendVersion, Targeting};
pub use self::live::{ChannelSettings, LiveChannel};
pub use self::pace::Stopwatch;
pub use self::places::take_places;
pub use self::requirements::Requirements;
use crate::accounts::check_for_approval;
use crate::auth::Members;
use crate::http::error::ApiError;
use crate::http::frontend::Frontend;
use crate::ledger::log::SpendReader;
use crate::ledger::{Ledger, LedgerError, budget};
use crate::model::account::Hold;
use crate::model::caught_up::CaughtUp;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::reply::ChannelPage;
use crate::model::shape::{ShapeError, body_text};
use crate::model::time::UnixMs;
use crate::runtime::clock::Clock;
use crate::runtime::panic::detached;
use crate::runtime::room::Usage;
use crate::runtime::scheduler::Scheduler;
use crate::runtime::set_aside::SetAside;
use crate::store::{
    ChannelNo, ChannelRow, EarnersNo, StoreError, Stored, StoredChannel, TombstoneNo, Tx,
};

/// The length of a page of `/channel/list`.
pub const CHANNELS_PER_PAGE: usize = 512;

/// The in-memory registry of all channels, which also registers new ones.
pub struct Channels {
    live: DashMap<ChannelId, Arc<LiveChannel>, foldhash::fast::RandomState>,
    loaded: tokio::sync::Mutex<LoadProgress>,
    settings: ChannelSettings,
    requirements: Requirements,
    ledger: Arc<Ledger>,
    scheduler: Arc<Scheduler>,
    set_aside: SetAside,
    members: Members,
    clock: Clock,
}

/// How far the store's list of channels has been read.
struct LoadProgress {
    through: Cursor,
    /// Every channel that was registered before this instant is in memory.
    as_of: Instant,
}

#[derive(Clone, Copy)]
struct Cursor {
    channel: ChannelNo,
    tombstone: TombstoneNo,
    earners: EarnersNo,
}

impl Channels {
    /// Loads every channel of the store.
    pub fn load(
        tx: &mut Tx<'_>,
        settings: ChannelSettings,
        requirements: Requirements,
        ledger: Arc<Ledger>,
        frontend: &Frontend,
    ) -> Stored<Self> {
        let start = Cursor {
            channel: ChannelNo::OPERATOR,
            tombstone: TombstoneNo::default(),
            earners: EarnersNo::default(),
        };
        let loaded = LoadProgress {
            through: start,
            as_of: Instant::now(),
        };
        let mut channels = Self {
            live: DashMap::default(),
            loaded: loaded.into(),
            settings,
            requirements,
            ledger,
            scheduler: Arc::clone(&frontend.scheduler),
            set_aside: frontend.metrics.set_aside.clone(),
            members: frontend.members.clone(),
            clock: frontend.clock.clone(),
        };
        channels.loaded.get_mut().through = channels.follow(tx, start)?;
        Ok(channels)
    }

    /// The channel with this id, if it is in memory.
    pub fn get(&self, id: &str) -> Option<Arc<LiveChannel>> {
        self.live.get(id).map(|channel| Arc::clone(&channel))
    }

    /// Finds a channel by id. On a miss it rereads the store, in case another process has just registered the channel.
    pub async fn find(self: &Arc<Self>, id: &str) -> Result<Arc<LiveChannel>, ApiError> {
        if let Some(channel) = self.get(id) {
            return Ok(channel);
        }
        self.refresh().await?;
        self.get(id).ok_or(ApiError::NoChannel)
    }

    /// Returns the channels in memory that satisfy `test`, in no particular order.
    pub fn matching(&self, test: impl Fn(&LiveChannel) -> bool) -> Vec<Arc<LiveChannel>> {
        let passing = self.live.iter().filter(|channel| test(channel));
        passing.map(|channel| Arc::clone(&channel)).collect()
    }

    /// Returns the numbers of the channels that may still pay for an event.
    pub fn paying(&self) -> HashSet<ChannelNo> {
        let now = self.clock.now();
        let paying = self.matching(|channel| !channel.is_over(now));
        paying.iter().map(|channel| channel.no).collect()
    }

    /// Returns the usage of `limits.max_earners` by the channel that has the most earners.
    pub fn earners_usage(&self) -> Usage {
        let counts = self.matching(|_| true).into_iter().filter_map(|channel| {
            let count = channel.lock().earners.as_ref()?.count();
            Some((count, channel.terms.id.clone()))
        });
        let largest = counts.max().map(|(count, id)| (id.to_string(), count));
        Usage {
            setting: "limits.max_earners",
            capacity: self.settings.max_earners,
            used: largest.as_ref().map_or(0, |(_, count)| *count),
            largest,
        }
    }

    /// Returns one page of the channels that are valid after `valid_after`, optionally only those of one validator.
    pub async fn list(
        self: &Arc<Self>,
        validator: Option<Identity>,
        valid_after: UnixMs,
        page: usize,
    ) -> Result<ChannelPage<Arc<LiveChannel>>, LedgerError> {
        let skip = page.saturating_mul(CHANNELS_PER_PAGE);
        let read = move |tx: &mut Tx<'_>| {
            tx.valid_channels(validator, valid_after, skip, CHANNELS_PER_PAGE)
        };
        let (ids, count) = self.ledger.look_up(read).await?;
        self.refresh().await?;
        Ok(page_of(
            ids.iter().filter_map(|id| self.get(id.as_str())),
            page,
            count,
        ))
    }

    /// Works like [`Self::list`], for the channels of one creator.
    pub async fn list_own(
        self: &Arc<Self>,
        creator: Identity,
        validator: Option<Identity>,
        valid_after: UnixMs,
        page: usize,
    ) -> Result<ChannelPage<Arc<LiveChannel>>, LedgerError> {
        self.refresh().await?;
        let mut own = self.matching(|channel| {
            channel.terms.creator.identity == creator
                && channel.terms.valid_until > valid_after
                && (validator.is_none() || channel.role_of(validator).is_some())
        });
        own.sort_unstable_by_key(|channel| channel.no);
        let shown = own
            .iter()
            .skip(page.saturating_mul(CHANNELS_PER_PAGE))
            .take(CHANNELS_PER_PAGE);
        Ok(page_of(shown.cloned(), page, own.len()))
    }

    /// Checks the channel in `body`, and returns its warnings. It registers nothing.
    pub async fn validate(
        self: &Arc<Self>,
        body: Bytes,
        uid: Option<Identity>,
    ) -> Result<Vec<String>, ApiError> {
        let channels = Arc::clone(self);
        let check = move || {
            let channel = Channel::parse_new(body_text(&body)?)?;
            let now = channels.clock.now();
            channels.requirements.check(&channel, uid, now)?;
            channels.check_for_approval(&channel, uid, now)?;
            channels.check_renewal(&channel)?;
            Ok(channels.requirements.warnings(&channel, now))
        };
        self.scheduler.compute(check).await?
    }

    /// Checks and registers the channel in `body`, and returns its warnings.
    pub async fn register(
        self: &Arc<Self>,
        body: Bytes,
        uid: Option<Identity>,
    ) -> Result<Vec<String>, ApiError> {
        let channels = Arc::clone(self);
        let now = self.clock.now();
        let parse = move || {
            let channel = channels.requirements.parse_permitted(&body, uid, now)?;
            channels.check_for_approval(&channel, uid, now)?;
            channels.check_renewal(&channel)?;
            Ok::<_, ApiError>((channels.requirements.warnings(&channel, now), channel))
        };
        let (warnings, channel) = self.scheduler.compute(parse).await??;
        if self.live.contains_key(&channel.id) {
            return Err(ApiError::ChannelExists);
        }
        self.requirements.check_deposit(&channel).await?;

        let id = channel.id.clone();
        // The task is detached so that the store and memory change together, even if the client hangs up.
        detached(Arc::clone(self).add(channel, uid)).await??;
        for warning in &warnings {
            // The warning is quoted and escaped, because it contains text that the creator wrote.
            tracing::warn!("channel {id}: {warning:?}");
        }
        Ok(warnings)
    }

    /// Raises a channel's spend to the worker's figure, so that payouts lost by restoring a backup still count against
    /// the deposit.
    pub async fn restore_lost_spend(
        &self,
        channel: Arc<LiveChannel>,
        books: CaughtUp,
    ) -> Result<(), ApiError> {
        self.ledger.catch_up().await?;
        let live = Arc::clone(&channel);
        let raise = move |tx: &mut Tx<'_>| budget::restore_lost_spend(tx, &live.terms, &books);
        let spend = self.ledger.write(raise).await?;
        channel
            .lock()
            .merge_stored_spend(&spend.ok_or(ApiError::NoChannel)?);
        Ok(())
    }

    /// Applies the registrations and prunings that other processes have made. Concurrent callers share one query, so a
    /// flood of unknown ids causes only one query at a time.
    pub async fn refresh(self: &Arc<Self>) -> Result<(), LedgerError> {
        let asked = Instant::now();
        let mut loaded = self.loaded.lock().await;
        if loaded.as_of > asked {
            return Ok(());
        }
        let channels = Arc::clone(self);
        let after = loaded.through;
        let as_of = Instant::now();
        let through = self
            .ledger
            .look_up(move |tx| channels.follow(tx, after))
            .await?;
        *loaded = LoadProgress { through, as_of };
        Ok(())
    }

    /// Checks that a channel which renews another is that one's first successor, and has the same creator.
    fn check_renewal(&self, channel: &Channel) -> Result<(), ApiError> {
        if channel.spec.renews.is_none() {
            return Ok(());
        }
        let Some(first) = self.predecessor_of(channel) else {
            return Err(ShapeError::new(
                "spec.renews",
                "must be the id of a channel that the same creator has on this sentry",
            )
            .into());
        };
        match first.successor.get() {
            Some(successor) if *successor != channel.id => Err(already_renewed(successor)),
            _ => Ok(()),
        }
    }

    /// Returns the channel that renews this one. It is always the later of the two, so a line of them has an end.
    pub fn successor_of(&self, channel: &LiveChannel) -> Option<Arc<LiveChannel>> {
        self.get(channel.successor.get()?.as_str())
            .filter(|successor| successor.no > channel.no)
    }

    fn predecessor_of(&self, channel: &Channel) -> Option<Arc<LiveChannel>> {
        let first = self.get(channel.spec.renews.as_ref()?.as_str())?;
        (first.terms.creator.identity == channel.creator.identity).then_some(first)
    }

    /// Runs the further checks of a closed network on a channel that will await approval.
    fn check_for_approval(
        &self,
        channel: &Channel,
        uid: Option<Identity>,
        now: UnixMs,
    ) -> Result<(), ApiError> {
        let Some((directory, uid)) = self.requirements.directory.as_ref().zip(uid) else {
            return Ok(());
        };
        if directory.trusts(uid) {
            return Ok(());
        }
        let own = self
            .matching(|other| other.terms.creator.identity == uid && other.terms.valid_until > now);
        let waiting = own
            .iter()
            .filter(|other| match directory.hold_on(&other.terms) {
                Some(Hold::AwaitingApproval) => true,
                // The successor of a held campaign is held without the operator having seen it.
                Some(Hold::ByOperator) => other.terms.spec.renews.is_some(),
                _ => false,
            });
        Ok(check_for_approval(channel, waiting.count())?)
    }

    async fn add(self: Arc<Self>, channel: Channel, uid: Option<Identity>) -> Result<(), ApiError> {
        let directory = self.requirements.directory.clone();
        let first = self.predecessor_of(&channel).map(|first| first.no);
        let add = move |tx: &mut Tx<'_>| {
            if let Some(first) = first
                && let Some(successor) = tx.successor_of(first)?
                && successor != channel.id.as_str()
            {
                return Ok(Err(already_renewed(successor)));
            }
            let Some(spend) = tx.add_channel(&channel)? else {
                return Ok(Err(ApiError::ChannelExists));
            };
            if let Some(first) = first {
                tx.add_renewal(first, &channel.id)?;
            }
            if let (Some(directory), Some(uid)) = (directory, uid) {
                directory.decide_on_new(tx, uid, &channel)?;
            }
            Ok(Ok((spend, channel)))
        };
        let (spend, channel) = self.ledger.write(add).await??;
        let stored = StoredChannel {
            spend,
            channel,
            updated_rules: None,
            rules_revision: 0,
            exhausted: [false; 2],
            caps_earners: true,
        };
        self.insert(LiveChannel::new(stored, &self.settings));
        if let Some(directory) = &self.requirements.directory {
            directory.refresh().await?;
        }
        Ok(())
    }

    /// Applies the channels, tombstones and earners that were stored after `cursor`, and returns the new cursor.
    fn follow(&self, tx: &mut Tx<'_>, mut cursor: Cursor) -> Stored<Cursor> {
        cursor.channel = self.load_after(tx, cursor.channel)?;
        for (no, id) in tx.tombstones_after(cursor.tombstone)? {
            self.live.remove(id.as_str());
            self.set_aside.remove("channel", id);
            cursor.tombstone = no;
        }
        cursor.earners =
            tx.each_earners_after(cursor.earners, |id, keys| match (self.get(id), keys) {
                (Some(channel), Ok(keys)) => channel.lock().add_earners(&keys),
                (Some(_), Err(cause)) => self.set_aside.add("earners", id, cause),
                (None, _) => {}
            })?;
        Ok(cursor)
    }

    /// Loads the channels whose numbers are above `after`, and returns the last number. A damaged channel is set aside:
    /// it is reported and not served.
    fn load_after(&self, tx: &mut Tx<'_>, after: ChannelNo) -> Stored<ChannelNo> {
        let mut last = after;
        for ChannelRow { no, id, content } in tx.channels_after(after)? {
            last = no;
            if self.get(&id).is_some_and(|known| known.no == no) {
                continue;
            }
            match content.and_then(|stored| self.load_one(tx, stored)) {
                Ok(channel) => self.insert(channel),
                Err(StoreError::Damaged(cause)) => self.set_aside.add("channel", id, cause),
                Err(other) => return Err(other),
            }
        }
        Ok(last)
    }

    fn load_one(&self, tx: &mut Tx<'_>, stored: StoredChannel) -> Stored<LiveChannel> {
        let channel = LiveChannel::new(stored, &self.settings);
        if channel.tracks_earnings && channel.terms.valid_until >= self.clock.now() {
            let spend = SpendReader::default().read(tx, channel.no)?;
            channel.lock().merge_stored_earnings(spend);
        }
        if channel.is_over(self.clock.now()) {
            channel.lock().earners = None;
        }
        if !channel.is_long_expired(self.clock.now()) {
            channel.filters.load(tx, &self.set_aside)?;
        }
        Ok(channel)
    }

    /// Adds a channel to memory. One that is already there is kept, because it may have requests in flight; it is
    /// replaced only by a later registration of the same id.
    fn insert(&self, channel: LiveChannel) {
        let terms = &channel.terms;
        if let Some(first) = self.predecessor_of(terms) {
            first.successor.get_or_init(|| terms.id.clone());
        }
        let validators = terms.spec.validators.iter().map(|one| one.id.identity);
        self.members
            .extend(validators.chain([terms.creator.identity]));
        match self.live.entry(channel.terms.id.clone()) {
            Entry::Occupied(known) if known.get().no >= channel.no => {}
            entry => {
                entry.insert(Arc::new(channel));
            }
        }
    }
}

fn already_renewed(successor: impl Display) -> ApiError {
    ApiError::Conflict(format!(
        "the campaign is renewed already, by {successor}: renew that one"
    ))
}

/// Returns a page of a list that has `count` channels in all.
fn page_of(
    channels: impl Iterator<Item = Arc<LiveChannel>>,
    page: usize,
    count: usize,
) -> ChannelPage<Arc<LiveChannel>> {
    let total = count.div_ceil(CHANNELS_PER_PAGE);
    ChannelPage {
        channels: channels.collect(),
        page,
        total,
        total_pages: total,
    }
}
