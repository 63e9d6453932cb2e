//! The replies about a closed network's accounts.

use std::collections::BTreeMap;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::account::{Account, Change, Hold};
use crate::model::currency::Currency;
use crate::model::identity::Identity;
use crate::model::money::Rate;
use crate::model::time::{IsoTime, NamedZone};
use crate::model::word::Word;

/// The accounts that the caller may see, in the order of their names.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct AccountList {
    pub accounts: Vec<Arc<Account>>,
}

/// A page of the record of changes, newest first.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ChangeList {
    pub changes: Vec<Change>,
    /// The names of the changes' authors and subjects, by id, for those that have one.
    pub names: BTreeMap<Identity, String>,
}

/// A link that begins one session.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SignInLink {
    pub link: String,
    pub expires: IsoTime,
}

/// A bearer token, which lasts until it is revoked.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Token {
    pub token: String,
}

/// A session's bearer token.
#[derive(Serialize, JsonSchema)]
pub struct Session {
    pub token: String,
    pub expires: IsoTime,
}

/// Who the caller is, and what a page must know of the network.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Caller {
    pub uid: Identity,
    pub admin: bool,
    /// The caller's account. Null for an admin, and for a validator.
    pub account: Option<Arc<Account>>,
    pub currency: Currency,
    /// The number of decimals of the currency's minor unit.
    pub minor_places: u8,
    /// The zone in which the network's days begin.
    pub timezone: NamedZone,
    /// The network's rate of commission. Null for anyone but an admin.
    pub commission: Option<Rate>,
    /// Whether the sentry can tell a visitor's country.
    pub knows_countries: bool,
}

/// What the operator looks at before approving a campaign, besides its terms.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Review {
    /// A hash of the channel and its present rules, ads and categories. An approval that names it is refused once they have changed.
    pub revision: String,
    pub advertiser: Option<String>,
    /// Why the campaign is held. Null if it is not.
    pub hold: Option<Hold>,
    /// The ads, each with its latest changes.
    pub ads: Vec<ReviewedAd>,
    /// What the creator says that the ads are.
    #[serde(default)]
    pub categories: Vec<Word>,
    /// Whether a change to an ad or to the categories awaits approval.
    #[serde(default, rename = "hasWaiting")]
    pub has_waiting: bool,
}

/// One ad of a campaign. A field that it lacks is empty.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ReviewedAd {
    #[serde(default)]
    pub id: String,
    /// Whether this version of the ad awaits approval.
    #[serde(default)]
    pub is_waiting: bool,
    /// The ad's format, such as `legacy_300x250`.
    pub format: String,
    /// The URL of the ad's image.
    pub image: String,
    /// Whether the image is one for the network's market that it lacks. The ad is offered once someone uploads it.
    pub lacks_image: bool,
    pub link: String,
    /// The ad's headline.
    pub title: String,
    /// The ad's body.
    pub description: String,
    #[serde(default)]
    pub action: String,
    #[serde(default)]
    pub alt: String,
    pub categories: Vec<String>,
}
