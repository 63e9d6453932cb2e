//! Who may make a campaign in a closed network, and what its channel must be like.

use super::directory::{Directory, Viewer};
use super::error::DirectoryError;
use crate::auth::Denied;
use crate::model::account::AccountKind;
use crate::model::channel::Channel;
use crate::model::identity::Identity;
use crate::model::shape::{ShapeError, Shaped};
use crate::model::url::HttpUrl;

/// The most campaigns of one advertiser that await approval, since each costs memory and heartbeats.
const MAX_WAITING: usize = 200;

impl Directory {
    /// Checks that the caller may register a channel that has this creator.
    pub fn check_may_create(&self, caller: Identity, creator: Identity) -> Result<(), Denied> {
        if caller != creator && self.viewer(caller) != Viewer::Operator {
            return Err(Denied::Forbidden(
                "only an admin may make a campaign for someone else",
            ));
        }
        let is_advertiser = self.active(creator, AccountKind::Advertiser).is_some();
        if !is_advertiser && self.viewer(creator) != Viewer::Operator {
            return Err(Denied::Forbidden(
                "a campaign's creator must be an active advertiser or an admin",
            ));
        }
        Ok(())
    }

    /// Checks that all of a channel's spend can be invoiced and paid out.
    pub fn check_terms(&self, channel: &Channel) -> Shaped<()> {
        let asset = self.settings.asset.address;
        if channel.deposit_asset.identity != asset {
            let problem = format!(
                "must be {asset}, which is this network's {}",
                self.settings.currency
            );
            return Err(ShapeError::new("depositAsset", problem));
        }
        let url = self.settings.url.to_string();
        for (index, validator) in channel.spec.validators.iter().enumerate() {
            let refuse = |key: &str, problem: &str| {
                Err(ShapeError::new(
                    &format!("spec.validators.{index}.{key}"),
                    problem,
                ))
            };
            if validator.id.identity != self.own_validator {
                return refuse("id", "must be this network's own validator");
            }
            if !validator
                .url
                .parse()
                .is_ok_and(|own: HttpUrl| own.to_string() == url)
            {
                return refuse("url", &format!("must be {url}"));
            }
            if !validator.fee.is_zero() {
                return refuse("fee", "must be 0, since this network takes a commission");
            }
        }
        Ok(())
    }

    /// Whether a campaign that this caller registers needs no approval.
    pub fn trusts(&self, caller: Identity) -> bool {
        self.viewer(caller) == Viewer::Operator
            || self.account(caller).is_some_and(|account| account.trusted)
    }
}

/// Checks a channel that will need approval. `waiting` is the number of its creator's unexpired campaigns that have had
/// none.
pub fn check_for_approval(channel: &Channel, waiting: usize) -> Result<(), DirectoryError> {
    if waiting >= MAX_WAITING {
        let problem =
            format!("you have {MAX_WAITING} campaigns that the operator has not looked at yet");
        return Err(DirectoryError::Conflict(problem));
    }
    Ok(check_images(channel)?)
}

/// Checks that no image of a channel can be replaced after its approval.
pub(super) fn check_images(channel: &Channel) -> Shaped<()> {
    for (index, unit) in channel.ad_units().iter().enumerate() {
        if !unit["mediaUrl"]
            .as_str()
            .is_none_or(|url| url.starts_with("ipfs://"))
        {
            let problem =
                "must be an ipfs:// id, so that the image cannot change once it is approved";
            return Err(ShapeError::new(
                &format!("spec.adUnits.{index}.mediaUrl"),
                problem,
            ));
        }
    }
    Ok(())
}
