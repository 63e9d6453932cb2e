//! One request's events, with all that is needed to judge and price them.

use std::slice;
use std::sync::Arc;

use super::channels::{ChannelFunds, LiveChannel, Snapshot, SpendVersion, Stopwatch};
use crate::accounts::Sender;
use crate::model::amount::Amount;
use crate::model::click::ClickId;
use crate::model::event::{Event, SkipReason};
use crate::model::identity::Identity;
use crate::model::proof::Proofs;
use crate::model::signals::Signals;
use crate::model::spend::Spend;
use crate::model::time::UnixMs;
use crate::model::upload::UploadNote;
use crate::model::visitor::{Visitor, host_of};
use crate::pricing::{NoPayout, Priced, Pricer, Step};

/// Parsed events for one channel, from one visitor, at one instant.
pub struct Submission<'a> {
    pub channel: &'a Arc<LiveChannel>,
    pub snapshot: Snapshot,
    pub events: Vec<Event<'a>>,
    /// The request's proofs. `None` treats every proof as valid, for a dry run that records nothing.
    pub proofs: Option<Proofs<'a>>,
    pub signals: Signals<'a>,
    /// The ticket that the sentry issued for an earlier impression, if the request sends one back.
    pub ticket: Option<&'a str>,
    /// The rows of a file that the events come from, if they are to be remembered.
    pub upload: Option<Box<UploadNote>>,
    /// The id under which the first paid click is to be remembered.
    pub click_id: Option<ClickId>,
    pub visitor: &'a Visitor<'a>,
    pub now: UnixMs,
    /// Whether the submission is processed on a serving thread, which other channels' requests share.
    pub is_inline: bool,
}

/// What a submission would pay.
pub struct Quote<'a> {
    pub priced: Priced<'a>,
    /// The version of the spend that the prices depend on, or `None` if the rules do not read the spend.
    spend_version: Option<SpendVersion>,
}

impl<'a> Submission<'a> {
    pub fn new(
        channel: &'a Arc<LiveChannel>,
        events: Vec<Event<'a>>,
        proofs: Option<Proofs<'a>>,
        signals: Signals<'a>,
        visitor: &'a Visitor<'a>,
        now: UnixMs,
    ) -> Self {
        Self {
            snapshot: channel.lock().snapshot(),
            channel,
            events,
            ticket: proofs.as_ref().and_then(Proofs::ticket),
            proofs,
            signals,
            visitor,
            now,
            is_inline: false,
            upload: None,
            click_id: None,
        }
    }

    /// Returns whether the events come from a visitor, or from someone whose own money they are.
    pub fn sender(&self) -> Sender<'a> {
        let channel = self.channel;
        match self.visitor.uid {
            Some(uid) if uid == channel.terms.creator.identity || channel.rules.names(uid) => {
                Sender::Creator
            }
            _ => Sender::Visitor(&self.visitor.referrer),
        }
    }

    /// Marks a visitor's events from pages that the campaign does not run on, unless they are barred already.
    pub fn bar_other_sites(&mut self) {
        let sites = &self.snapshot.targeting.sites;
        if sites.are_all() {
            return;
        }
        let Sender::Visitor(header) = self.sender() else {
            return;
        };
        for event in &mut self.events {
            if !sites.include(&host_of(event.page(header))) {
                event.barred.get_or_insert(SkipReason::Targeting);
            }
        }
    }

    /// Starts timing the submission if it runs on a serving thread. The time is charged to the channel's pace when the
    /// returned guard is dropped.
    pub fn start_stopwatch(&self) -> Option<Stopwatch<'a>> {
        self.is_inline.then(|| self.channel.pace.start())
    }

    /// Prices the events. It locks the channel only if the rules read the spend.
    pub fn price(&self) -> Result<Quote<'_>, NoPayout> {
        if self.reads_spend() {
            return self.price_against(&self.channel.lock());
        }
        Ok(Quote {
            priced: self.pricer(None).price_all(&self.events)?,
            spend_version: None,
        })
    }

    /// Prices the events, taking the channel's current spend as their starting point.
    pub fn price_against(&self, funds: &ChannelFunds) -> Result<Quote<'_>, NoPayout> {
        Ok(Quote {
            priced: self.pricer(Some(funds.spend())).price_all(&self.events)?,
            spend_version: Some(funds.spend_version()),
        })
    }

    /// What one of the events pays, if anything.
    pub fn price_of(&self, event: &Event<'_>) -> Option<Amount> {
        let funds = self.reads_spend().then(|| self.channel.lock());
        let pricer = self.pricer(funds.as_ref().map(|funds| funds.spend()));
        let payout = pricer
            .price_all(slice::from_ref(event))
            .ok()?
            .payouts
            .pop()?;
        Some(payout.sum.paid)
    }

    /// The price of one of the events after each rule.
    pub fn pricing_steps(&self, event: &Event<'_>) -> Vec<Step> {
        let funds = self.channel.lock();
        let spend = self.reads_spend().then(|| funds.spend());
        self.pricer(spend).steps(event)
    }

    fn reads_spend(&self) -> bool {
        self.channel.tracks_earnings && self.snapshot.targeting.rules.reads_spend
    }

    fn pricer<'s, 'r>(&'s self, spend: Option<&'r Spend>) -> Pricer<'s, 'r>
    where
        's: 'r,
    {
        Pricer {
            channel: &self.channel.terms,
            rules: &self.snapshot.targeting.rules,
            visitor: self.visitor,
            now: self.now,
            spend,
        }
    }
}

/// Returns an event's publisher, or the zero identity if it names no valid one. A paid event always names one.
pub fn publisher_of(event: &Event<'_>) -> Identity {
    let parsed = event.publisher.as_ref().and_then(|text| text.parse().ok());
    parsed.unwrap_or_default()
}

impl Quote<'_> {
    /// Whether the prices depend on a spend that has changed since.
    pub fn is_stale(&self, funds: &ChannelFunds) -> bool {
        self.spend_version
            .is_some_and(|seen| seen != funds.spend_version())
    }

    /// Whether an event of this type is paid.
    pub fn pays_for(&self, event_type: &str) -> bool {
        self.priced
            .payouts
            .iter()
            .any(|payout| payout.event_type == event_type)
    }
}
