//! Which events a closed network does not pay for.

use super::contents::Contents;
use super::directory::Directory;
use crate::model::account::{Account, AccountKind, Hold};
use crate::model::channel::Channel;
use crate::model::event::{Event, SkipReason};
use crate::model::identity::Identity;
use crate::model::site::Hostname;
use crate::model::tags::Tags;
use crate::model::url::is_loopback_host;
use crate::model::visitor::host_of;

/// Who has sent a request's events.
#[derive(Clone, Copy)]
pub enum Sender<'a> {
    /// A visitor has sent them, with this `Referer` header.
    Visitor(&'a str),
    /// The campaign's creator has sent them, or someone whom its rules name. Their sites are not checked.
    Creator,
}

impl Directory {
    /// Marks each event that is not to be paid with its reason, and tags a visitor's events that name no page.
    pub fn bar(&self, channel: &Channel, sender: Sender<'_>, events: &mut [Event<'_>]) {
        let contents = self.read();
        let held = contents.hold_on(channel).map(|_| SkipReason::Held);
        for index in 0..events.len() {
            events[index].barred = match events[index].same_as {
                Some(first) => events[first as usize].barred,
                None => self
                    .objection_to(&contents, &events[index], sender)
                    .or(held),
            };
            let event = &mut events[index];
            if let Sender::Visitor(header) = sender
                && event.barred.is_none()
                && event.page(header).is_empty()
            {
                event.tags |= Tags::no_site();
            }
        }
    }

    /// Returns why this publisher is not paid on this channel, on whatever page.
    pub fn bar_on(&self, channel: &Channel, publisher: Identity) -> Option<SkipReason> {
        if self.active(publisher, AccountKind::Publisher).is_none() {
            return Some(SkipReason::UnknownPublisher);
        }
        self.hold_on(channel).map(|_| SkipReason::Held)
    }

    /// Returns why a campaign is held, if it is.
    pub fn hold_on(&self, channel: &Channel) -> Option<Hold> {
        self.read().hold_on(channel)
    }

    /// Whether the operator has given a publisher a site that covers this host.
    pub fn has_given(&self, publisher: Identity, host: &Hostname) -> bool {
        self.account(publisher)
            .is_some_and(|account| account.has_site(host.as_str()))
    }

    /// Whether a publisher is paid for a page on this host.
    pub fn pays_on(&self, publisher: &Account, host: &str) -> bool {
        publisher.has_site(host) || self.allows_local_pages && is_loopback_host(host)
    }

    fn objection_to(
        &self,
        contents: &Contents,
        event: &Event<'_>,
        sender: Sender<'_>,
    ) -> Option<SkipReason> {
        // Pricing has its own reasons for an event that names no valid publisher.
        let id: Identity = event.publisher.as_ref()?.parse().ok()?;
        let account = contents.accounts.get(&id);
        let Some(publisher) = account.filter(|account| account.is_active(AccountKind::Publisher))
        else {
            return Some(SkipReason::UnknownPublisher);
        };
        let Sender::Visitor(header) = sender else {
            return None;
        };
        let page = event.page(header);
        let is_local_file = self.allows_local_pages && page.starts_with("file:");
        if page.is_empty() || is_local_file || self.pays_on(publisher, &host_of(page)) {
            return None;
        }
        Some(SkipReason::ForeignSite)
    }
}
