//! Pausing, the start and the countries, as pricing rules that an AdEx sentry runs too.
//!
//! Each is known again by its form, so that changing one leaves all other rules as they are.

use serde_json::{Value, json};

use crate::model::time::UnixMs;

/// A channel's pricing rules, taken apart.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Controls {
    pub is_paused: bool,
    pub start: Option<UnixMs>,
    /// Empty for all.
    pub countries: Vec<String>,
    pub other_rules: Vec<Value>,
}

impl Controls {
    /// Only leading rules are taken, since moving a later one could change what the rules do.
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
            } else {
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
    fn rules_that_are_no_controls_stay_as_they_are() {
        let other = json!({"set": ["show", true]});
        let controls = Controls {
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
