//! Polling: a task for each validator's list, and one for each campaign. None waits for another.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::value::RawValue;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};

use super::Campaign;
use super::check::{Checker, Replies};
use super::terms::Terms;
use super::validators::{Source, canonical};
use crate::ethereum::channel_id;
use crate::market::Market;
use crate::market::records::Record;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::spec::Role;
use crate::model::time::DAY;
use crate::store::Access;

const MAX_PAGES: u64 = 1_000;
const KEEP_EXPIRED: Duration = DAY.saturating_mul(30);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Page<'a> {
    #[serde(borrow)]
    channels: Vec<&'a RawValue>,
    total_pages: Option<u64>,
    total: Option<u64>,
}

impl Market {
    pub(in crate::market) fn watch_validators(self: &Arc<Self>, chores: &mut JoinSet<()>) {
        for campaign in self.board.all() {
            chores.spawn(
                Arc::clone(self).watch_campaign(campaign.terms.channel.id.clone(), Some(campaign)),
            );
        }
        for index in 0..self.validators.sources.len() {
            chores.spawn(Arc::clone(self).watch_list(index));
        }
    }

    async fn watch_list(self: Arc<Self>, index: usize) {
        let Some(source) = self.validators.sources.get(index) else {
            return;
        };
        let mut watchers = JoinSet::new();
        loop {
            let next = Instant::now() + self.config.market.poll_interval;
            source.health.note(
                &self
                    .read_list(source, &mut watchers)
                    .await
                    .map_err(|error| format!("{error:#}")),
            );
            while watchers.try_join_next().is_some() {}
            sleep_until(next).await;
        }
    }

    async fn read_list(
        self: &Arc<Self>,
        source: &Source,
        watchers: &mut JoinSet<()>,
    ) -> Result<()> {
        let limit = self.config.market.max_campaigns_per_validator;
        let core = self
            .config
            .ethereum
            .as_ref()
            .map(|chain| chain.core_address);
        let mut held = self
            .board
            .all()
            .iter()
            .filter(|campaign| campaign.source == source.name)
            .count();
        let mut seen = HashSet::new();
        let mut left_out = 0;
        for number in 0..MAX_PAGES {
            let body = source.list_page(number).await?;
            let (channels, pages) = self
                .heavy_work
                .run(move || parse_page(&body, core))
                .await??;
            let seen_before = seen.len();
            let has_flaws = channels.iter().any(Option::is_none);
            for terms in channels.into_iter().flatten() {
                let id = terms.channel.id.clone();
                if held >= limit && self.board.get(id.as_str()).is_none() {
                    left_out += 1;
                } else if seen.insert(id.clone())
                    && self
                        .board
                        .change(&id, |known| self.listed(known, terms, source))
                {
                    held += 1;
                    watchers.spawn(Arc::clone(self).watch_campaign(id, None));
                }
            }
            // A page with nothing new is the end, whatever number of pages is claimed.
            if number + 1 >= pages || seen.len() == seen_before && !has_flaws {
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

    /// The first validator to list a channel speaks for it, until its leader lists the same channel. So another
    /// validator can change neither its terms nor its rules.
    fn listed(&self, known: Option<&Campaign>, terms: Terms, source: &Source) -> Option<Campaign> {
        let terms = Arc::new(terms);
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
        let is_leader = || {
            canonical(&known.terms.channel.spec.validator(Role::Leader).url) == name
                && known.terms.is_same_channel(&terms)
        };
        let has_news = if known.source == name {
            !known.terms.is_same_text(&terms)
        } else {
            self.validators.source(&known.source).is_none() || is_leader()
        };
        has_news.then(|| Campaign {
            terms,
            source: name,
            ..known.clone()
        })
    }

    /// Polls until the campaign has expired, and forgets it a while later.
    async fn watch_campaign(self: Arc<Self>, id: ChannelId, mut stored: Option<Arc<Campaign>>) {
        while let Some(campaign) = self.board.get(id.as_str()) {
            let next = Instant::now() + self.config.market.poll_interval;
            let end = campaign.terms.channel.valid_until;
            let key = id.to_string();
            if self.clock.now() > end.max(campaign.first_seen) + KEEP_EXPIRED {
                if self
                    .records
                    .transact(Access::Write, move |tx| {
                        tx.remove_market_record(Campaign::KIND, &key)
                    })
                    .await
                    .is_ok()
                {
                    return self.board.remove(&id);
                }
            } else {
                if campaign.check.as_ref().is_none_or(|check| check.at <= end) {
                    self.poll(campaign).await;
                }
                // What could not be stored still differs at the next turn.
                let unsaved = self.board.get(&key).filter(|current| {
                    !stored
                        .as_ref()
                        .is_some_and(|stored| stored.is_stored_alike(current))
                });
                if let Some(current) = unsaved.clone()
                    && self
                        .records
                        .transact(Access::Write, move |tx| current.save(tx, &key))
                        .await
                        .is_ok()
                {
                    stored = unsaved;
                }
            }
            sleep_until(next).await;
        }
    }

    async fn poll(&self, campaign: Arc<Campaign>) {
        let channel = &campaign.terms.channel;
        let ask = async |role: Role, route: &str| {
            let url = &channel.spec.validator(role).url;
            let path = format!("/channel/{}/{route}", channel.id);
            let answer = self.validators.get(&campaign.source, url, &path).await;
            answer
                .inspect_err(|error| tracing::debug!("{role:?} of {}: {error:#}", channel.id))
                .ok()
        };
        let latest = format!(
            "validator-messages/{}/NewState?limit=1",
            channel.spec.validator(Role::Leader).id.text
        );
        let approved = "last-approved?withHeartbeat=true";
        let (latest_new_state, leader, follower) = tokio::join!(
            ask(Role::Leader, &latest),
            ask(Role::Leader, approved),
            ask(Role::Follower, approved)
        );
        let replies = Replies {
            last_approved: [leader, follower],
            latest_new_state,
        };

        let id = channel.id.clone();
        let verifies_signatures = self.config.market.verify_signatures;
        let now = self.clock.now();
        let judge = move || {
            Checker {
                channel: &campaign.terms.channel,
                known: campaign.state.as_ref(),
                verifies_signatures,
                now,
            }
            .judge(&replies)
        };
        if let Ok((check, state)) = self.heavy_work.run(judge).await {
            self.board.change(&id, |known| {
                Some(Campaign {
                    check: Some(check),
                    state,
                    ..known?.clone()
                })
            });
        }
    }
}

/// The channels, with `None` for each that cannot be used, and the number of pages.
fn parse_page(body: &[u8], core: Option<Identity>) -> Result<(Vec<Option<Terms>>, u64)> {
    let page: Page<'_> =
        serde_json::from_slice(body).context("its answer is not a list of channels")?;
    let has_true_id = |terms: &Terms| {
        core.is_none_or(|core| {
            channel_id::compute(core, &terms.channel)
                .is_ok_and(|id| id == terms.channel.id.as_str())
        })
    };
    let parse = |channel: &RawValue| {
        Terms::parse(channel.get())
            .inspect_err(|error| tracing::debug!("a listed channel is left out: {error}"))
            .ok()
    };
    let channels = page
        .channels
        .into_iter()
        .map(|channel| parse(channel).filter(has_true_id));
    Ok((
        channels.collect(),
        page.total_pages.or(page.total).unwrap_or(1),
    ))
}
