//! Polling the validators. Each validator's list and each campaign has its own task, so that none waits for another.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use serde_json::value::RawValue;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until};

use super::board::Board;
use super::campaign::Campaign;
use super::check::{Replies, judge};
use super::page::{ListedPage, usable};
use super::report::{ReportReader, read_proposal};
use super::terms::Terms;
use super::validators::{CallSize, ListSource, ValidatorCall, Validators, canonical};
use crate::client::Request;
use crate::market::error::MarketError;
use crate::market::records::{Record, Records};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::reply::ChannelReply;
use crate::model::spec::Role;
use crate::model::time::DAY;
use crate::runtime::clock::Clock;
use crate::runtime::panic::Panic;
use crate::runtime::scheduler::Scheduler;
use crate::runtime::supervisor::Supervisor;

const MAX_PAGES: usize = 1_000;
/// The shortest pause between two polls of the market's own sentry.
const OWN_PAUSE: Duration = Duration::from_secs(1);
/// After reading its own sentry's list, the market rests for this many times as long as that took.
const REST_PER_OWN_LIST: u32 = 30;
/// How long a campaign is kept after it has expired.
pub const KEEP_EXPIRED: Duration = DAY.saturating_mul(30);

/// Keeps the board in step with what validators say.
pub struct Watcher {
    pub board: Arc<Board>,
    pub validators: Arc<Validators>,
    pub records: Arc<Records>,
    pub scheduler: Arc<Scheduler>,
    pub clock: Clock,
    pub poll_interval: Duration,
    pub max_campaigns_per_validator: usize,
    pub verifies_signatures: bool,
    /// The core contract that channel ids are checked against, if there is one.
    pub core: Option<Identity>,
}

impl Watcher {
    pub fn start(self: &Arc<Self>, supervisor: &mut Supervisor) {
        for campaign in self.board.all() {
            let id = campaign.terms.channel.id.clone();
            let watch = Arc::clone(self).watch_campaign(id, Some(campaign));
            supervisor.spawn("the watch on a campaign", watch.map(Ok));
        }
        for source in &self.validators.sources {
            supervisor.spawn(
                "the watch on a validator",
                Arc::clone(self).watch_list(Arc::clone(source)),
            );
        }
    }

    /// Returns a campaign's terms. One that is too new for the board is looked for at each validator, so that its creator
    /// need not wait for a poll. A validator that has its share of campaigns is not asked, which bounds the plans too.
    pub async fn terms_of(&self, id: &str) -> Result<Arc<Terms>, MarketError> {
        const UNKNOWN: MarketError = MarketError::NotFound("campaign");
        if let Some(campaign) = self.board.get(id) {
            return Ok(Arc::clone(&campaign.terms));
        }
        let id: ChannelId = id.parse().map_err(|_| UNKNOWN)?;
        let sources = self.validators.sources.iter();
        let with_room = sources
            .filter(|source| self.board.count_from(source) < self.max_campaigns_per_validator);
        let ask = |source| Box::pin(self.ask_for_terms(source, &id));
        let mut answers = FuturesUnordered::from_iter(with_room.map(ask));
        while let Some(answer) = answers.next().await {
            match answer {
                Ok(terms) if terms.channel.id == id => {
                    let terms = Arc::new(terms);
                    self.inherit_plan(&terms).await?;
                    return Ok(terms);
                }
                _ => {}
            }
        }
        Err(UNKNOWN)
    }

    /// Gives a successor that is new to the market its predecessor's plan. A closed network's sentry has done so when it
    /// registered the channel, and no plan may come later without approval.
    async fn inherit_plan(&self, terms: &Arc<Terms>) -> Result<(), MarketError> {
        let channel = &terms.channel;
        if self.validators.own.is_some()
            || channel.spec.renews.is_none()
            || self.board.get(channel.id.as_str()).is_some()
        {
            return Ok(());
        }
        let terms = Arc::clone(terms);
        self.records
            .write(move |tx| tx.inherit_plan(&terms.channel))
            .await
    }

    async fn ask_for_terms(&self, source: &Arc<ListSource>, id: &ChannelId) -> Result<Terms> {
        let (body, core) = (source.get(Request::for_channel(id)).await?, self.core);
        let parse = move || {
            let reply: ChannelReply<&RawValue> = serde_json::from_slice(&body)?;
            Ok(usable(reply.channel, core)?)
        };
        self.scheduler.compute(parse).await?
    }

