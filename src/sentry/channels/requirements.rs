//! The conditions that a channel, and the caller who registers it, must meet on this sentry.

use std::sync::Arc;

use crate::accounts::Directory;
use crate::auth::{Admins, Denied};
use crate::campaign::mistakes;
use crate::config;
use crate::ethereum::channel_id;
use crate::ethereum::node::Node;
use crate::http::error::ApiError;
use crate::model::channel::{Channel, MAX_LIFETIME, NOT_ACTIVE};
use crate::model::identity::{Identity, Spelled};
use crate::model::rule::Limit;
use crate::model::shape::{ShapeError, body_text};
use crate::model::spec::{MAX_SPEC_BYTES, Role, Validator};
use crate::model::time::UnixMs;

/// The conditions for registering a channel.
pub struct Requirements {
    /// The sentry's own identity, which must be one of the channel's validators.
    pub identity: Spelled,
    pub admins: Admins,
    pub settings: config::Channels,
    pub has_captcha: bool,
    /// The Ethereum node, if one is configured. A channel must then have its deposit locked on Ethereum.
    pub node: Option<Node>,
    /// The accounts, if the network is closed. They take the place of `channels.creators`.
    pub directory: Option<Arc<Directory>>,
}

impl Requirements {
    /// Parses a channel, checks that the caller may register it, and runs every check except the one on its deposit.
    pub fn parse_permitted(
        &self,
        body: &[u8],
        uid: Option<Identity>,
        now: UnixMs,
    ) -> Result<Channel, ApiError> {
        // With an Ethereum node, anyone may register a channel whose deposit is locked.
        let needs_permission = self.node.is_none();
        if needs_permission && uid.is_none() {
            return Err(Denied::TokenRequired.into());
        }
        let channel = Channel::parse_new(body_text(body)?)?;
        let creator = channel.creator.identity;
        let is_listed_creator = uid == Some(creator) && self.settings.creators.contains(&creator);
        if let Some((directory, uid)) = self.directory.as_ref().zip(uid) {
            directory.check_may_create(uid, creator)?;
        } else if needs_permission && !is_listed_creator && !self.is_admin(uid) {
            let message =
                "only an admin, or a creator listed in channels.creators, may register a channel";
            return Err(Denied::Forbidden(message).into());
        }
        self.check(&channel, uid, now)?;
        Ok(channel)
    }

    /// Runs every check except the one on the deposit. The first failure decides the error message, which clients match
    /// on, so keep the checks in this order.
    pub fn check(
        &self,
        channel: &Channel,
        uid: Option<Identity>,
        now: UnixMs,
    ) -> Result<(), ApiError> {
        if let Some(node) = &self.node {
            check_on_chain_form(node.core, channel)?;
        }
        if let Some(directory) = &self.directory {
            directory.check_terms(channel)?;
        }
        self.check_captcha_rules(channel)?;
        let Some(own_role) = channel.spec.role_of(self.identity.identity) else {
            return Err(ApiError::InvalidChannel(
                "channel is not validated by us".into(),
            ));
        };
        check_times(channel, now)?;
        self.check_whitelists(channel, uid)?;
        if channel.canonical_spec()?.len() > MAX_SPEC_BYTES {
            let message =
                format!("spec byte size exceeds allowed {MAX_SPEC_BYTES} bytes size limit");
            return Err(ApiError::InvalidChannel(message.into()));
        }
        self.check_amounts(channel, own_role)
    }

    /// Returns warnings about things in a channel that are valid but almost certainly mistakes.
    pub fn warnings(&self, channel: &Channel, now: UnixMs) -> Vec<String> {
        let mut warnings = mistakes::in_channel(channel, now);
        for Validator { id, .. } in &channel.spec.validators {
            if id.identity == self.identity.identity && id.text != self.identity.text {
                warnings.push(format!(
                    "the spec spells this validator {}, and its settings {}: an AdEx worker that \
                 finds its id in a different letter case stops working on every channel",
                    id.text, self.identity.text
                ));
            }
        }
        warnings
    }

