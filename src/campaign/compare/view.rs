//! What one validator has counted, read from its sentry.

use anyhow::{Result, ensure};
use serde_json::{Map, Value};

use crate::client::{Aggregate, ChannelClient, SentryClient, each_row};
use crate::config::Thresholds;
use crate::ethereum::state::SignedState;
use crate::ledger::balances::{after_fees, pay, shortfall};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;
use crate::model::event_type::{CLOSE, usual_spelling};
use crate::model::health::{Permille, TOO_LOW_HEALTH};
use crate::model::spec::Role;
use crate::model::tally::Ordered;
use crate::model::time::UnixMs;

/// How much of a log is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Only the aggregates after the validator's latest `Accounting` are read, which is enough for its books.
    Books,
    /// The whole log is read, so that the numbers of events are complete too.
    WholeLog,
}

/// One validator's view of a channel.
#[derive(Clone, Default)]
pub struct ValidatorView {
    /// The validator's books before fees, as its worker will have them once it has read every acknowledged event. After
    /// a catch-up they are higher than the sum of its log.
    pub books: Balances,
    /// The number of events that were read, by type and earner.
    pub events: Ordered<String, Balances>,
    /// The balances of the approved state that the sentry holds.
    pub approved: Balances,
    /// The reason in the follower's latest answer that the sentry holds, if that answer is a rejection.
    pub rejection: Option<String>,
    /// Whether the validator runs an AdEx sentry or an earlier Tollgate. Such a validator does not show unsealed
    /// events, and as a follower it includes the creator's refund when it computes health.
    pub is_legacy: bool,
    /// The sum of the payouts that were read.
    logged: Amount,
    /// The time of the last aggregate that the validator's `Accounting` covers.
    accounted_through: UnixMs,
}

impl ValidatorView {
    /// Reads a validator's view from its own sentry. The caller must be the creator, a validator or an admin.
    pub async fn read(
        sentry: &SentryClient,
        channel: &Channel,
        role: Role,
        extent: Extent,
    ) -> Result<Self> {
        let mut view = Self::as_reported(sentry, channel, role).await?;
        let unsealed = sentry.unsealed(&channel.id).await?;
        let end = unsealed.as_ref().map_or(UnixMs::MAX, |(after, _)| *after);
        let start = match extent {
            Extent::Books => view.accounted_through,
            Extent::WholeLog => UnixMs(0),
        };
        view.add_log(sentry.about(channel), start, end).await?;
        view.is_legacy = unsealed.is_none();
        if let Some((_, events)) = unsealed {
            view.add(channel, &events, UnixMs::MAX)?;
        }
        Ok(view)
    }

    /// Reads a validator's view from the validators' messages alone, without the log. Either sentry can supply them,
    /// and no credential is needed.
    pub async fn as_reported(sentry: &SentryClient, channel: &Channel, role: Role) -> Result<Self> {
        let source = sentry.about(channel);
        let pair = source.last_approved().await?;
        let state = pair.and_then(|pair| SignedState::of_pair(channel, &pair));
        let approved = state.map(|state| state.proposal.balances);
        let latest = source.latest_messages().await?;
        let books = source.accounting(role).await?;
        Ok(Self {
            books: books.balances_before_fees,
            accounted_through: books.last_ev_aggr.0,
            approved: approved.unwrap_or_default(),
            rejection: latest.rejection().and_then(|answer| answer.reason.clone()),
            ..Self::default()
        })
    }

    /// Whether a `CLOSE` was among the events that were read.
    pub fn is_closed(&self) -> bool {
        self.events.contains_key(CLOSE)
    }

    /// Whether a catch-up has raised the books above the log. The view must have been read with [`Extent::WholeLog`].
    pub fn has_caught_up(&self) -> bool {
        *self.books.total() > self.logged
    }

    /// Returns this view as it would be after a `CLOSE`.
    pub fn after_close(&self, channel: &Channel) -> Self {
        let mut closed = self.clone();
        let creator = channel.creator.identity;
        pay(&mut closed.books, channel, creator, &channel.deposit);
        closed
    }

    /// Returns the amount by which a follower with this view would find `proposed` short.
    pub fn shortfall(&self, proposed: &Balances, channel: &Channel) -> Amount {
        let by_earner = if self.is_legacy {
            after_fees(&self.books, channel).excess_over(proposed)
        } else {
            shortfall(&self.books, proposed, channel)
        };
        by_earner.total().clone()
    }

    /// Returns the health that a follower with this view would give to `proposed`.
    pub fn health(&self, proposed: &Balances, channel: &Channel) -> Permille {
        Permille::left_after(&self.shortfall(proposed, channel), &channel.deposit)
    }

    /// Whether this view's books are too low to cover the approved state in either of `views`.
    pub fn is_behind(&self, views: [&Self; 2], channel: &Channel) -> bool {
        let balances = after_fees(&self.books, channel);
        views.iter().any(|view| !balances.covers(&view.approved))
    }

    /// Whether a follower with this view would reject `proposed` for low health. A follower's thresholds are not
    /// public, so the defaults are assumed. If it is already rejecting a state for low health, any shortfall counts.
    pub fn would_reject(&self, proposed: &Balances, channel: &Channel) -> bool {
        if self.rejection.as_deref() == Some(TOO_LOW_HEALTH) {
            return !self.shortfall(proposed, channel).is_zero();
        }
        self.health(proposed, channel) < Thresholds::default().unsignable
    }

    /// Adds the aggregates after `after`, up to and including the one at `end`.
    async fn add_log(
        &mut self,
        source: ChannelClient<'_>,
        after: UnixMs,
        end: UnixMs,
    ) -> Result<()> {
        let mut log = source.sentry.log_after(&source.channel.id, after);
        while let Some(page) = log.next_page().await? {
            for Aggregate { created, fields } in page {
                ensure!(
                    fields.contains_key("channelId"),
                    "this caller sees only its own rows: use the creator's key, or a validator's"
                );
                if created > end {
                    return Ok(());
                }
                self.add(source.channel, &fields, created)?;
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        channel: &Channel,
        aggregate: &Map<String, Value>,
        created: UnixMs,
    ) -> Result<()> {
        each_row(aggregate, "eventCounts", |event_type, earner, count| {
            let name = usual_spelling(event_type).to_owned();
            self.events.entry(name).or_default().add(earner, &count);
        })?;
        let is_new = created > self.accounted_through;
        each_row(aggregate, "eventPayouts", |_, earner, payout| {
            self.logged += &payout;
            if is_new {
                pay(&mut self.books, channel, earner, &payout);
            }
        })?;
        Ok(())
    }
}
