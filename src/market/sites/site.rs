//! What is known about one hostname, and the owner and the categories that follow from it.

use indexmap::IndexSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::category::{Category, MAX_CATEGORIES};
use crate::auth::Denied;
use crate::market::error::MarketError;
use crate::market::records::Record;
use crate::model::identity::Identity;
use crate::model::site::{Hostname, SiteAddress};
use crate::model::time::UnixMs;

const MAX_CLAIMS: usize = 100;

/// A hostname, with its claims, what look-ups found, and what admins decided.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Site {
    pub address: SiteAddress,
    /// The publishers' claims to the site, oldest first.
    claims: Vec<PublisherClaim>,
    /// Whether an admin has blacklisted the hostname. That applies to every claim on it, including later ones.
    pub blacklisted: bool,
    pub findings: Findings,
    /// An admin's decision on whether the site pays its visitors. If it is set, it overrides the check for keywords.
    incentivized: Option<bool>,
    added: Vec<Category>,
    removed: Vec<Category>,
}

#[derive(Serialize, Deserialize)]
struct PublisherClaim {
    publisher: Identity,
    created: UnixMs,
    forced: bool,
}

/// What the look-ups about a site found. Each result is from the last look-up of its kind that got an answer.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Findings {
    pub in_host_dns: Vec<Identity>,
    pub in_domain_dns: Vec<Identity>,
    pub in_file: Vec<Identity>,
    /// Whether the home page has ever had a phrase that suggests paid visits. It stays set when the phrase is removed.
    pub had_incentive_words: bool,
    pub categories: Vec<Category>,
    pub categorised: Option<UnixMs>,
    pub checked: UnixMs,
    /// The error of each look-up that failed in the last check.
    pub failures: Vec<String>,
}

/// An admin's decisions about a site. A field that is `None` or empty changes nothing.
#[derive(Clone, Default, PartialEq)]
pub struct Ruling {
    pub force: Option<bool>,
    pub blacklist: Option<bool>,
    pub incentivized: Option<bool>,
    pub add: Vec<Category>,
    pub remove: Vec<Category>,
}

/// The result of verifying one publisher's claim to a site.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "Standing")]
pub struct SiteProof {
    pub hostname: Hostname,
    pub publisher: Identity,
    /// Whether the publisher owns the site: its claim has a proof, no older claim has one, and the site is not
    /// blacklisted. In a closed network, it is whether the operator has given the site to the publisher.
    pub verified: bool,
    pub proofs: Vec<&'static str>,
    pub blacklisted: bool,
    pub accepted_referrers: Vec<String>,
    pub categories: Vec<String>,
    pub failures: Vec<String>,
}

impl Record for Site {
    const KIND: &'static str = "site";
}

impl Site {
    pub fn new(address: SiteAddress) -> Self {
        Self {
            address,
            claims: Vec::new(),
            blacklisted: false,
            findings: Findings::default(),
            incentivized: None,
            added: Vec::new(),
            removed: Vec::new(),
        }
    }

    /// Records a publisher's claim. If the site has too many claims, the newest one without a proof is dropped, so that
    /// strangers cannot keep the owner out.
    pub fn claim(
        &mut self,
        publisher: Identity,
        force: Option<bool>,
        now: UnixMs,
    ) -> Result<(), Denied> {
        let mut claims = self.claims.iter_mut();
        if let Some(claim) = claims.find(|claim| claim.publisher == publisher) {
            claim.forced = force.unwrap_or(claim.forced);
            return Ok(());
        }
        if self.claims.len() >= MAX_CLAIMS {
            let unproven = self
                .claims
                .iter()
                .rposition(|claim| self.proofs(claim).is_empty());
            let crowded = Denied::Forbidden("too many publishers claim this site");
            self.claims.remove(unproven.ok_or(crowded)?);
        }
        self.claims.push(PublisherClaim {
            publisher,
            created: now,
            forced: force.unwrap_or(false),
        });
        Ok(())
    }

