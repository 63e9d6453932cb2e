//! Pausing, the start, the countries and the sites, as pricing rules. An AdEx sentry runs all but the last.
//!
//! Each of these rules is recognised by its exact form, so that changing one leaves all other rules as they are.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::sites::Sites;
use crate::model::reply::PublicLimits;
use crate::model::site::Hostname;
use crate::model::time::UnixMs;
use crate::model::url::HttpUrl;
use crate::model::vocabulary::COUNTRIES;

/// A channel's pricing rules, split into the pause, the start, the countries, the sites and all other rules.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Controls {
    pub is_paused: bool,
    pub start: Option<UnixMs>,
    /// The codes of the countries to pay for. An empty list stands for all.
    pub countries: Vec<String>,
    pub sites: Sites,
    pub other_rules: Vec<Value>,
}

/// A change to a channel's pricing rules. A field that is `None` leaves that part of the rules as it is.
#[derive(Default)]
pub struct RuleChange {
    pub is_paused: Option<bool>,
    /// The codes of the countries to pay for. An empty list stands for all.
    pub countries: Option<Vec<String>>,
    /// The only sites to pay on. An empty list stands for all.
    pub sites: Option<Vec<Hostname>>,
    pub not_sites: Option<Vec<Hostname>>,
    /// The rules that follow the pause, the start, the countries and the sites.
    pub other_rules: Option<Vec<Value>>,
}

impl RuleChange {
    /// Returns these rules after the change.
    pub fn applied_to(&self, rules: &[Value]) -> Vec<Value> {
        let mut controls = Controls::of(rules);
        controls.is_paused = self.is_paused.unwrap_or(controls.is_paused);
        if self.is_paused == Some(false) {
            controls.other_rules.retain(|rule| *rule != pause_rule());
        }
        if let Some(countries) = &self.countries {
            controls.countries.clone_from(countries);
        }
        if let Some(sites) = &self.sites {
            controls.sites.only.clone_from(sites);
        }
        if let Some(sites) = &self.not_sites {
            controls.sites.never.clone_from(sites);
        }
        if let Some(rules) = &self.other_rules {
            controls.is_paused = controls.pauses();
            controls.other_rules.clone_from(rules);
        }
        controls.rules()
    }
}

/// Returns the codes that a country's code or everyday name stands for. `EU` and `EEA` stand for their members.
pub fn parse_country(text: &str) -> Result<CountryCodes, String> {
    match COUNTRIES.find(text) {
        Some([code]) if code == "AP" => {
            Err("is a region, which few visitors are given; list its countries".to_owned())
        }
        Some(codes) => Ok(CountryCodes(codes)),
        None => Err(COUNTRIES.refusal(text).to_string()),
    }
}

