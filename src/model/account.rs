//! The accounts of a closed network, and the record of changes to them.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::identity::Identity;
use super::money::Rate;
use super::schema::as_text;
use super::site::Hostname;
use super::time::IsoTime;

/// The name that stands for the network's operator wherever an account can be named.
pub const OPERATOR: &str = "operator";
const MAX_LINE_CHARS: usize = 500;

/// One line of a user's text, such as a name, an address or a reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line(String);

/// What an account is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum AccountKind {
    Publisher,
    Advertiser,
}

/// A publisher or an advertiser. Its JSON is also a stored format: a field may be added with a default, and never
/// renamed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Account {
    pub id: Identity,
    pub kind: AccountKind,
    pub name: Line,
    /// The sites on which a publisher is paid. Each covers its subdomains.
    pub sites: Vec<Hostname>,
    /// Where a publisher's money goes. While this is null, all of it is carried.
    pub pay_to: Option<Line>,
    /// A publisher's own rate of commission. Null stands for the network's.
    pub commission: Option<Rate>,
    /// Whether an advertiser's new campaigns run without approval.
    pub trusted: bool,
    pub suspended: bool,
    pub created: IsoTime,
}

/// Why a campaign of a closed network is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Hold {
    AwaitingApproval,
    ByOperator,
    AdvertiserSuspended,
}

/// Whose links, sessions and tokens a route is about.
#[derive(Clone, Copy)]
pub enum Holder {
    Operator,
    /// The id is an account's or an admin's.
    Id(Identity),
}

/// An entry in the record of changes.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Change {
    pub number: i64,
    pub made: IsoTime,
    /// The identity that made the change.
    pub author: Identity,
    /// The id of the account or of the channel that was changed.
    pub subject: String,
    /// The change in words.
    pub what: String,
}

impl Line {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns the form in which names are compared, which ignores case, spacing and how an accent was typed.
    pub fn folded(&self) -> String {
        let normal = self.0.nfkc().collect::<String>().to_lowercase();
        Vec::from_iter(normal.split_whitespace()).join(" ")
    }
}

impl FromStr for Line {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        if text.is_empty() {
            return Err("must not be empty");
        }
        if text.chars().count() > MAX_LINE_CHARS {
            return Err("must be at most 500 characters");
        }
        if text.chars().any(char::is_control) {
            return Err("must be one line, with no tab or other control character");
        }
        Ok(Self(text.to_owned()))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

as_text!(Line as "Line");

impl fmt::Display for Hold {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::AwaitingApproval => "it awaits the operator's approval",
            Self::ByOperator => "the operator has stopped it",
            Self::AdvertiserSuspended => "its advertiser is suspended",
        })
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Operator => out.pad(OPERATOR),
            Self::Id(id) => id.fmt(out),
        }
    }
}

impl AccountKind {
    pub const NAMED: [(&str, Self); 2] = [
        ("publisher", Self::Publisher),
        ("advertiser", Self::Advertiser),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Publisher => "publisher",
            Self::Advertiser => "advertiser",
        }
    }
}

impl Account {
    /// Whether the account is of this kind, and is not suspended.
    pub fn is_active(&self, kind: AccountKind) -> bool {
        self.kind == kind && !self.suspended
    }

    /// Whether a page on `host` is on one of the account's sites.
    pub fn has_site(&self, host: &str) -> bool {
        self.sites.iter().any(|site| site.covers(host))
    }
}
