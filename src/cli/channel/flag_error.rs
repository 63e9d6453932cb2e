//! Errors about a campaign's fields, in terms of flags.

use anyhow::anyhow;

use crate::model::shape::ShapeError;

/// Rewrites an error about a field of a campaign so that it names the flag which sets that field.
pub fn in_flags(error: ShapeError) -> anyhow::Error {
    let flag = match error.path.as_str() {
        "fees" => "fee",
        "validators" => "url",
        "dailyCap" => "daily-cap",
        name @ ("budget" | "cpm" | "cpc" | "cpa" | "sites" | "start" | "days" | "filters"
        | "asset") => name,
        _ => return error.into(),
    };
    anyhow!("--{flag} {}", error.problem)
}
