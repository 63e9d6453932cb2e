//! Ready-made filter documents.

use serde_json::Value;

/// A JSON object with each level's filter document under the level's name. The dashboard offers these documents too.
pub const LEVELS: &str = include_str!("levels.json");

/// How much invalid traffic is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Level {
    /// No filter
    Off,
    /// Only what almost never refuses a person
    Standard,
    /// Also travellers, users of VPNs, busy shared addresses, and pages that send no signals
    Strict,
}

impl Level {
    pub const NAMED: [(&str, Self); 3] = [
        ("off", Self::Off),
        ("standard", Self::Standard),
        ("strict", Self::Strict),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    /// Returns the level's filter document.
    pub fn document(self) -> Value {
        let mut levels: Value = serde_json::from_str(LEVELS).unwrap_or_default();
        levels[self.name()].take()
    }
}

/// Whether a filter document may refuse an event. One that is empty or only observes changes nobody's pay.
pub fn refuses_any(document: &str) -> bool {
    let Ok(Value::Object(mut filters)) = serde_json::from_str(document) else {
        return true;
    };
    filters.remove("mode") != Some("observe".into()) && !filters.is_empty()
}
