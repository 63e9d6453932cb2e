//! A validator's books for one channel, and bringing them up to date from its sentry's log.

use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use bytes::Bytes;

use super::catch_up;
use super::messages::{Outgoing, body_of};
use crate::client::{Aggregate, ChannelClient, PublicKey, each_row};
use crate::ethereum::state_root::{Tree, state_root};
use crate::ethereum::word::Word;
use crate::ledger::balances;
use crate::ledger::chain::ChainCheck;
use crate::model::aggregate::Head;
use crate::model::balances::Balances;
use crate::model::caught_up::CaughtUp;
use crate::model::channel::Channel;
use crate::model::spec::Role;
use crate::model::time::{IsoTime, MILLISECOND, UnixMs};

/// The most pages of the log that one step reads, which is a million aggregates. The next step reads the rest.
const MAX_PAGES: usize = 10_000;

/// The sum of each earner's payouts in the log, up to the aggregate that was created at `cursor`. The sentry stores the
/// books as an `Accounting` message.
#[derive(Default)]
pub struct Books {
    pub cursor: UnixMs,
    pub before_fees: Balances,
    pub balances: Arc<Balances>,
    /// The head of the log's hash chain at `cursor`. It is `None` until this process has read that aggregate.
    head: Option<Head>,
    root: OnceLock<Word>,
}

impl Books {
    /// Loads the books from this validator's latest `Accounting` message, whichever worker posted it.
    pub async fn load(own: &ChannelClient<'_>, role: Role) -> Result<Self> {
        let accounting = own.accounting(role).await?;
        let mut books = Self {
            cursor: accounting.last_ev_aggr.0,
            before_fees: accounting.balances_before_fees,
            ..Self::default()
        };
        if !books.before_fees.is_empty() {
            books.settle(own.channel);
        }
        Ok(books)
    }

    /// Adds the log's new aggregates to the books, and verifies the log's hash chain if `log_key` is given. Returns the
    /// time of the first new aggregate, if there is one. After an error the books must not be used.
    pub async fn read_log(
        &mut self,
        own: &ChannelClient<'_>,
        log_key: Option<PublicKey>,
    ) -> Result<Option<UnixMs>> {
        let mut chain = log_key.map(|key| ChainCheck::new(key.0, own.channel.id.clone()));
        let mut after = self.cursor;
        if let Some(chain) = &mut chain {
            chain.head = self.head.unwrap_or_default();
            if self.head.is_none() && self.cursor > UnixMs(0) {
                // The last aggregate in the books is read again, because verifying the chain must continue from it.
                after = self.cursor - MILLISECOND;
            }
        }
        let mut first_new = None;
        let mut log = own.sentry.log_after(&own.channel.id, after);
        for _ in 0..MAX_PAGES {
            let Some(page) = log.next_page().await? else {
                break;
            };
            for aggregate in page {
                if aggregate.created > self.cursor {
                    first_new.get_or_insert(aggregate.created);
                }
                self.add(own.channel, aggregate, chain.as_mut())?;
            }
        }
        if let Some(chain) = chain {
            chain
                .check_signature()
                .context("its sentry's log is broken")?;
        }
        if first_new.is_some() {
            self.settle(own.channel);
        }
        Ok(first_new)
    }

    fn add(
        &mut self,
        channel: &Channel,
        Aggregate { created, fields }: Aggregate,
        chain: Option<&mut ChainCheck>,
    ) -> Result<()> {
        let is_first_ever = self.cursor == UnixMs(0);
        // An AdEx sentry may give two aggregates of one page the same time, or the wrong order.
        if created > self.cursor || chain.is_none() {
            each_row(&fields, "eventPayouts", |_, earner, payout| {
                balances::pay(&mut self.before_fees, channel, earner, &payout);
            })?;
            self.cursor = self.cursor.max(created);
        }
        let Some(chain) = chain else { return Ok(()) };
        if self.head.is_none() && !is_first_ever {
            chain.start_after(&fields)?;
        } else {
            chain.link(fields).context("its sentry's log is broken")?;
        }
        self.head = Some(chain.head);
        Ok(())
    }

    /// Raises the books to cover an approved state, and returns the channel's spend according to the raised books.
    pub fn catch_up(&mut self, channel: &Channel, approved: &Balances) -> Result<CaughtUp> {
        self.before_fees = catch_up::raised(&self.before_fees, approved, channel)?;
        self.settle(channel);
        let earnings = balances::without_refund(&self.before_fees, channel);
        Ok(CaughtUp {
            last_ev_aggr: IsoTime(self.cursor),
            spent: earnings.total().clone(),
            closed: earnings.total() < self.before_fees.total(),
        })
    }

    fn settle(&mut self, channel: &Channel) {
        self.balances = balances::after_fees(&self.before_fees, channel).into();
        self.root = OnceLock::new();
    }

    /// Returns the state root of these books' balances after fees.
    pub fn root(&self, channel: &Channel) -> Word {
        *self
            .root
            .get_or_init(|| state_root(&channel.id, Tree::new(self.balances.iter()).root()))
    }

    /// Returns the request body that posts these books as an `Accounting`, or `None` if nobody has earned yet.
    pub fn accounting(&self) -> Result<Option<Bytes>> {
        if self.before_fees.is_empty() {
            return Ok(None);
        }
        let message = Outgoing::Accounting {
            last_ev_aggr: IsoTime(self.cursor),
            balances_before_fees: &self.before_fees,
            balances: &self.balances,
        };
        body_of(&message).map(Some)
    }
}