    /// Asks the Ethereum node, if there is one, whether the deposit is locked.
    pub async fn check_deposit(&self, channel: &Channel) -> Result<(), ApiError> {
        let Some(node) = &self.node else {
            return Ok(());
        };
        require(node.is_active(&channel.id).await?, NOT_ACTIVE)
    }

    fn is_admin(&self, uid: Option<Identity>) -> bool {
        uid.is_some_and(|uid| self.admins.contains(uid))
    }

    fn check_captcha_rules(&self, channel: &Channel) -> Result<(), ShapeError> {
        let mut rules = channel.spec.submission_rules.iter().flatten();
        if !self.has_captcha
            && let Some(index) = rules.position(|rule| rule.limit == Some(Limit::Captcha))
        {
            let path = format!("spec.eventSubmission.allow.{index}.rateLimit.type");
            return Err(ShapeError::new(
                &path,
                "is captcha, and this sentry has no captcha provider",
            ));
        }
        Ok(())
    }

    fn check_whitelists(&self, channel: &Channel, uid: Option<Identity>) -> Result<(), ApiError> {
        let allows = |list: &[Identity], id: Identity| list.is_empty() || list.contains(&id);
        for validator in &channel.spec.validators {
            let id = validator.id.identity;
            require(
                id == self.identity.identity || allows(&self.settings.validators, id),
                "validators are not in the whitelist",
            )?;
        }
        require(
            self.is_admin(uid)
                || self.directory.is_some()
                || allows(&self.settings.creators, channel.creator.identity),
            "channel.creator is not whitelisted",
        )?;
        require(
            allows(&self.settings.assets, channel.deposit_asset.identity),
            "channel.depositAsset is not whitelisted",
        )
    }

    fn check_amounts(&self, channel: &Channel, own_role: Role) -> Result<(), ApiError> {
        let spec = &channel.spec;
        require(
            channel.deposit >= self.settings.minimum_deposit,
            "channel.depositAmount is less than MINIMAL_DEPOSIT",
        )?;
        require(
            spec.validator(own_role).fee >= self.settings.minimum_fee,
            "channel validator fee is less than MINIMAL_FEE",
        )?;
        let mut fees = spec.validator(Role::Leader).fee.clone();
        fees += &spec.validator(Role::Follower).fee;
        require(
            fees <= channel.deposit,
            "total fees <= deposit: fee constraint violated",
        )?;
        require(
            !channel.deposit.is_zero(),
            "channel.depositAmount must be greater than 0",
        )
    }
}

fn check_times(channel: &Channel, now: UnixMs) -> Result<(), ApiError> {
    require(channel.valid_until > now, "channel.validUntil has passed")?;
    require(
        channel.valid_until <= now + MAX_LIFETIME,
        "channel.validUntil should not be greater than one year",
    )?;
    require(
        channel.spec.withdraw_period_start < channel.valid_until,
        "channel withdrawPeriodStart is invalid",
    )
}

fn check_on_chain_form(core: Identity, channel: &Channel) -> Result<(), ApiError> {
    require(
        channel_id::compute(core, channel)? == channel.id.as_str(),
        "channel.id is not valid",
    )?;
    let is_checksummed = |address: &Spelled| address.text == address.identity.checksummed();
    require(
        is_checksummed(&channel.creator),
        "channel.creator must be checksummed (EIP-55)",
    )?;
    let validators = &channel.spec.validators;
    require(
        validators.iter().all(|one| is_checksummed(&one.id)),
        "validator ids must be checksummed (EIP-55)",
    )?;
    let mut fee_addresses = validators.iter().filter_map(|one| one.fee_address.as_ref());
    require(
        fee_addresses.all(is_checksummed),
        "validator fee addresses must be checksummed (EIP-55)",
    )
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), ApiError> {
    if !holds {
        return Err(ApiError::InvalidChannel(otherwise.into()));
    }
    Ok(())
}