/// The codes that one name stands for.
#[derive(Clone, Copy)]
pub struct CountryCodes(&'static [String]);

impl CountryCodes {
    /// Returns the codes of all these names, each once.
    pub fn join(names: &[Self]) -> Vec<String> {
        let codes = IndexSet::<&String>::from_iter(names.iter().flat_map(|name| name.0));
        // Geo files also have `EU` as a code, for a visitor who is somewhere in Europe.
        codes
            .into_iter()
            .filter(|code| *code != "EU")
            .cloned()
            .collect()
    }
}

/// Returns a warning if a rule about countries would match nobody on the sentry that has these limits.
pub fn countries_warning(url: &HttpUrl, limits: &PublicLimits) -> Option<String> {
    let warning = match limits.network {
        Some(_) => "this network cannot tell a visitor's country until its operator sets geo.country_db, so it will pay for no visitor".to_owned(),
        None => format!("{url} has neither proxy.country_header nor geo.country_db, so it will pay for no visitor"),
    };
    (limits.knows_countries == Some(false)).then_some(warning)
}

impl Controls {
    /// Whether the rules pause the campaign. The pause rule has that effect at any position, even among `other_rules`.
    pub fn pauses(&self) -> bool {
        self.is_paused || self.other_rules.contains(&pause_rule())
    }

    /// Splits a channel's rules. Only those at the front are recognised as controls, because moving a later rule to the
    /// front could change what the rules do.
    pub fn of(rules: &[Value]) -> Self {
        let mut controls = Self::default();
        let mut rest = rules;
        while let [rule, later @ ..] = rest {
            if *rule == pause_rule() {
                controls.is_paused = true;
            } else if let (None, Some(start)) = (controls.start, start_of(rule)) {
                controls.start = Some(start);
            } else if let ([], Some(countries)) = (&controls.countries[..], countries_of(rule)) {
                controls.countries = countries;
            } else if !controls.sites.read(rule) {
                break;
            }
            rest = later;
        }
        controls.other_rules = rest.to_vec();
        controls
    }

    pub fn rules(&self) -> Vec<Value> {
        let mut rules = Vec::new();
        if self.is_paused {
            rules.push(pause_rule());
        }
        rules.extend(self.start.map(start_rule));
        if !self.countries.is_empty() {
            rules.push(countries_rule(&self.countries));
        }
        rules.extend(self.sites.rules());
        rules.extend_from_slice(&self.other_rules);
        rules
    }
}

fn pause_rule() -> Value {
    json!({"onlyShowIf": false})
}

fn start_rule(start: UnixMs) -> Value {
    json!({"onlyShowIf": {"gte": [{"get": "secondsSinceEpoch"}, start.seconds()]}})
}

fn start_of(rule: &Value) -> Option<UnixMs> {
    let start = UnixMs::from_seconds(rule["onlyShowIf"]["gte"][1].as_i64()?);
    (*rule == start_rule(start)).then_some(start)
}

fn countries_rule(countries: &[String]) -> Value {
    json!({"onlyShowIf": {"in": [countries, {"get": "country"}]}})
}

fn countries_of(rule: &Value) -> Option<Vec<String>> {
    let countries: Vec<String> =
        serde_json::from_value(rule["onlyShowIf"]["in"][0].clone()).ok()?;
    (!countries.is_empty() && *rule == countries_rule(&countries)).then_some(countries)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_union_stands_for_its_members() {
        let codes = |names: &[&str]| {
            CountryCodes::join(&Vec::from_iter(
                names.iter().map(|name| parse_country(name).unwrap()),
            ))
        };
        assert_eq!(codes(&["Germany", "uk", "DE"]), ["DE", "GB"]);
        assert_eq!(codes(&["European Union", "DE"]).len(), 27);
        assert!(codes(&["EU"]).len() == 27 && codes(&["eea"]).len() == 30);
        assert!(parse_country("AP").is_err());
    }

    #[test]
    fn a_change_keeps_the_rest_and_resuming_lifts_every_pause() {
        let own = json!({"set": ["show", true]});
        let germany = countries_rule(&["DE".to_owned()]);
        let rules = [germany.clone(), own.clone(), pause_rule()];
        let change = |is_paused, countries| RuleChange {
            is_paused,
            countries,
            other_rules: None,
            ..RuleChange::default()
        };
        assert_eq!(
            change(Some(false), None).applied_to(&rules),
            [germany, own.clone()]
        );
        assert_eq!(
            change(None, Some(vec![])).applied_to(&rules),
            [own.clone(), pause_rule()]
        );
        let paused = change(Some(true), None).applied_to(&[pause_rule(), own.clone()]);
        assert_eq!(paused, [pause_rule(), own]);
    }

    #[test]
    fn replacing_the_other_rules_keeps_a_pause_that_was_among_them() {
        let own = json!({"set": ["show", true]});
        let change = RuleChange {
            other_rules: Some(vec![own.clone()]),
            ..RuleChange::default()
        };
        let rules = [json!({"do": []}), pause_rule()];
        assert_eq!(change.applied_to(&rules), [pause_rule(), own]);
    }

    #[test]
    fn rules_that_are_no_controls_stay_as_they_are() {
        let other = json!({"set": ["show", true]});
        let controls = Controls {
            sites: Sites {
                only: vec![Hostname::parse_site("a.example").unwrap()],
                never: vec![Hostname::parse_site("b.a.example").unwrap()],
            },
            is_paused: true,
            start: Some(UnixMs(5_000)),
            countries: vec!["DE".to_owned()],
            other_rules: vec![other, pause_rule()],
        };
        assert_eq!(Controls::of(&controls.rules()), controls);
        let twice = [["DE"], ["US"]].map(|codes| countries_rule(&codes.map(str::to_owned)));
        for rules in [&twice[..], &[countries_rule(&[])]] {
            assert_eq!(Controls::of(rules).rules(), rules);
        }
    }
}
