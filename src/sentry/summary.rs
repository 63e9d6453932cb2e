//! Summaries of channels for the dashboard and for reports, limited to what each viewer may see.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Duration;

use super::channels::{Channels, LiveChannel};
use super::signing::signing_of;
use crate::accounts::Directory;
use crate::admission::rules::SubmissionRules;
use crate::analytics::Scope;
use crate::analytics::earnings::{EarningsQuery, channels_in};
use crate::auth::Admins;
use crate::campaign::controls::Controls;
use crate::campaign::state::{self, Deposit};
use crate::campaign::words::describe;
use crate::ledger::balances::for_earners;
use crate::ledger::{Ledger, LedgerError};
use crate::model::asset::Assets;
use crate::model::channel::Channel;
use crate::model::commissions::Commissions;
use crate::model::identity::Identity;
use crate::model::reply::{
    Description, Details, EarningsRow, LogHead, Overview, Publishing, Summary, Targeting,
};
use crate::model::time::{DAY, IsoTime, UnixMs};
use crate::runtime::clock::Clock;
use crate::store::{Stored, Tx};

const MAX_LISTED: usize = 1_000;

/// Describes channels for the dashboard.
pub struct Summaries {
    pub ledger: Arc<Ledger>,
    pub channels: Arc<Channels>,
    pub admins: Admins,
    pub assets: Assets,
    pub directory: Option<Arc<Directory>>,
    /// The time between the heartbeats of this sentry's own worker.
    pub heartbeat_interval: Duration,
    /// The timeframe of the rate limit on a channel that has no submission rules.
    pub default_timeframe: Duration,
    pub clock: Clock,
}

impl Summaries {
    pub async fn details(
        &self,
        channel: &LiveChannel,
        uid: Identity,
    ) -> Result<Details, LedgerError> {
        let no = channel.no;
        let last = self.ledger.look_up(move |tx| tx.head(no)).await?;
        let mut head = None;
        if last.seq > 0 && channel.is_overseen_by(uid, &self.admins) {
            head = Some(LogHead {
                seq: last.seq,
                created: IsoTime(last.created),
                hash: hex::encode(last.hash),
            });
        }
        let (mut description, mut targeting) = Default::default();
        if self.shows_terms(channel, uid) {
            let controls = Controls::of(&channel.pricing_rules());
            description = self.describe(&channel.terms, &controls);
            targeting = Targeting {
                countries: controls.countries,
                sites: controls.sites.only,
                not_sites: controls.sites.never,
            };
        }
        let mut summary = self.summary(channel, uid);
        self.add_signing(vec![&mut summary]).await?;
        Ok(Details {
            channel: summary,
            description,
            targeting,
            head,
        })
    }

    /// Puts a channel's terms into words. The channel need not be registered.
    pub fn describe(&self, terms: &Channel, controls: &Controls) -> Description {
        let zone = self
            .directory
            .as_ref()
            .map(|directory| directory.settings.timezone.clone());
        let submission = SubmissionRules::compile(terms, self.default_timeframe);
        describe(
            terms,
            controls,
            &submission,
            &self.assets.get(terms.deposit_asset.identity),
            &zone.unwrap_or_default(),
        )
    }

    /// Whether the caller may see a channel's summary. A closed network's publisher may once it has had events there,
    /// unless the campaign is held and has paid it nothing.
    pub async fn may_show(
        &self,
        channel: &LiveChannel,
        uid: Identity,
    ) -> Result<bool, LedgerError> {
        if self.shows_terms(channel, uid) {
            return Ok(true);
        }
        let only = [channel.terms.id.clone()].into_iter().collect();
        let scope = Scope::Publisher(uid, Some(only));
        let now = self.clock.now();
        let rows = self
            .ledger
            .scan_current(move |tx| earnings_by_channel(tx, &scope, None, now))
            .await?;
        Ok(rows.iter().any(|row| self.has_run_for(channel, row)))
    }

    /// Lists the caller's channels. A closed network's publisher has its commissions taken off its earnings.
    pub async fn overview(
        &self,
        uid: Identity,
        commissions: Option<Commissions>,
    ) -> Result<Overview, LedgerError> {
        self.channels.refresh().await?;
        let now = self.clock.now();
        let earned = self
            .ledger
            .scan_current(move |tx| {
                earnings_by_channel(tx, &Scope::Publisher(uid, None), commissions, now)
            })
            .await?;
        let mut publishing = Vec::new();
        let directory = self.directory.as_ref();
        for earnings in earned {
            if let Some(channel) = self.channels.get(&earnings.name)
                && self.has_run_for(&channel, &earnings)
            {
                let terms = &channel.terms;
                publishing.push(Publishing {
                    after_fees: earnings.earned.share(&for_earners(terms), &terms.deposit),
                    channel: self.summary(&channel, uid),
                    earnings,
                });
            }
        }
        let mut overseen = self
            .channels
            .matching(|channel| channel.is_overseen_by(uid, &self.admins));
        // Campaigns that are over are the first to be left out.
        let is_over = |channel: &LiveChannel| {
            state::phase(&channel.terms, deposit_of(channel), now).is_over()
        };
        overseen.sort_by_cached_key(|channel| (is_over(channel), Reverse(channel.no)));
        overseen.truncate(MAX_LISTED);
        overseen.sort_unstable_by_key(|channel| Reverse(channel.no));
        let mut channels =
            Vec::from_iter(overseen.iter().map(|channel| self.summary(channel, uid)));
        let earned_from = publishing.iter_mut().map(|one| &mut one.channel);
        // A closed network's campaigns are paid by statements, so the signing of one that is over no longer matters.
        let matters = |summary: &&mut Summary| directory.is_none() || !summary.state.is_over();
        self.add_signing(
            channels
                .iter_mut()
                .chain(earned_from)
                .filter(matters)
                .collect(),
        )
        .await?;
        Ok(Overview {
            uid,
            admin: self.admins.contains(uid),
            name: directory.and_then(|directory| directory.name_of(uid)),
            channels,
            publishing,
        })
    }

