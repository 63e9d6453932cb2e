//! Reading what a sentry has counted, and what that comes to in money.

use super::connection::Credential;
use super::error::{Error, Result, unless_absent};
use super::sentry::SentryClient;
use crate::ethereum::claim::Claim;
use crate::ethereum::state::SignedState;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::reply::{
    ChannelBalance, Details, Earnings, EarningsRow, OutcomeReport, Overview, Summary,
};

impl SentryClient {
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
        let details: Details = self
            .connection
            .get(format!("/channel/{id}/summary"))
            .await?;
        Ok(details.channel)
    }

    pub(crate) async fn balance(&self, id: &ChannelId) -> Result<ChannelBalance> {
        self.connection.get(format!("/channel/{id}/standing")).await
    }

    /// Returns what became of all of a channel's events.
    pub(crate) async fn outcomes(&self, id: &ChannelId) -> Result<OutcomeReport> {
        self.connection
            .get(format!("/channel/{id}/outcomes?groupBy=outcome&start=0"))
            .await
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
        let earnings: Earnings = self
            .connection
            .get(format!("/channel/{id}/earnings?{query}"))
            .await?;
        Ok(earnings.rows)
    }

    /// Returns an earner's unchecked claim, if an approved state pays that earner.
    pub(crate) async fn claim(&self, channel: &Channel, earner: Identity) -> Result<Option<Claim>> {
        let path = format!("/channel/{}/claims/{earner}", channel.id);
        if let Some(claim) = unless_absent(self.connection.get(path).await)? {
            return Ok(Some(claim));
        }
        // An AdEx sentry has no such route, so the claim is made from the whole state.
        let Some(pair) = self.about(channel).last_approved().await? else {
            return Ok(None);
        };
        match SignedState::of_pair(channel, &pair) {
            Some(state) => Ok(Claim::new(&state, earner)),
            None => Err(Error::bad_reply("its approved state does not verify")),
        }
    }
}
