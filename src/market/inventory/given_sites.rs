//! The sites of a closed network, where the operator's word decides. A claim there is only a request, and its proof only
//! helps the operator to judge it.

use super::catalog::Catalog;
use crate::accounts::Directory;
use crate::market::sites::{Site, SiteProof};
use crate::model::identity::Identity;
use crate::model::site::Hostname;

/// Returns the origin of a site if the operator has given it to this publisher, and otherwise none.
pub fn referrers(directory: &Directory, publisher: Identity, site: &Hostname) -> Vec<String> {
    let is_given = directory.has_given(publisher, site);
    Vec::from_iter(is_given.then(|| format!("https://{site}")))
}

/// Returns what is known of a publisher's claim to a site.
pub fn proof(directory: &Directory, site: &Site, publisher: Identity) -> SiteProof {
    let accepted_referrers = referrers(directory, publisher, &site.address.hostname);
    SiteProof {
        verified: !accepted_referrers.is_empty(),
        blacklisted: false,
        accepted_referrers,
        ..site.proof_for(publisher)
    }
}

/// Returns the publishers that have asked for a site, and have not been given it.
pub fn askers(directory: &Directory, site: &Site) -> Vec<Identity> {
    let is_waiting = |id: &Identity| {
        directory.account(*id).is_some() && !directory.has_given(*id, &site.address.hostname)
    };
    site.claimants().filter(is_waiting).collect()
}

/// Returns the claims that wait for approval, of one publisher or of all, in the order of their hostnames.
pub fn requests(
    directory: &Directory,
    catalog: &Catalog,
    publisher: Option<Identity>,
) -> Vec<SiteProof> {
    let mut requests = Vec::new();
    for site in catalog.sites_where(|_| true) {
        for asker in askers(directory, &site) {
            if publisher.is_none_or(|only| only == asker) {
                requests.push(proof(directory, &site, asker));
            }
        }
    }
    requests.sort_by(|one, other| one.hostname.as_str().cmp(other.hostname.as_str()));
    requests
}
