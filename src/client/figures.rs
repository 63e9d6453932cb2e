//! Reading what a sentry has counted, and what that comes to in money.

use std::ops::Range;
use std::time::SystemTime;

use super::connection::Credential;
use super::error::{Error, Result};
use super::sentry::SentryClient;
use crate::ethereum::claim::Claim;
use crate::ethereum::state::SignedState;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::reply::{
    ChannelBalance, Details, Earnings, EarningsRow, OutcomeReport, Overview, Summary,
};
use crate::model::time::UnixMs;

/// What each row of earnings is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroupBy {
    /// Each row is named by a publisher's id.
    Publisher,
    /// Each row is named by the host of the page that showed the ad.
    Hostname,
    /// Each row is named by a two-letter country code.
    Country,
    /// Each row is named by an ad unit.
    AdUnit,
    /// Each row is named by an ad slot.
    AdSlot,
    /// Each row is named by the start of an hour, in ISO 8601.
    Hour,
    /// Each row is named by the start of a day in UTC, in ISO 8601.
    Day,
}

impl SentryClient {
    /// Returns a channel's events and earnings in a period, before the validators' fees. Times come oldest first, and
    /// names by what they earned.
    ///
    /// The creator, the validators and admins see the whole channel, and anyone else its own earnings. An AdEx sentry
    /// has no such route, and answers 404.
    pub async fn earnings(
        &self,
        channel: &ChannelId,
        by: GroupBy,
        period: Range<SystemTime>,
    ) -> Result<Vec<EarningsRow>> {
        let by = match by {
            GroupBy::Publisher => "publisher",
            GroupBy::Hostname => "hostname",
            GroupBy::Country => "country",
            GroupBy::AdUnit => "adUnit",
            GroupBy::AdSlot => "adSlot",
            GroupBy::Hour => "hour",
            GroupBy::Day => "day",
        };
        let [start, end] = [period.start, period.end].map(|time| UnixMs::from(time).0.to_string());
        self.earnings_by(channel, by, Some(&start), Some(&end))
            .await
    }

    /// Returns whom the sentry takes the caller for.
    pub(crate) async fn caller(&self) -> Result<Identity> {
        match self.key_owner() {
            Some(uid) => Ok(uid),
            None => Ok(self.overview().await?.uid),
        }
    }

    /// Returns the id of the key that signs the client's tokens, if it has a key.
    pub(crate) fn key_owner(&self) -> Option<Identity> {
        match &self.connection.credential {
            Credential::Key(key, _) => Some(key.uid()),
            _ => None,
        }
    }

    pub(crate) async fn overview(&self) -> Result<Overview> {
        self.connection.get("/overview").await
    }

    pub(crate) async fn summary(&self, id: &ChannelId) -> Result<Summary> {
        let path = format!("/channel/{id}/summary");
        let details: Details = self.connection.get(path).await?;
        Ok(details.channel)
    }

    pub(crate) async fn balance(&self, id: &ChannelId) -> Result<ChannelBalance> {
        self.connection.get(format!("/channel/{id}/standing")).await
    }

    /// Returns what became of all of a channel's events.
    pub(crate) async fn outcomes(&self, id: &ChannelId) -> Result<OutcomeReport> {
        let path = format!("/channel/{id}/outcomes?groupBy=outcome&start=0");
        self.connection.get(path).await
    }

    /// Returns a channel's earnings. The arguments are the values of the route's query parameters.
    pub(crate) async fn earnings_by(
        &self,
        id: &ChannelId,
        by: &str,
        start: Option<&str>,
        end: Option<&str>,
    ) -> Result<Vec<EarningsRow>> {
        let query = form_urlencoded::Serializer::new(String::new())
            .append_pair("by", by)
            .extend_pairs(start.map(|time| ("start", time)))
            .extend_pairs(end.map(|time| ("end", time)))
            .finish();
        let path = format!("/channel/{id}/earnings?{query}");
        let earnings: Earnings = self.connection.get(path).await?;
        Ok(earnings.rows)
    }

    /// Returns an earner's unchecked claim, if an approved state pays that earner.
    pub(crate) async fn claim(&self, channel: &Channel, earner: Identity) -> Result<Option<Claim>> {
        let path = format!("/channel/{}/claims/{earner}", channel.id);
        let refusal = match self.connection.get(path).await {
            Err(error) if error.status == Some(404) => error,
            answer => return answer.map(Some),
        };
        // An AdEx sentry and an early Tollgate have no such route, so the claim is made from the whole state.
        let Some(pair) = self.about(channel).last_approved().await? else {
            return Ok(None);
        };
        match SignedState::of_pair(channel, &pair) {
            Some(state) => Ok(Claim::new(&state, earner)),
            // Tollgate has looked for a claim in the earlier states too, and found none.
            None if refusal.reason.is_some() => Ok(None),
            None => Err(Error::bad_reply("its approved state does not verify")),
        }
    }
}
