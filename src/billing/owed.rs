//! What each earner is owed across channels, for paying it without a blockchain.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::formats::statement::{self, ByChannel, Earned, EarnerAsset, StatementSum};
use crate::model::amount::Amount;
use crate::model::asset::{Asset, Assets};
use crate::model::balances::Balances;
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;

/// All that was ever earned, beside what an earlier statement has covered.
pub struct Debts {
    earlier: Earned,
    earned: Earned,
    approved: BTreeMap<ChannelId, Approved>,
}

/// The highest balances that the sentries have shown for one channel.
struct Approved {
    balances: Balances,
    /// The creator, once the deposit is paid out. Until then its balance is what it has earned as a publisher.
    refunded: Option<Identity>,
    /// Those to whom the validators' fees go.
    fee_payees: Vec<Identity>,
}

/// What one earner is owed in one asset.
#[derive(Serialize)]
pub struct Owed<'a> {
    pub earner: String,
    pub asset: String,
    /// What was earned since the earlier statement, in the asset's own units.
    pub owed: String,
    /// All that was ever earned, in the asset's own units.
    pub earned: String,
    /// All that was ever earned on each channel, in the asset's smallest unit.
    pub channels: &'a ByChannel,
    pub checksum: String,
    /// What the money is for: `publisher`, `refund` or `fee`, or several of these joined by `+`.
    pub kind: String,
    /// The asset's symbol, or its address if it has none.
    #[serde(skip)]
    pub asset_name: String,
}

/// Money that an earlier statement has covered on one channel, and that the approved state does not have.
pub struct Overpayment<'a> {
    pub channel: &'a ChannelId,
    pub earner: Identity,
    pub asset: Asset,
    pub amount: Amount,
}

impl Debts {
    pub fn since(earlier: Earned) -> Self {
        Self {
            earned: earlier.clone(),
            earlier,
            approved: BTreeMap::new(),
        }
    }

    /// Raises each earner's figure for a channel to its approved balance. No figure ever falls, so a sentry that lags
    /// or has pruned the channel takes nothing away.
    pub fn add(&mut self, channel: &Channel, balances: &Balances) {
        let with_fees = channel
            .spec
            .validators
            .iter()
            .filter(|validator| !validator.fee.is_zero());
        let approved = self
            .approved
            .entry(channel.id.clone())
            .or_insert_with(|| Approved {
                balances: Balances::default(),
                refunded: None,
                fee_payees: with_fees.map(|validator| validator.payee()).collect(),
            });
        if *balances.total() >= channel.deposit {
            approved.refunded = Some(channel.creator.identity);
        }
        for (earner, amount) in balances.iter().filter(|(_, amount)| !amount.is_zero()) {
            approved.balances.raise(earner, amount);
            let account = (earner, channel.deposit_asset.identity);
            let channels = self.earned.entry(account).or_default();
            statement::raise(channels, &channel.id, amount);
        }
    }

    /// Returns a row for each earner and asset. Those with nothing owed are there too, since the next statement needs
    /// them.
    pub fn rows(&self, assets: &Assets) -> Vec<Owed<'_>> {
        let sum = StatementSum::of(&self.earned);
        let mut rows = Vec::new();
        for (account @ (earner, asset), channels) in &self.earned {
            let total: Amount = channels.values().sum();
            let earlier = self.earlier.get(account);
            let paid: Amount = earlier.into_iter().flat_map(BTreeMap::values).sum();
            let asset = assets.get(*asset);
            rows.push(Owed {
                earner: earner.checksummed(),
                asset: asset.address.checksummed(),
                owed: total.saturating_sub(&paid).in_units(asset.decimals),
                earned: total.in_units(asset.decimals),
                channels,
                checksum: sum.for_row(account, channels).to_string(),
                kind: self.kind_of(account, channels),
                asset_name: asset.name(),
            });
        }
        rows
    }

    /// Returns what an account is owed for, or what it was paid for if it is owed nothing.
    fn kind_of(&self, account: &EarnerAsset, channels: &ByChannel) -> String {
        let earlier = self.earlier.get(account);
        let has_grown = |id| earlier.and_then(|earlier| earlier.get(id)) != channels.get(id);
        let is_owed = channels.keys().any(has_grown);
        let mut kinds = BTreeSet::new();
        for id in channels.keys().filter(|id| !is_owed || has_grown(id)) {
            let Some(approved) = self.approved.get(id) else {
                continue;
            };
            let is_refund = approved.refunded == Some(account.0);
            let is_fee = approved.fee_payees.contains(&account.0);
            if is_refund {
                kinds.insert("refund");
            }
            if is_fee {
                kinds.insert("fee");
            }
            if !is_refund && !is_fee {
                kinds.insert("publisher");
            }
        }
        Vec::from_iter(kinds).join("+")
    }

    /// Returns where the earlier statement is above every sentry's approved state, as it is after a restore.
    pub fn overpayments(&self, assets: &Assets) -> Vec<Overpayment<'_>> {
        let mut found = Vec::new();
        for (&(earner, asset), channels) in &self.earlier {
            for (channel, paid) in channels {
                let Some(approved) = self.approved.get(channel) else {
                    continue;
                };
                let amount = approved.balances.lack(earner, paid);
                if !amount.is_zero() {
                    found.push(Overpayment {
                        channel,
                        earner,
                        asset: assets.get(asset),
                        amount,
                    });
                }
            }
        }
        found
    }
}