    /// Polls a validator's list for ever, and starts a task to watch each new campaign in it.
    async fn watch_list(self: Arc<Self>, source: Arc<ListSource>) -> Result<(), Panic> {
        let mut watches = JoinSet::new();
        loop {
            let began = Instant::now();
            let read = self.read_list(&source, &mut watches).await;
            source
                .health
                .note(&read.map_err(|error| format!("{error:#}")));
            while let Some(ended) = watches.try_join_next() {
                ended?;
            }
            let mut interval = self.poll_interval;
            if self.validators.own.is_some() {
                interval = interval.min(OWN_PAUSE.max(began.elapsed() * REST_PER_OWN_LIST));
            }
            sleep_until(began + interval).await;
        }
    }

    async fn read_list(
        self: &Arc<Self>,
        source: &ListSource,
        watches: &mut JoinSet<()>,
    ) -> Result<()> {
        let mut held = self.board.count_from(source);
        let mut seen = HashSet::new();
        let mut left_out = 0;
        for number in 0..MAX_PAGES {
            let body = source.list_page(number).await?;
            let core = self.core;
            let page = self
                .scheduler
                .compute(move || ListedPage::parse(&body, core))
                .await??;
            let seen_before = seen.len();
            for terms in page.channels {
                let id = terms.channel.id.clone();
                if held >= self.max_campaigns_per_validator && self.board.get(id.as_str()).is_none()
                {
                    left_out += 1;
                    continue;
                }
                if !seen.insert(id.clone()) {
                    continue;
                }
                let terms = Arc::new(terms);
                if let Err(error) = self.inherit_plan(&terms).await {
                    tracing::warn!("{id} is left out, since its plan cannot be copied: {error}");
                    continue;
                }
                let is_new = self
                    .board
                    .change(&id, |known| self.as_listed(known, terms, source));
                if is_new {
                    held += 1;
                    watches.spawn(Arc::clone(self).watch_campaign(id, None));
                }
            }
            // A page with no new channel ends the list, however many pages the validator says that it has.
            let has_nothing_new = seen.len() == seen_before && !page.has_unusable;
            if number + 1 >= page.total_pages || has_nothing_new {
                break;
            }
        }
        if left_out > 0 {
            tracing::warn!(
                left_out,
                "{} lists more than market.max_campaigns_per_validator",
                source.name
            );
        }
        Ok(())
    }

    /// Returns the campaign updated with the terms that `source` lists, or `None` if they change nothing.
    ///
    /// A channel's terms come from the first validator that listed it, until its leader lists the same channel or the
    /// first is removed from the settings. No other validator can therefore change its terms or its rules.
    fn as_listed(
        &self,
        known: Option<&Campaign>,
        terms: Arc<Terms>,
        source: &ListSource,
    ) -> Option<Campaign> {
        let name = source.name.clone();
        let Some(known) = known else {
            return Some(Campaign {
                terms,
                source: name,
                first_seen: self.clock.now(),
                state: None,
                check: None,
            });
        };
        let has_news = if known.source == name {
            !known.terms.is_same_text(&terms)
        } else {
            let leader = canonical(&known.terms.channel.spec.validator(Role::Leader).url);
            let source_is_gone = self.validators.source(&known.source).is_none();
            source_is_gone || (leader == name && known.terms.is_same_channel(&terms))
        };
        has_news.then(|| Campaign {
            terms,
            source: name,
            ..known.clone()
        })
    }

    /// Polls a campaign until it has expired, and removes it `KEEP_EXPIRED` later. `stored` is the version of the
    /// campaign that is in the store, if any.
    async fn watch_campaign(self: Arc<Self>, id: ChannelId, mut stored: Option<Arc<Campaign>>) {
        let mut retry_after = OWN_PAUSE;
        while let Some(campaign) = self.board.get(id.as_str()) {
            let began = Instant::now();
            let terms = Arc::clone(&campaign.terms);
            let end = campaign.terms.channel.valid_until;
            if self.clock.now() > end.max(campaign.first_seen) + KEEP_EXPIRED {
                if self.forget(&id).await.is_ok() {
                    return;
                }
            } else {
                if campaign.check.as_ref().is_none_or(|check| check.at <= end) {
                    self.poll(campaign).await;
                }
                self.save_if_changed(&id, &mut stored).await;
            }
            if self.validators.own.is_some() {
                self.wait_for_news(&terms, began, retry_after).await;
                retry_after = self.poll_interval.min(retry_after + retry_after / 2);
            } else {
                sleep_until(began + self.poll_interval).await;
            }
        }
    }

