//! What each earner is owed across channels, for paying it without a blockchain.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::formats::statement::Earned;
use crate::model::amount::Amount;
use crate::model::asset::Assets;
use crate::model::balances::Balances;
use crate::model::channel::{Channel, ChannelId};

/// All that was ever earned, beside what an earlier statement has covered.
pub struct Statement {
    earlier: Earned,
    earned: Earned,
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
    pub channels: &'a BTreeMap<ChannelId, Amount>,
}

impl Statement {
    pub fn since(earlier: Earned) -> Self {
        Self {
            earned: earlier.clone(),
            earlier,
        }
    }

    /// Raises each earner's figure for a channel to its approved balance. No figure ever falls, so a sentry that lags
    /// or has pruned the channel takes nothing away.
    pub fn add(&mut self, channel: &Channel, approved: &Balances) {
        for (earner, amount) in approved.iter().filter(|(_, amount)| !amount.is_zero()) {
            let key = (earner, channel.deposit_asset.identity);
            let channels = self.earned.entry(key).or_default();
            let known = channels.entry(channel.id.clone()).or_default();
            *known = amount.max(known).clone();
        }
    }

    /// Returns a row for each earner and asset. Those with nothing owed are there too, since the next statement needs
    /// them.
    pub fn rows(&self, assets: &Assets) -> Vec<Owed<'_>> {
        let mut rows = Vec::new();
        for (key @ (earner, asset), channels) in &self.earned {
            let total: Amount = channels.values().sum();
            let earlier = self.earlier.get(key);
            let paid: Amount = earlier.into_iter().flat_map(BTreeMap::values).sum();
            let decimals = assets.get(*asset).decimals;
            rows.push(Owed {
                earner: earner.checksummed(),
                asset: asset.checksummed(),
                owed: total.saturating_sub(&paid).in_units(decimals),
                earned: total.in_units(decimals),
                channels,
            });
        }
        rows
    }
}
