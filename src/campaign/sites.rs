//! The sites that a campaign runs on, which two of its pricing rules list.
//!
//! The rules read a variable that the rule language does not have, so no engine runs them. The sentry and the market
//! recognise their exact form instead, and let a site cover its subdomains.

use serde_json::{Value, json};

use crate::model::site::Hostname;

const VARIABLE: &str = "page.site";

/// The sites on whose pages a campaign pays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sites {
    /// The only sites to pay on. An empty list stands for all.
    pub only: Vec<Hostname>,
    pub never: Vec<Hostname>,
}

impl Sites {
    pub fn are_all(&self) -> bool {
        self.only.is_empty() && self.never.is_empty()
    }

    /// Whether a page on this host is paid for. An unknown host is an empty string, which no site covers.
    pub fn include(&self, host: &str) -> bool {
        let is_among = |sites: &[Hostname]| sites.iter().any(|site| site.covers(host));
        (self.only.is_empty() || is_among(&self.only)) && !is_among(&self.never)
    }

    /// Returns a warning for each site that is wanted and can never be paid on.
    pub fn warnings(&self) -> Vec<String> {
        let lost = self.only.iter().filter(|site| !self.include(site.as_str()));
        lost.map(|site| {
            format!("{site} is in both lists of sites, so the campaign will not run there")
        })
        .collect()
    }

    /// Takes over the list of a rule, and says whether it has. Of two rules for one list, only the first is taken.
    pub(super) fn read(&mut self, rule: &Value) -> bool {
        for (function, list) in [("in", &mut self.only), ("nin", &mut self.never)] {
            if list.is_empty()
                && let Some(sites) = sites_of(function, rule)
            {
                *list = sites;
                return true;
            }
        }
        false
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = Value> {
        let lists = [("in", &self.only), ("nin", &self.never)].into_iter();
        lists
            .filter(|(_, sites)| !sites.is_empty())
            .map(|(function, sites)| rule_of(function, sites))
    }
}

fn rule_of(function: &str, sites: &[Hostname]) -> Value {
    json!({"onlyShowIf": {function: [sites, {"get": VARIABLE}]}})
}

fn sites_of(function: &str, rule: &Value) -> Option<Vec<Hostname>> {
    let names = rule["onlyShowIf"][function][0].as_array()?;
    let parse = |name: &Value| Hostname::parse_site(name.as_str()?).ok();
    let sites: Vec<Hostname> = names.iter().map(parse).collect::<Option<_>>()?;
    (!sites.is_empty() && *rule == rule_of(function, &sites)).then_some(sites)
}