    /// Says how the validators are getting on, in each summary that shows its channel's terms.
    async fn add_signing(&self, mut summaries: Vec<&mut Summary>) -> Result<(), LedgerError> {
        summaries.retain(|summary| summary.deposit.is_some());
        let channels = Vec::from_iter(
            summaries
                .iter()
                .map(|summary| self.channels.get(summary.id.as_str())),
        );
        let (interval, now) = (self.heartbeat_interval, self.clock.now());
        let judge = move |tx: &mut Tx<'_>| {
            let mut all = Vec::new();
            for channel in channels {
                all.push(
                    channel
                        .map(|channel| signing_of(tx, &channel, interval, now))
                        .transpose()?,
                );
            }
            Ok(all)
        };
        for (summary, signing) in summaries.into_iter().zip(self.ledger.scan(judge).await?) {
            summary.signing = signing;
        }
        Ok(())
    }

    /// Whether a campaign has run for the publisher whose row this is. Anyone can have an event skipped on one that
    /// is held, and must not learn of the campaign that way.
    fn has_run_for(&self, channel: &LiveChannel, row: &EarningsRow) -> bool {
        let hold = self
            .directory
            .as_ref()
            .and_then(|directory| directory.hold_on(&channel.terms));
        hold.is_none() || !row.earned.is_zero()
    }

    /// Whether the caller may see a channel's budget and prices, which only an open network makes public.
    fn shows_terms(&self, channel: &LiveChannel, uid: Identity) -> bool {
        self.directory.is_none() || channel.is_overseen_by(uid, &self.admins)
    }

    fn summary(&self, channel: &LiveChannel, uid: Identity) -> Summary {
        let terms = &channel.terms;
        let asset = self.assets.get(terms.deposit_asset.identity);
        let mut spent = None;
        if channel.is_overseen_by(uid, &self.admins) {
            spent = Some(channel.lock().spent());
        }
        let targeting = channel.lock().snapshot().targeting;
        let now = self.clock.now();
        let phase = state::phase(terms, deposit_of(channel), now);
        let directory = self.directory.as_ref();
        let hold = directory.and_then(|directory| directory.hold_on(terms));
        Summary {
            id: terms.id.clone(),
            title: terms.spec.title.clone(),
            state: phase,
            status: Some(state::status(
                phase,
                hold,
                targeting.is_paused,
                targeting.start,
                now,
            )),
            paused: targeting.is_paused,
            starts: targeting.start.map(IsoTime),
            ends: IsoTime(terms.spec.withdraw_period_start),
            is_creator: self.admins.acts_as(uid, terms.creator.identity),
            advertiser: directory.and_then(|directory| directory.name_of(terms.creator.identity)),
            renews: terms
                .spec
                .renews
                .clone()
                .filter(|_| self.shows_terms(channel, uid)),
            renewed_by: channel
                .successor
                .get()
                .cloned()
                .filter(|_| self.shows_terms(channel, uid)),
            hold: hold.filter(|_| self.shows_terms(channel, uid)),
            deposit: self
                .shows_terms(channel, uid)
                .then(|| terms.deposit.clone()),
            asset: asset.address,
            decimals: asset.decimals,
            symbol: asset.symbol,
            valid_until: IsoTime(terms.valid_until),
            spent,
            signing: None,
            manages: channel.is_managed_by(uid, &self.admins),
        }
    }
}

fn deposit_of(channel: &LiveChannel) -> Deposit {
    let funds = channel.lock();
    let snapshot = funds.snapshot();
    if funds.is_closed() {
        Deposit::Returned
    } else if !snapshot.has_funds || snapshot.reported_exhausted {
        Deposit::Spent
    } else {
        Deposit::Open
    }
}

/// Returns a row for each channel on which a publisher has earned, followed by an empty row for each other channel on
/// which it has had events in the last week.
fn earnings_by_channel(
    tx: &mut Tx<'_>,
    scope: &Scope,
    commissions: Option<Commissions>,
    now: UnixMs,
) -> Stored<Vec<EarningsRow>> {
    let query = EarningsQuery {
        commissions,
        ..EarningsQuery::by_channel(MAX_LISTED)
    };
    let mut rows = query.run(tx, scope)?;
    let mut unpaid = channels_in(tx, scope, now - 7 * DAY..UnixMs::MAX)?;
    for row in &rows {
        unpaid.remove(&row.name);
    }
    for name in unpaid {
        rows.push(EarningsRow {
            name,
            ..EarningsRow::default()
        });
    }
    rows.truncate(MAX_LISTED);
    Ok(rows)
}
