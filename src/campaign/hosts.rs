//! The validators that a new channel is offered to, and what they require of it.

use std::collections::BTreeSet;

use anyhow::Context;

use crate::client::SentryClient;
use crate::model::amount::Amount;
use crate::model::asset::{Asset, DAI};
use crate::model::identity::{Identity, Spelled};
use crate::model::reply::PublicLimits;
use crate::model::shape::{ShapeError, Shaped};
use crate::model::url::HttpUrl;

/// A validator's sentry, with the id and the limits that it reports.
#[derive(Clone)]
pub struct Host {
    /// The id as the validator's own settings spell it, which an AdEx worker needs.
    pub id: Spelled,
    pub url: HttpUrl,
    pub limits: PublicLimits,
    pub is_adex: bool,
}

/// A new channel's validators. One validator may have both roles.
pub struct Hosts {
    pub leader: Host,
    pub follower: Host,
}

impl Host {
    /// Asks a sentry about itself. An AdEx sentry does not tell its id, so that must be given.
    pub async fn ask(sentry: &SentryClient, id: Option<Spelled>) -> anyhow::Result<Self> {
        let url = sentry.url().clone();
        let limits = sentry.limits().await?;
        let is_adex = sentry.is_adex().await?;
        let id = match id {
            Some(id) => id,
            None => {
                let unknown = format!("{url} does not tell its id: give --validator");
                let identity = sentry.connection.identity().await?;
                identity.context(unknown)?.identity
            }
        };
        Ok(Self {
            id,
            // A closed network's campaigns name its public URL, by whatever way it was reached.
            url: limits
                .network
                .as_ref()
                .map_or(url, |network| network.url.clone()),
            limits,
            is_adex,
        })
    }

    pub fn least_fee(&self) -> Shaped<Amount> {
        let digits = self.limits.minimal_fee.get().trim_matches('"');
        if digits == "null" {
            return Ok(Amount::ZERO);
        }
        let url = &self.url;
        let problem = format!("is required, since the least fee of {url} cannot be read");
        digits.parse().map_err(|_| ShapeError::new("fees", problem))
    }
}

/// Fails unless the sentry that has these limits supports what `field` asks for.
pub fn check_delivery(url: &HttpUrl, limits: &PublicLimits, field: &str) -> Shaped<()> {
    if limits.supports_delivery {
        return Ok(());
    }
    let problem = format!("cannot work on {url}, which is an AdEx sentry or an earlier Tollgate");
    Err(ShapeError::new(field, problem))
}

impl Hosts {
    /// Assigns the roles. `hosts` is the leader and then the follower, or one validator for both roles.
    pub fn new(hosts: &[Host]) -> Shaped<Self> {
        let refuse = |problem| Err(ShapeError::new("validators", problem));
        let (leader, follower) = match hosts {
            [only] => (only, only),
            [leader, follower] if leader.id.identity == follower.id.identity => {
                return refuse("must name two validators with different ids, or only one");
            }
            [leader, follower] => (leader, follower),
            _ => return refuse("must name one validator or two"),
        };
        if leader.limits.ethereum_core_addr != follower.limits.ethereum_core_addr {
            return refuse("names validators that do not use the same core contract");
        }
        Ok(Self {
            leader: leader.clone(),
            follower: follower.clone(),
        })
    }

    /// Whether one validator has both roles.
    pub fn is_one(&self) -> bool {
        self.leader.id.identity == self.follower.id.identity
    }

    pub fn both(&self) -> [&Host; 2] {
        [&self.leader, &self.follower]
    }

    /// Fails unless both validators support what `field` asks for, since they must count alike.
    pub fn check_delivery(&self, field: &str) -> Shaped<()> {
        self.both()
            .into_iter()
            .try_for_each(|host| check_delivery(&host.url, &host.limits, field))
    }

    /// Returns the contract that holds deposits, if the validators use one.
    pub fn core(&self) -> Option<Identity> {
        self.leader.limits.ethereum_core_addr
    }

    /// Returns the asset whose address or symbol is `name`. Without `name`, it returns the validators' default asset.
    pub fn asset(&self, name: Option<&str>) -> Shaped<Asset> {
        let refusal = |problem: &str| ShapeError::new("asset", problem);
        let [leaders, followers] = self.both().map(|host| &host.limits.assets);
        let address = if let Some(name) = name {
            let unknown =
                format!("{name} is neither an address nor a symbol that the validators know");
            let found = leaders.find(name).or_else(|| followers.find(name));
            found.ok_or_else(|| refusal(&unknown))?.address
        } else {
            let required =
                "is required: it is the address or the symbol of what the channel pays in";
            self.usual_asset().ok_or_else(|| refusal(required))?
        };
        let asset = leaders.get(address);
        if asset.decimals != followers.get(address).decimals {
            return Err(refusal(&format!(
                "cannot be {address}, which has different channels.decimals on the two validators. \
                 Choose another: to an AdEx sentry every asset has 18"
            )));
        }
        Ok(asset)
    }

    fn usual_asset(&self) -> Option<Identity> {
        let mut described = BTreeSet::new();
        for Host { limits, .. } in self.both() {
            if let Some(first) = limits.token_address_whitelist.first() {
                return Some(*first);
            }
            described.extend(limits.assets.symbols.keys());
            described.extend(limits.assets.decimals.keys());
        }
        match Vec::from_iter(described)[..] {
            [only] => Some(only),
            [] if self.core().is_none() => DAI.parse().ok(),
            _ => None,
        }
    }
}
