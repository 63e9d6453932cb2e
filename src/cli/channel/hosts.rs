//! The validators that a new channel is offered to, and what they require of it.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};

use crate::campaign::draft::DraftValidator;
use crate::client::Sentries;
use crate::model::amount::Amount;
use crate::model::asset::{Asset, DAI};
use crate::model::identity::{Identity, Spelled};
use crate::model::reply::PublicLimits;
use crate::model::url::HttpUrl;

/// A sentry, with what it says of itself.
pub struct Host {
    id: Spelled,
    url: HttpUrl,
    settings: PublicLimits,
}

/// A new channel's leader, and its follower unless that is the same sentry.
pub struct Hosts(Vec<Host>);

impl Hosts {
    /// Asks each sentry. `ids` are for sentries that do not tell their own.
    pub async fn ask(sentries: &Sentries, ids: &[Spelled]) -> Result<Self> {
        ensure!(
            sentries.others.len() <= 1,
            "a channel has two validators: give one --url or two"
        );
        ensure!(
            ids.is_empty() || ids.len() == sentries.iter().count(),
            "give a --validator for each --url, or none"
        );
        let mut hosts = Vec::new();
        for (index, sentry) in sentries.iter().enumerate() {
            let settings = sentry.limits().await?;
            let id = match ids.get(index) {
                Some(id) => id.clone(),
                None => {
                    let unknown =
                        || format!("{} does not tell its id: give --validator", sentry.url());
                    sentry
                        .connection
                        .identity()
                        .await?
                        .with_context(unknown)?
                        .identity
                }
            };
            hosts.push(Host {
                id,
                url: sentry.url().clone(),
                settings,
            });
        }
        if let [leader, follower] = &hosts[..] {
            ensure!(
                leader.id.identity != follower.id.identity,
                "both URLs lead to one validator: give only one"
            );
            ensure!(
                leader.settings.ethereum_core_addr == follower.settings.ethereum_core_addr,
                "the two validators do not use the same core contract"
            );
        }
        Ok(Self(hosts))
    }

    /// The contract that holds deposits, if they use one.
    pub fn core(&self) -> Option<Identity> {
        self.0.first()?.settings.ethereum_core_addr
    }

    /// The asset with this address or symbol. Without a name, the first that a validator lists.
    pub fn asset(&self, name: Option<&str>) -> Result<Asset> {
        let address = match name {
            Some(name) => {
                let found = self
                    .0
                    .iter()
                    .find_map(|host| host.settings.assets.find(name));
                found.with_context(|| format!("--asset {name} is neither an address nor a symbol that the validators know"))?.address
            }
            None => self.usual_asset()?,
        };
        let mut views = self.0.iter().map(|host| host.settings.assets.get(address));
        let asset = views.next().context("no sentry is given")?;
        ensure!(
            views.all(|other| other.decimals == asset.decimals),
            "the validators' channels.decimals differ on {address}, so amounts cannot be read"
        );
        Ok(asset)
    }

    fn usual_asset(&self) -> Result<Identity> {
        let whitelisted = self
            .0
            .iter()
            .flat_map(|host| &host.settings.token_address_whitelist);
        if let Some(first) = whitelisted.copied().next() {
            return Ok(first);
        }
        let described: BTreeSet<Identity> = self
            .0
            .iter()
            .flat_map(|host| {
                host.settings
                    .assets
                    .symbols
                    .keys()
                    .chain(host.settings.assets.decimals.keys())
            })
            .copied()
            .collect();
        match Vec::from_iter(described)[..] {
            [only] => Ok(only),
            [] if self.core().is_none() => Ok(DAI.parse()?),
            _ => bail!("give --asset, the address or the symbol of what the channel pays in"),
        }
    }

    /// The two validators, with these fees: one for both, one each, or none for the least allowed.
    pub fn validators(&self, fees: &[Amount]) -> Result<[DraftValidator; 2]> {
        ensure!(
            fees.len() <= 2,
            "give one --fee for both validators, or one for each"
        );
        let validator = |role: usize| {
            let host = self
                .0
                .get(role)
                .or(self.0.first())
                .context("no sentry is given")?;
            let fee = match fees.get(role).or(fees.first()) {
                Some(fee) => fee.clone(),
                None => host.least_fee()?,
            };
            anyhow::Ok(DraftValidator {
                id: host.id.clone(),
                url: host.url.to_string(),
                fee,
            })
        };
        Ok([validator(0)?, validator(1)?])
    }
}

impl Host {
    fn least_fee(&self) -> Result<Amount> {
        let digits = self.settings.minimal_fee.get().trim_matches('"');
        if digits == "null" {
            return Ok(Amount::ZERO);
        }
        digits.parse().with_context(|| {
            format!(
                "{} has a least fee that cannot be read: give --fee",
                self.url
            )
        })
    }
}
