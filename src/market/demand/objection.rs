//! Why a page gets no ads in a slot, whatever the campaigns.

use crate::accounts::Directory;
use crate::market::inventory::SlotSite;
use crate::model::account::AccountKind;
use crate::model::identity::Identity;
use crate::model::site::Hostname;
use crate::model::url::is_loopback_host;

/// Returns the reason why a page on `host` gets no ads in a slot, if there is one. If `host` is `None`, the page is
/// taken to be on the slot's own site.
pub fn in_open_network(
    site: &SlotSite,
    host: Option<&str>,
    allows_local_pages: bool,
) -> Option<String> {
    let is_local = host.map_or(site.hostname.is_none(), is_loopback_host);
    if is_local && allows_local_pages {
        return None;
    }
    if is_local {
        return Some(
            "a page on this computer gets ads only with market.allow_private_hosts".to_owned(),
        );
    }
    let Some(own) = &site.hostname else {
        return Some("the slot names no site".to_owned());
    };
    if site.accepted_referrers.is_empty() {
        return Some(format!("{own} is not proven to be this publisher's site"));
    }
    let origin = format!("https://{}", host?);
    if !site.accepted_referrers.contains(&origin) {
        return Some(format!(
            "the slot is for pages of {own}, and this page is elsewhere"
        ));
    }
    None
}

/// Works like [`in_open_network`] for a closed one, where the reasons are those for which its sentry would not pay.
pub fn in_closed_network(
    directory: &Directory,
    publisher: Identity,
    site: &SlotSite,
    host: Option<&str>,
) -> Option<String> {
    let Some(publisher) = directory.active(publisher, AccountKind::Publisher) else {
        return Some("the slot's owner is not an active publisher of this network".to_owned());
    };
    let own = site.hostname.as_ref();
    let host = host.or(own.map(Hostname::as_str)).unwrap_or("localhost");
    if directory.pays_on(&publisher, host) {
        return None;
    }
    Some(match own {
        Some(own) if own.covers(host) && !directory.pays_on(&publisher, own.as_str()) => {
            format!("{own} waits for the operator's approval")
        }
        _ => "this page is on none of the publisher's sites".to_owned(),
    })
}