    /// Waits until a campaign of the market's own sentry is to be polled again. That is early if its listing has
    /// changed, as when it runs out, or if it has a fault, as before its first heartbeat.
    async fn wait_for_news(&self, polled: &Arc<Terms>, began: Instant, retry_after: Duration) {
        while began.elapsed() < self.poll_interval {
            sleep(OWN_PAUSE.min(self.poll_interval)).await;
            let Some(campaign) = self.board.get(polled.channel.id.as_str()) else {
                return;
            };
            let has_fault = campaign
                .check
                .as_ref()
                .is_some_and(|check| check.fault.is_some());
            if !Arc::ptr_eq(&campaign.terms, polled) || has_fault && began.elapsed() >= retry_after
            {
                return;
            }
        }
    }

    /// Removes a campaign from the store and the board. If the store fails, the campaign stays on the board, so that
    /// the removal is tried again.
    async fn forget(&self, id: &ChannelId) -> Result<(), MarketError> {
        let key = id.to_string();
        self.records
            .write(move |tx| tx.remove_market_record(Campaign::KIND, &key))
            .await?;
        self.board.remove(id);
        Ok(())
    }

    /// Saves the campaign if it differs from `stored`. A failed save leaves `stored` as it was, so the save is tried
    /// again after the next poll.
    async fn save_if_changed(&self, id: &ChannelId, stored: &mut Option<Arc<Campaign>>) {
        let Some(current) = self.board.get(id.as_str()) else {
            return;
        };
        if stored
            .as_ref()
            .is_some_and(|stored| stored.is_stored_alike(&current))
        {
            return;
        }
        let record = Arc::clone(&current);
        let key = id.to_string();
        let saved = self.records.write(move |tx| record.save(tx, &key)).await;
        if saved.is_ok() {
            *stored = Some(current);
        }
    }

    async fn poll(&self, campaign: Arc<Campaign>) {
        let replies = self.ask_sentries(&campaign).await;
        let id = &campaign.terms.channel.id;
        let (check, state) = judge(replies, campaign.state.as_ref(), self.clock.now());
        self.board.change(id, |known| {
            Some(Campaign {
                check: Some(check),
                state,
                ..known?.clone()
            })
        });
    }

    async fn ask_sentries(&self, campaign: &Arc<Campaign>) -> Replies {
        let channel = &campaign.terms.channel;
        let verifies_signatures = self.verifies_signatures;
        let ask_for_report = |role: Role| {
            let asked = Arc::clone(campaign);
            let read = move |body: &[u8]| {
                let reader = ReportReader {
                    channel: &asked.terms.channel,
                    known: asked.state.as_deref(),
                    verifies_signatures,
                };
                reader.read(body)
            };
            let request = Request::for_approval_and_heartbeats(channel);
            self.ask(campaign, role, request, read)
        };
        let latest = Request::for_latest_state(channel);
        let (proposal, leader, follower) = tokio::join!(
            self.ask(campaign, Role::Leader, latest, read_proposal),
            ask_for_report(Role::Leader),
            ask_for_report(Role::Follower)
        );
        Replies {
            reports: [leader, follower],
            proposal,
        }
    }

    /// Sends a request to the sentry of one of the campaign's validators, and parses the answer with `read`. Returns
    /// `None` if there is no usable answer.
    async fn ask<T: Send + 'static>(
        &self,
        campaign: &Campaign,
        role: Role,
        request: Request,
        read: impl FnOnce(&[u8]) -> Option<T> + Send + 'static,
    ) -> Option<T> {
        let channel = &campaign.terms.channel;
        let question = ValidatorCall {
            listed_by: &campaign.source,
            validator: &channel.spec.validator(role).url,
            request,
            expected: CallSize::for_earners(campaign.balances().earners()),
        };
        let digest = |body: Vec<u8>| self.scheduler.compute(move || read(&body));
        match self.validators.get(&question, digest).await {
            // A panic on one validator's answer must not stop the market for all the others.
            Ok(digested) => digested.ok()?,
            Err(error) => {
                tracing::debug!("{role:?} of {}: {error:#}", channel.id);
                None
            }
        }
    }
}
