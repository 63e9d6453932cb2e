//! Analytics queries, and the rules for who may see which figures.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::channels::{Channels, LiveChannel};
use crate::accounts::{Directory, Viewer};
use crate::analytics::earnings::EarningsQuery;
use crate::analytics::outliers::outliers;
use crate::analytics::reports::{self, Reports};
use crate::analytics::series::{Series, SeriesQuery};
use crate::analytics::{ChannelSet, Dimension, Scope};
use crate::auth::{Admins, Denied};
use crate::http::error::ApiError;
use crate::ledger::{Ledger, LedgerError};
use crate::model::account::AccountKind;
use crate::model::amount::Amount;
use crate::model::identity::Identity;
use crate::model::reply::{EarningsRow, Outlier};
use crate::model::time::{DAY, UnixMs};
use crate::store::Tx;

/// Runs analytics queries, limiting each to the data that its caller may see.
pub struct Analytics {
    pub ledger: Arc<Ledger>,
    pub channels: Arc<Channels>,
    pub admins: Admins,
}

/// The kind of viewer that an analytics route is for, which decides whose figures it shows.
pub enum Audience<'a> {
    Public,
    /// The creator of the channel with this id.
    CreatorOf(&'a str),
    /// The caller as a publisher, on the channel with this id, or on all channels if there is no id.
    Publisher(Option<&'a str>),
    Advertiser,
    Admin {
        channels: Option<ChannelSet>,
        earner: Option<Identity>,
    },
}

impl Analytics {
    /// Returns the data that the caller may see on a route for this audience, or an error if it has no access.
    pub async fn scope(
        &self,
        audience: Audience<'_>,
        uid: Option<Identity>,
    ) -> Result<Scope, ApiError> {
        self.channels.refresh().await?;
        let caller = uid.ok_or(Denied::TokenRequired);
        let channel = |id| self.channels.get(id).ok_or(ApiError::NoChannel);
        match audience {
            Audience::Public => Ok(Scope::Public),
            Audience::CreatorOf(id) => {
                let channel = channel(id)?;
                let creator = channel.terms.creator.identity;
                if !uid.is_some_and(|uid| self.admins.acts_as(uid, creator)) {
                    let message = "only the channel's creator may read its analytics";
                    return Err(Denied::Forbidden(message).into());
                }
                Ok(Scope::Channels(only(&channel)))
            }
            Audience::Publisher(None) => Ok(Scope::Publisher(caller?, None)),
            Audience::Publisher(Some(id)) => {
                Ok(Scope::Publisher(caller?, Some(only(&*channel(id)?))))
            }
            Audience::Advertiser => Ok(Scope::Channels(self.created_by(caller?))),
            Audience::Admin { channels, earner } => {
                if !self.admins.contains(caller?) {
                    return Err(Denied::Unauthorized("this route is for admins").into());
                }
                Ok(match earner {
                    Some(earner) => Scope::Publisher(earner, channels),
                    None => Scope::Channels(channels.unwrap_or_else(|| self.all_channels())),
                })
            }
        }
    }

    /// Returns the data that `uid` may see of one channel. The creator, the validators and admins see all of it, and
    /// anyone else sees only their own figures as a publisher.
    pub fn scope_on(&self, channel: &LiveChannel, uid: Identity) -> Scope {
        if channel.is_overseen_by(uid, &self.admins) {
            return Scope::Channels(only(channel));
        }
        Scope::Publisher(uid, Some(only(channel)))
    }

    /// Returns all that `uid` may see in a closed network. A channel from before it was closed may be in another asset,
    /// and is then left out, since its amounts cannot be added to the others.
    pub async fn scope_in(
        &self,
        directory: &Directory,
        uid: Identity,
    ) -> Result<Scope, LedgerError> {
        self.channels.refresh().await?;
        let is_in_currency = |channel: &LiveChannel| {
            channel.terms.deposit_asset.identity == directory.settings.asset.address
        };
        if directory.viewer(uid) == Viewer::Account(AccountKind::Publisher) {
            return Ok(Scope::Publisher(uid, Some(self.ids_where(is_in_currency))));
        }
        let is_own = |channel: &LiveChannel| {
            is_in_currency(channel) && channel.is_overseen_by(uid, &self.admins)
        };
        Ok(Scope::Channels(self.ids_where(is_own)))
    }

    pub async fn series(
        &self,
        mut scope: Scope,
        query: SeriesQuery,
    ) -> Result<Series, LedgerError> {
        // The public totals are not stored per channel, so segmenting by campaign must read every channel.
        if matches!(scope, Scope::Public) && query.segment_by == Some(Dimension::Campaign) {
            scope = Scope::Channels(self.all_channels());
        }
        let mut creators = HashMap::new();
        if query.dimensions().any(|one| one == Dimension::Advertiser) {
            for channel in self.channels.matching(|_| true) {
                creators.insert(channel.terms.id.clone(), channel.terms.creator.identity);
            }
        }
        self.ledger
            .scan_current(move |tx| query.run(tx, &scope, &creators))
            .await
    }

    /// The caller's rankings, as a publisher and as a creator.
    pub async fn reports(
        &self,
        caller: Identity,
        event_type: String,
        now: UnixMs,
    ) -> Result<Reports, LedgerError> {
        self.channels.refresh().await?;
        let created = self.created_by(caller);
        self.ledger
            .scan_current(move |tx| reports::of_caller(tx, caller, created, &event_type, now))
            .await
    }

    pub async fn earnings(
        &self,
        scope: Scope,
        query: EarningsQuery,
    ) -> Result<Vec<EarningsRow>, LedgerError> {
        self.ledger
            .scan_current(move |tx| query.run(tx, &scope))
            .await
    }

    /// Returns a closed network's publishers that stand out in the week before `now`.
    pub async fn outliers(
        &self,
        directory: &Directory,
        now: UnixMs,
    ) -> Result<Vec<Outlier>, LedgerError> {
        self.channels.refresh().await?;
        let scope = Scope::Channels(self.all_channels());
        let accounts: HashSet<_> = directory
            .accounts()
            .iter()
            .map(|account| account.id)
            .collect();
        let find = move |tx: &mut Tx<'_>| {
            outliers(tx, &scope, now - 7 * DAY..UnixMs::MAX, |id| {
                accounts.contains(&id)
            })
        };
        let mut found = self.ledger.scan_current(find).await?;
        for outlier in &mut found {
            outlier.name = directory.name_of(outlier.publisher);
            outlier.suspended = directory
                .account(outlier.publisher)
                .is_some_and(|account| account.suspended);
        }
        Ok(found)
    }

    /// Returns the total that one publisher has earned on a channel.
    pub async fn earned_on(
        &self,
        channel: &LiveChannel,
        publisher: Identity,
    ) -> Result<Amount, LedgerError> {
        let scope = Scope::Publisher(publisher, Some(only(channel)));
        let rows = self.earnings(scope, EarningsQuery::by_channel(1)).await?;
        Ok(rows.iter().map(|row| &row.earned).sum())
    }

    fn created_by(&self, creator: Identity) -> ChannelSet {
        self.ids_where(|channel| channel.terms.creator.identity == creator)
    }

    fn all_channels(&self) -> ChannelSet {
        self.ids_where(|_| true)
    }

    fn ids_where(&self, test: impl Fn(&LiveChannel) -> bool) -> ChannelSet {
        let found = self.channels.matching(test);
        found.iter().map(|one| one.terms.id.clone()).collect()
    }
}

fn only(channel: &LiveChannel) -> ChannelSet {
    ChannelSet::from_iter([channel.terms.id.clone()])
}