    /// Returns the publishers that have claimed the site, earliest first.
    pub fn claimants(&self) -> impl Iterator<Item = Identity> {
        self.claims.iter().map(|claim| claim.publisher)
    }

    /// Applies the decisions of an admin.
    pub fn apply(&mut self, ruling: &Ruling) -> Result<(), MarketError> {
        self.blacklisted = ruling.blacklist.unwrap_or(self.blacklisted);
        self.incentivized = ruling.incentivized.or(self.incentivized);
        let is_undecided = |category: &Category| {
            !ruling.add.contains(category) && !ruling.remove.contains(category)
        };
        for (list, more) in [
            (&mut self.added, &ruling.add),
            (&mut self.removed, &ruling.remove),
        ] {
            list.retain(is_undecided);
            list.extend_from_slice(more);
            if list.len() > MAX_CATEGORIES {
                return Err(MarketError::TooManyCategories(MAX_CATEGORIES));
            }
        }
        Ok(())
    }

    fn proofs(&self, claim: &PublisherClaim) -> Vec<&'static str> {
        let findings = &self.findings;
        let names = |found: &[Identity]| found.contains(&claim.publisher);
        let in_dns = names(&findings.in_host_dns) || names(&findings.in_domain_dns);
        let all = [
            ("dns", in_dns),
            ("file", names(&findings.in_file)),
            ("forced", claim.forced),
        ];
        all.into_iter()
            .filter_map(|(name, holds)| holds.then_some(name))
            .collect()
    }

    /// Returns the publisher of the oldest claim that has a proof. A blacklisted site has no owner.
    pub fn owner(&self) -> Option<Identity> {
        if self.blacklisted {
            return None;
        }
        let oldest_proven = self
            .claims
            .iter()
            .find(|claim| !self.proofs(claim).is_empty())?;
        Some(oldest_proven.publisher)
    }

    /// Returns the origins on which this publisher may show ads. There are none unless the publisher owns the site.
    pub fn accepted_referrers(&self, publisher: Identity) -> Vec<String> {
        if self.owner() != Some(publisher) {
            return Vec::new();
        }
        let hostname = &self.address.hostname;
        let mut origins = vec![format!("https://{hostname}")];
        if let Some(twin) = hostname.twin() {
            origins.push(format!("https://{twin}"));
        }
        origins
    }

    pub fn categories(&self) -> Vec<String> {
        let flag = self
            .incentivized
            .unwrap_or(self.findings.had_incentive_words)
            .then(Category::incentivized);
        let found = &self.findings.categories;
        let all = found.iter().chain(&flag).chain(&self.added);
        let kept = all
            .filter(|category| !self.removed.contains(category))
            .cloned()
            .map(String::from);
        kept.collect::<IndexSet<_>>().into_iter().collect()
    }

    pub fn proof_for(&self, publisher: Identity) -> SiteProof {
        let claim = self
            .claims
            .iter()
            .find(|claim| claim.publisher == publisher);
        SiteProof {
            hostname: self.address.hostname.clone(),
            publisher,
            verified: self.owner() == Some(publisher),
            proofs: claim.map(|claim| self.proofs(claim)).unwrap_or_default(),
            blacklisted: self.blacklisted,
            accepted_referrers: self.accepted_referrers(publisher),
            categories: self.categories(),
            failures: self.findings.failures.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{START, numbered};

    #[test]
    fn a_crowd_of_claims_neither_ousts_the_owner_nor_keeps_one_out() {
        let mut site = Site::new("https://news.example".parse().unwrap());
        for stranger in 0..500 {
            site.claim(numbered(stranger), None, START).unwrap();
        }
        site.findings.in_file = vec![numbered(1_000)];
        for publisher in 1_000..1_500 {
            site.claim(numbered(publisher), None, START).unwrap();
        }
        assert_eq!(
            (site.owner(), site.claims.len()),
            (Some(numbered(1_000)), MAX_CLAIMS)
        );
    }
}
