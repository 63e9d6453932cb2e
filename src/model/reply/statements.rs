//! The replies about a closed network's statements.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::money::Money;
use crate::model::statement::{Statement, StatementSummary};

/// Every statement's summary, oldest first.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StatementList {
    pub statements: Vec<StatementSummary>,
}

/// A statement that has been previewed, made or put back, with what its operator should know of it.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StatementReply {
    pub statement: Statement,
    pub warnings: Vec<String>,
}

/// The state of a publisher's withholdings after a change.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Withheld {
    /// All of the publisher's earnings that are withheld, and that no statement has covered yet.
    pub withheld: Money,
}

/// The files that a statement has in one format. There are several only if PayPal would refuse one so long.
#[derive(Serialize, JsonSchema)]
pub struct StatementFiles {
    pub files: Vec<StatementFile>,
    /// What must be known before anyone is paid from the files.
    pub warnings: Vec<String>,
}

/// A CSV file, with the name to save it under.
#[derive(Serialize, JsonSchema)]
pub struct StatementFile {
    pub name: String,
    pub text: String,
}
