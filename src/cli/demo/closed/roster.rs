//! The cast once it is on the network, and which of its ads can be seen where.

use anyhow::Result;

use super::accounts::{self, Place, Tokens};
use super::campaigns::{Booked, Booking};
use super::cast::Cast;
use crate::client::{Event, SentryClient};
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

/// The tokens, the slots and the campaigns that the cast has been given.
pub struct Roster {
    pub tokens: Tokens,
    pub places: Vec<Place>,
    pub campaigns: Vec<Booked>,
}

/// An ad in a slot that it fits.
pub struct Showing<'a> {
    pub place: &'a Place,
    ad: &'a str,
}

impl Roster {
    /// Adds the accounts, the slots and the campaigns that are to have a history. It needs the network's market, and
    /// approves no campaign.
    pub async fn found(operator: &SentryClient, cast: &Cast, booking: &Booking) -> Result<Self> {
        let mut roster = Self {
            tokens: accounts::add(operator, cast).await?,
            places: Vec::new(),
            campaigns: Vec::new(),
        };
        for publisher in &cast.publishers {
            let places = accounts::make_slots(operator, publisher).await?;
            roster.places.extend(places);
        }
        for advertiser in &cast.advertisers {
            let client = roster.client_of(advertiser.id, operator)?;
            for script in &advertiser.campaigns {
                if !script.awaits_approval {
                    let booked = booking.book(&client, script, booking.first_day).await?;
                    roster.campaigns.push(booked);
                }
            }
        }
        Ok(roster)
    }

    /// Makes the campaigns that are left for the operator to approve.
    pub async fn book_waiting(
        &self,
        sentry: &SentryClient,
        cast: &Cast,
        booking: &Booking,
        now: UnixMs,
    ) -> Result<()> {
        for advertiser in &cast.advertisers {
            let client = self.client_of(advertiser.id, sentry)?;
            for script in &advertiser.campaigns {
                if script.awaits_approval {
                    booking.book(&client, script, now).await?;
                }
            }
        }
        Ok(())
    }

    /// Returns a client that calls the same sentry as this account.
    pub fn client_of(&self, account: Identity, sentry: &SentryClient) -> Result<SentryClient> {
        Ok(sentry.clone().with_token(self.tokens.of(account)?))
    }

    pub fn showings<'a>(&'a self, campaign: &'a Booked) -> Vec<Showing<'a>> {
        let mut showings = Vec::new();
        for ad in &campaign.ads {
            for place in &self.places {
                if place.slot.format == ad.content.latest.format {
                    showings.push(Showing { place, ad: &ad.id });
                }
            }
        }
        showings
    }
}

impl Showing<'_> {
    pub fn event(&self, event_type: &str) -> Event {
        let Place { slot, site, .. } = self.place;
        Event::new(event_type, slot.owner.identity)
            .with_ad_unit(self.ad)
            .with_ad_slot(&slot.ipfs)
            .with_referrer(&format!("https://{site}/"))
    }
}
