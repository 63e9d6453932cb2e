//! Checking and registering channels.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use super::{LiveChannel, Sentry, detached};
use crate::ethereum::channel_id;
use crate::http::error::ApiError;
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::identity::{Identity, Spelled};
use crate::model::rule::Limit;
use crate::model::shape::{ShapeError, body_text};
use crate::model::spec::MAX_SPEC_BYTES;
use crate::model::time::DAY;
use crate::store::StoredChannel;

const MAX_LIFETIME: Duration = DAY.saturating_mul(365);

impl Sentry {
    pub async fn validate(
        self: &Arc<Self>,
        body: Bytes,
        uid: Option<Identity>,
    ) -> Result<(), ApiError> {
        let sentry = Arc::clone(self);
        self.heavy_work
            .run(move || sentry.check(&Channel::parse_new(body_text(&body)?)?, uid))
            .await?
    }

    pub async fn register(
        self: &Arc<Self>,
        body: Bytes,
        uid: Option<Identity>,
    ) -> Result<(), ApiError> {
        let sentry = Arc::clone(self);
        let channel = self
            .heavy_work
            .run(move || sentry.parse_permitted(&body, uid))
            .await??;
        if self.channels.contains_key(&channel.id) {
            return Err(ApiError::ChannelExists);
        }
        if let Some(node) = &self.node {
            require(
                node.is_active(&channel.id).await?,
                "channel is not Active on ethereum",
            )?;
        }
        detached(Arc::clone(self).add(channel)).await
    }

    fn parse_permitted(&self, body: &[u8], uid: Option<Identity>) -> Result<Channel, ApiError> {
        // With Ethereum, the deposit is the permission.
        let asker = self
            .node
            .is_none()
            .then_some(uid.ok_or(ApiError::Denied(crate::auth::Denied::TokenRequired)))
            .transpose()?;
        let channel = Channel::parse_new(body_text(body)?)?;
        let is_listed_creator =
            |id| id == channel.creator.identity && self.config.channels.creators.contains(&id);
        if asker.is_some_and(|asker| !is_listed_creator(asker) && !self.is_admin(asker)) {
            return Err(ApiError::Denied(crate::auth::Denied::Forbidden(
                "registering takes an admin, or the creator if channels.creators lists it",
            )));
        }
        self.check(&channel, uid).map(|()| channel)
    }

    async fn add(self: Arc<Self>, channel: Channel) -> Result<(), ApiError> {
        let (account, channel) = self
            .ledger
            .write(move |tx| Ok((tx.add_channel(&channel)?, channel)))
            .await?;
        let account = account.ok_or(ApiError::ChannelExists)?;
        let stored = StoredChannel {
            account,
            channel,
            updated_rules: None,
            rules_revision: 0,
            exhausted: [false; 2],
        };
        self.keep(LiveChannel::new(stored, &self.config));
        Ok(())
    }

    /// In the order of the contract.
    fn check(&self, channel: &Channel, uid: Option<Identity>) -> Result<(), ApiError> {
        if let Some(node) = &self.node {
            check_on_chain_form(node.core, channel)?;
        }
        let spec = &channel.spec;
        let now = self.clock.now();
        let asks_for_captcha = spec
            .submission_rules
            .iter()
            .flatten()
            .position(|rule| rule.limit == Some(Limit::Captcha));
        if let Some(rule) = asks_for_captcha.filter(|_| self.captcha.is_none()) {
            let path = format!("spec.eventSubmission.allow.{rule}.rateLimit.type");
            return Err(ShapeError::new(
                &path,
                "is captcha, and this sentry has no captcha provider",
            )
            .into());
        }
        let ours = spec
            .role_of(self.identity.identity)
            .ok_or_else(|| invalid("channel is not validated by us"))?;
        require(channel.valid_until > now, "channel.validUntil has passed")?;
        require(
            channel.valid_until <= now + MAX_LIFETIME,
            "channel.validUntil should not be greater than one year",
        )?;
        require(
            spec.withdraw_period_start < channel.valid_until,
            "channel withdrawPeriodStart is invalid",
        )?;

        let policy = &self.config.channels;
        let allows = |list: &[Identity], id: Identity| list.is_empty() || list.contains(&id);
        let mut others = spec
            .validators
            .iter()
            .map(|other| other.id.identity)
            .filter(|id| *id != self.identity.identity);
        require(
            others.all(|id| allows(&policy.validators, id)),
            "validators are not in the whitelist",
        )?;
        let by_admin = uid.is_some_and(|uid| self.is_admin(uid));
        require(
            by_admin || allows(&policy.creators, channel.creator.identity),
            "channel.creator is not whitelisted",
        )?;
        require(
            allows(&policy.assets, channel.deposit_asset.identity),
            "channel.depositAsset is not whitelisted",
        )?;
        if channel.canonical_spec()?.len() > MAX_SPEC_BYTES {
            return Err(invalid(format!(
                "spec byte size exceeds the limit of {MAX_SPEC_BYTES}"
            )));
        }
        require(
            channel.deposit >= policy.minimum_deposit,
            "channel.depositAmount is less than MINIMAL_DEPOSIT",
        )?;
        require(
            spec.validator(ours).fee >= policy.minimum_fee,
            "channel validator fee is less than MINIMAL_FEE",
        )?;

        let mut fees = Amount::ZERO;
        spec.validators
            .iter()
            .for_each(|validator| fees += &validator.fee);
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

fn invalid(message: impl Into<Cow<'static, str>>) -> ApiError {
    ApiError::InvalidChannel(message.into())
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), ApiError> {
    if holds {
        Ok(())
    } else {
        Err(invalid(otherwise))
    }
}
