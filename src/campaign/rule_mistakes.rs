//! What is surely a mistake in pricing rules. A sentry skips such a rule in silence.

use serde_json::{Map, Value};

use crate::model::shape::Field;
use crate::model::spec::Spec;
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

/// A warning for each mistake in these rules, which stand at `path`.
pub fn in_rules(rules: &[Value], path: &str, spec: &Spec) -> Vec<String> {
    let prices = spec
        .bounds
        .iter()
        .map(|bounds| format!("price.{}", bounds.event_type));
    let mut reader = Reader {
        outputs: prices.chain(["show", "boost"].map(str::to_owned)).collect(),
        warnings: Vec::new(),
    };
    for (index, rule) in rules.iter().enumerate() {
        let place = Field::at(&format!("{path}.{index}"), rule);
        if !rule.is_object() {
            reader.warn(&place, "is no rule, so it does nothing".to_owned());
        }
        reader.read(&place, rule);
    }
    reader.warnings
}

/// Ends a warning about a name that is not known.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(given, known).map_or(String::new(), |name| format!("; did you mean {name}?"))
}

struct Reader {
    /// The variables that a rule can set.
    outputs: Vec<String>,
    warnings: Vec<String>,
}

impl Reader {
    fn warn(&mut self, place: &Field<'_>, problem: String) {
        self.warnings.push(place.error(problem).to_string());
    }

    /// The JSON parser has already bounded the depth.
    fn read(&mut self, place: &Field<'_>, part: &Value) {
        match part {
            Value::Object(call) => self.read_call(place, call),
            Value::Array(items) => items.iter().for_each(|item| self.read(place, item)),
            _ => {}
        }
    }

    fn read_call(&mut self, place: &Field<'_>, call: &Map<String, Value>) {
        for (name, given) in call {
            let Some((_, count)) = functions().find(|(known, _)| known == name) else {
                let hint = suggestion(name, functions().map(|(known, _)| known));
                self.warn(
                    place,
                    format!("has {name:.40}, which is no function and does nothing{hint}"),
                );
                continue;
            };
            if let Some(count) = count
                && given
                    .as_array()
                    .is_none_or(|arguments| arguments.len() != count)
            {
                self.warn(
                    place,
                    format!("is skipped, since {name} takes a list of {count}"),
                );
            }
            match name.as_str() {
                "get" => self.read_variable(place, given, true),
                "set" => self.read_variable(place, &given[0], false),
                "in" | "nin" | "eq" | "neq" => self.read_countries(place, given),
                _ => {}
            }
            self.read(place, given);
        }
    }

    fn read_variable(&mut self, place: &Field<'_>, name: &Value, is_read: bool) {
        let mut known: Vec<&str> = self.outputs.iter().map(String::as_str).collect();
        if is_read {
            known.extend(
                input_names()
                    .chain(AD_VIEW_VARIABLES)
                    .map(|name| -> &str { name }),
            );
        }
        let text = name.as_str().unwrap_or_default();
        if !known.contains(&text) {
            let verb = if is_read { "read" } else { "set" };
            let hint = suggestion(text, known);
            self.warn(
                place,
                format!(
                    "is skipped, since it cannot {verb} {:.60}{hint}",
                    name.to_string()
                ),
            );
        }
    }

    /// A visitor's country is its ISO code, in capitals.
    fn read_countries(&mut self, place: &Field<'_>, given: &Value) {
        let compared = match given.as_array().map(Vec::as_slice) {
            Some([first, second]) if first["get"] == "country" => second,
            Some([first, second]) if second["get"] == "country" => first,
            _ => return,
        };
        let names = compared
            .as_array()
            .map_or(std::slice::from_ref(compared), Vec::as_slice);
        for name in names
            .iter()
            .filter_map(Value::as_str)
            .filter(|name| !name.is_empty())
        {
            let problem = match COUNTRIES.find(name) {
                Some([code, ..]) if code == name => continue,
                Some([code, ..]) => format!("matches nobody; did you mean {code}?"),
                _ => COUNTRIES.refusal(name),
            };
            self.warn(
                place,
                format!("has the country \"{name:.40}\", which {problem}"),
            );
        }
    }
}
