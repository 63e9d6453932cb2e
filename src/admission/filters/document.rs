//! A filter document, checked and compiled.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::Value;

use super::addresses::Addresses;
use super::frequency::{Frequency, parse_period};
use super::lists::{Lists, parse_patterns};
use super::long_lists::LongLists;
use super::names::AllowedNames;
use super::origin::Origin;
use super::pattern::{Pattern, PatternSize};
use super::publishers::Publishers;
use super::schedule::Schedule;
use super::signals::{SWITCHES, SignalFilters};
use super::template::Template;
use super::url_rules::{self, UrlRule};
use crate::model::json;
use crate::model::network_name::NetworkName;
use crate::model::shape::{Field, ShapeError, Shaped};
use crate::model::vocabulary::{BROWSERS, COUNTRIES, ENGINES, LANGUAGES, SYSTEMS};

pub const MAX_DOCUMENT_BYTES: usize = 64 << 20;

const KEYS: [&str; 18] = [
    "mode",
    "ip",
    "userAgent",
    "referrer",
    "publishers",
    "bots",
    "uniqueVisitors",
    "countries",
    "os",
    "browsers",
    "engines",
    "languages",
    "urlRules",
    "schedule",
    "subId",
    "timeZones",
    "clicksNeedImpression",
    "frequency",
];

/// The filters of one channel, or the operator's.
pub struct FilterDocument {
    pub enforces: bool,
    pub(super) ip: Lists<Addresses>,
    pub(super) user_agent: Lists<Pattern>,
    pub(super) referrer: Lists<Pattern>,
    pub(super) publishers: Lists<Publishers>,
    pub bots: bool,
    pub(super) unique_visitors: bool,
    pub(super) countries: AllowedNames,
    pub(super) os: AllowedNames,
    pub(super) browsers: AllowedNames,
    pub(super) engines: AllowedNames,
    pub(super) languages: AllowedNames,
    pub(super) url_rules: Vec<UrlRule>,
    pub(super) schedule: Option<Schedule>,
    pub(super) sub_id: Option<Template>,
    pub(super) signals: SignalFilters,
    /// The longest time that may pass between an impression and its click, if clicks need an impression.
    pub click_period: Option<Duration>,
    pub frequencies: Vec<Frequency>,
    /// The total size of the compiled automata of all the document's patterns.
    pub automaton_bytes: usize,
    /// The approximate memory used by everything except the address lists and the patterns.
    other_bytes: usize,
}

impl FilterDocument {
    /// Parses a newly submitted document, applying every current limit.
    pub fn parse(text: &str, has_asn_database: bool) -> Shaped<Self> {
        Self::read(text, has_asn_database, Origin::Given)
    }

    /// Parses a document that was accepted and stored earlier. Its AS numbers stay valid even if there is no longer an
    /// ASN database, in which case they match nobody.
    pub fn parse_stored(text: &str) -> Shaped<Self> {
        Self::read(text, true, Origin::Stored)
    }

    /// Returns whether the document allows only certain countries.
    pub fn filters_countries(&self) -> bool {
        !self.countries.is_empty()
    }

    /// Returns whether the document compares the visitor's time zone with the visitor's country.
    pub fn compares_countries(&self) -> bool {
        self.signals.needs_countries()
    }

    /// Returns whether any filter depends on the events that were paid earlier.
    pub fn needs_history(&self) -> bool {
        self.click_period.is_some() || !self.frequencies.is_empty()
    }

    /// Returns the names of the network lists that the document refers to.
    pub fn networks(&self) -> BTreeSet<NetworkName> {
        self.ip.both().flat_map(Addresses::named).cloned().collect()
    }

    /// Returns the approximate memory that the document uses.
    pub fn memory_bytes(&self) -> usize {
        let addresses: usize = self.ip.both().map(Addresses::memory_bytes).sum();
        self.other_bytes + addresses + self.pattern_size().memory_bytes
    }

    /// Returns the total size of the document's compiled patterns.
    fn pattern_size(&self) -> PatternSize {
        let lists = self.user_agent.both().chain(self.referrer.both());
        let rules = self.url_rules.iter().map(UrlRule::size);
        let mut total = PatternSize::default();
        for size in lists.map(|list| list.size).chain(rules) {
            total.automaton_bytes += size.automaton_bytes;
            total.memory_bytes += size.memory_bytes;
        }
        total
    }

    fn read(text: &str, has_asn_database: bool, origin: Origin) -> Shaped<Self> {
        let (long_lists, rest) = LongLists::cut_from(text);
        let value = match origin {
            Origin::Given => json::parse(&rest),
            Origin::Stored => json::parse_trusted(&rest),
        };
        let value = value.map_err(ShapeError::not_json)?;
        let root = Field::root(&value);
        root.only_keys(&[&KEYS[..], &SWITCHES.map(|(key, _)| key)].concat())?;
        let flag = |key| {
            root.get(key)
                .optional(Field::boolean)
                .map(Option::unwrap_or_default)
        };
        let patterns = |key| Lists::parse(&root.get(key), |_, list| parse_patterns(list, origin));
        let names = |key, vocabulary| AllowedNames::parse(&root.get(key), vocabulary, origin);

        let mut document = Self {
            automaton_bytes: 0,
            enforces: root
                .get("mode")
                .optional(|mode| mode.choice(&[("enforce", true), ("observe", false)]))?
                .unwrap_or(true),
            ip: Lists::parse(&root.get("ip"), |name, list| {
                Addresses::parse(list, long_lists.get(name), has_asn_database)
            })?,
            user_agent: patterns("userAgent")?,
            referrer: patterns("referrer")?,
            publishers: Lists::parse(&root.get("publishers"), |_, list| Publishers::parse(list))?,
            bots: flag("bots")?,
            unique_visitors: flag("uniqueVisitors")?,
            countries: names("countries", &COUNTRIES)?,
            os: names("os", &SYSTEMS)?,
            browsers: names("browsers", &BROWSERS)?,
            engines: names("engines", &ENGINES)?,
            languages: names("languages", &LANGUAGES)?,
            url_rules: root
                .get("urlRules")
                .optional(|rules| url_rules::parse_all(rules, origin))?
                .unwrap_or_default(),
            schedule: root.get("schedule").optional(Schedule::parse)?,
            sub_id: root.get("subId").optional(Template::parse)?,
            signals: SignalFilters::parse(&root)?,
            click_period: root.get("clicksNeedImpression").optional(parse_period)?,
            frequencies: root
                .get("frequency")
                .optional(|list| Frequency::parse_all(list, has_asn_database))?
                .unwrap_or_default(),
            other_bytes: size_of::<Self>() + text_bytes(&value, &["ip"]),
        };
        document.automaton_bytes = document.pattern_size().automaton_bytes;
        Ok(document)
    }
}

/// Estimates the memory needed to copy the strings of a JSON value, skipping the top-level keys in `except`.
fn text_bytes(value: &Value, except: &[&str]) -> usize {
    match value {
        Value::String(text) => size_of::<String>() + text.len(),
        Value::Array(items) => items.iter().map(|item| text_bytes(item, &[])).sum(),
        Value::Object(fields) => {
            let counted = fields
                .iter()
                .filter(|(key, _)| !except.contains(&key.as_str()));
            counted.map(|(_, field)| text_bytes(field, &[])).sum()
        }
        _ => 0,
    }
}
