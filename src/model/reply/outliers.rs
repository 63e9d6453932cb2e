//! The reply that points out unusual publishers to a closed network's operator.

use schemars::JsonSchema;
use serde::Serialize;

use crate::model::identity::Identity;

/// The publishers that stand out in the last seven days. One may be listed once for each measure.
#[derive(Serialize, JsonSchema)]
pub struct Outliers {
    pub outliers: Vec<Outlier>,
}

/// A publisher whose rate is far above that of all the others together.
#[derive(Serialize, JsonSchema)]
pub struct Outlier {
    pub publisher: Identity,
    pub name: Option<String>,
    pub suspended: bool,
    pub measure: Measure,
    pub own: Proportion,
    pub others: Proportion,
}

/// What is compared: paid clicks against paid impressions, or refused events against those and the paid ones.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Measure {
    Clicks,
    Refusals,
}

/// A count, and the count that it is measured against.
#[derive(Clone, Copy, Default, Serialize, JsonSchema)]
pub struct Proportion {
    pub count: u64,
    pub of: u64,
}
