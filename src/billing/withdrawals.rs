//! What one earner can withdraw from the contract, channel by channel.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::Serialize;

use crate::ethereum::channel_id;
use crate::ethereum::claim::Claim;
use crate::ethereum::contract::{self, Transaction};
use crate::model::amount::Amount;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::reply::PublicLimits;
use crate::model::time::{IsoTime, UnixMs};

/// One earner's withdrawals, gathered from one sentry or more.
pub struct Withdrawals {
    earner: Identity,
    now: UnixMs,
    /// The withdrawals by channel, and by whether they take the creator's rest.
    found: BTreeMap<(ChannelId, bool), Withdrawal>,
}

/// What can be withdrawn from one channel.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Withdrawal {
    pub channel: ChannelId,
    pub asset: Identity,
    /// The asset's symbol, or its address if it has none.
    #[serde(skip)]
    pub asset_name: String,
    /// The amount, unless this is what is left for the creator, which only the contract knows.
    pub amount: Option<Amount>,
    pub in_units: Option<String>,
    pub deadline: Option<IsoTime>,
    pub has_lapsed: bool,
    pub transaction: Option<Transaction>,
}

impl Withdrawals {
    pub fn new(earner: Identity, now: UnixMs) -> Self {
        Self {
            earner,
            now,
            found: BTreeMap::new(),
        }
    }

    /// Checks a sentry's claim on a channel and adds it, with what the channel's expiry leaves its creator.
    pub fn add(
        &mut self,
        channel: &Channel,
        claim: Option<Claim>,
        limits: &PublicLimits,
    ) -> Result<()> {
        // The id is the hash of the terms, so it shows that the sentry has not changed them.
        let has_true_id = |core: &Identity| {
            channel_id::compute(*core, channel).is_ok_and(|id| id == channel.id.as_str())
        };
        let core = limits.ethereum_core_addr.filter(has_true_id);
        let asset = limits.assets.get(channel.deposit_asset.identity);
        let has_lapsed = self.now > channel.valid_until;
        if let Some(claim) = claim {
            let claim = claim.checked(channel, self.earner, core)?;
            ensure!(
                core == limits.ethereum_core_addr,
                "its id is not that of its terms on this core contract"
            );
            self.keep_larger(Withdrawal {
                channel: channel.id.clone(),
                asset: asset.address,
                asset_name: asset.name(),
                in_units: Some(claim.amount.in_units(asset.decimals)),
                amount: Some(claim.amount),
                deadline: Some(IsoTime(channel.valid_until)),
                has_lapsed,
                transaction: claim.transaction.filter(|_| !has_lapsed),
            });
        }
        if has_lapsed
            && self.earner == channel.creator.identity
            && let Some(core) = core
        {
            self.keep_larger(Withdrawal {
                channel: channel.id.clone(),
                asset: asset.address,
                asset_name: asset.name(),
                amount: None,
                in_units: None,
                deadline: None,
                has_lapsed: false,
                transaction: Some(contract::withdraw_expired(core, channel)?),
            });
        }
        Ok(())
    }

    /// Keeps the larger of two like withdrawals, since one of two sentries may not have the latest state yet.
    fn keep_larger(&mut self, withdrawal: Withdrawal) {
        let key = (withdrawal.channel.clone(), withdrawal.amount.is_none());
        let known = self.found.get(&key);
        if known.is_none_or(|known| known.amount < withdrawal.amount) {
            self.found.insert(key, withdrawal);
        }
    }

    /// Returns the withdrawals in the order of their deadlines, with those that have lapsed last.
    pub fn finish(self) -> Vec<Withdrawal> {
        let mut all = Vec::from_iter(self.found.into_values());
        all.sort_by_key(|withdrawal| (withdrawal.has_lapsed, withdrawal.deadline));
        all
    }
}
