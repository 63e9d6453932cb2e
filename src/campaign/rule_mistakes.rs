//! Warnings about mistakes in pricing rules. A sentry skips a mistaken rule without reporting it.

use serde_json::{Map, Value};

use super::controls::Controls;
use crate::model::shape::ShapeError;
use crate::model::spec::{Bounds, Spec};
use crate::model::vocabulary::{COUNTRIES, nearest};
use crate::pricing::{functions, input_names};

/// Variables that only an AdEx ad view or market has.
const AD_VIEW_VARIABLES: [&str; 5] = [
    "boost",
    "adSlot.alexaRank",
    "adView.secondsSinceCampaignImpression",
    "adView.hasCustomPreferences",
    "adView.navigatorLanguage",
];

/// Returns a warning for each mistake in `rules`. The warnings name the list by `path`, such as `spec.targetingRules`.
pub fn in_rules(rules: &[Value], path: &str, spec: &Spec) -> Vec<String> {
    let price = |bounds: &Bounds| format!("price.{}", bounds.event_type);
    let mut outputs = Vec::from_iter(spec.bounds.iter().map(price));
    outputs.extend(["show", "boost"].map(str::to_owned));
    let mut checker = Checker {
        outputs,
        path: String::new(),
        warnings: Vec::new(),
    };
    let controls = Controls::of(rules);
    let of_sites = Vec::from_iter(controls.sites.rules());
    for (index, rule) in rules
        .iter()
        .enumerate()
        .filter(|(_, rule)| !of_sites.contains(rule))
    {
        checker.path = format!("{path}.{index}");
        if !rule.is_object() {
            checker.warn("is no rule, so it does nothing");
        }
        checker.check(rule);
    }
    checker.warnings
}

/// Returns "; did you mean …?" with the known name that is nearest to `given`, or an empty string if none is near.
fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(given, known).map_or(String::new(), |name| format!("; did you mean {name}?"))
}

struct Checker {
    /// The variables that a rule can set.
    outputs: Vec<String>,
    /// The path of the rule that is being checked.
    path: String,
    warnings: Vec<String>,
}

impl Checker {
    fn warn(&mut self, problem: &str) {
        let warning = ShapeError::new(&self.path, problem);
        self.warnings.push(warning.to_string());
    }

    /// Checks a part of a rule. The recursion is safe, because the JSON parser has already bounded the depth.
    fn check(&mut self, part: &Value) {
        match part {
            Value::Object(call) => self.check_call(call),
            Value::Array(items) => items.iter().for_each(|item| self.check(item)),
            _ => {}
        }
    }

    fn check_call(&mut self, call: &Map<String, Value>) {
        for (name, given) in call {
            let Some((_, count)) = functions().find(|(known, _)| known == name) else {
                let hint = suggestion(name, functions().map(|(known, _)| known));
                let problem =
                    format!("has {name:.40}, which is no function and does nothing{hint}");
                self.warn(&problem);
                continue;
            };
            if let Some(count) = count
                && given.as_array().map(Vec::len) != Some(count)
            {
                self.warn(&format!("is skipped, since {name} takes a list of {count}"));
            }
            match name.as_str() {
                "get" if given == "publisherId" => self.warn(
                    "reads publisherId as the event spells it, so a publisher gets round it by changing the case of \
                     its id; the publishers filter blocks one in any case",
                ),
                "get" => self.check_variable(given, true),
                "set" => self.check_variable(&given[0], false),
                "in" | "nin" | "eq" | "neq" => self.check_countries(given),
                _ => {}
            }
            self.check(given);
        }
    }

    fn check_variable(&mut self, name: &Value, is_read: bool) {
        let mut known: Vec<&str> = self.outputs.iter().map(String::as_str).collect();
        if is_read {
            known.extend(input_names().map(|name| -> &str { name }));
            known.extend(AD_VIEW_VARIABLES);
        }
        let text = name.as_str().unwrap_or_default();
        if !known.contains(&text) {
            let verb = if is_read { "read" } else { "set" };
            let (name, hint) = (name.to_string(), suggestion(text, known));
            let problem = format!("is skipped, since it cannot {verb} {name:.60}{hint}");
            self.warn(&problem);
        }
    }

    /// Warns of a comparison of the country with anything but an ISO code in capitals, since no visitor would match it.
    fn check_countries(&mut self, given: &Value) {
        let compared = match given.as_array().map(Vec::as_slice) {
            Some([first, second]) if first["get"] == "country" => second,
            Some([first, second]) if second["get"] == "country" => first,
            _ => return,
        };
        let names = compared
            .as_array()
            .map_or(std::slice::from_ref(compared), Vec::as_slice);
        for name in names.iter().filter_map(Value::as_str) {
            let problem = match COUNTRIES.find(name) {
                _ if name.is_empty() => continue,
                Some([_, _, ..]) => "matches almost nobody; list its members".to_owned(),
                Some([code]) if code == name => continue,
                Some([code]) => format!("matches nobody; did you mean {code}?"),
                _ => COUNTRIES.refusal(name),
            };
            self.warn(&format!("has the country \"{name:.40}\", which {problem}"));
        }
    }
}
