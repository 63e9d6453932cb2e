//! Letting the cast in, and making its publishers' slots.

use std::collections::HashMap;

use anyhow::{Context, Result};
use indexmap::IndexSet;
use serde_json::json;

use super::cast::{Cast, Publisher};
use crate::client::{Item, MarketClient, SentryClient};
use crate::model::account::{AccountKind, Holder};
use crate::model::identity::Identity;
use crate::model::site::Hostname;

/// Each account's bearer token.
pub struct Tokens(HashMap<Identity, String>);

/// A slot on the market, with the traffic that it has.
pub struct Place {
    pub slot: Item,
    pub site: Hostname,
    pub weight: u32,
    pub clicks_per_mille: u32,
    pub cheats: bool,
}

impl Tokens {
    pub fn of(&self, account: Identity) -> Result<&str> {
        let token = self.0.get(&account);
        Ok(token.with_context(|| format!("the demo has no account {account}"))?)
    }
}

/// Adds every account, and gives each a token.
pub async fn add(operator: &SentryClient, cast: &Cast) -> Result<Tokens> {
    let mut accounts = Vec::new();
    for publisher in &cast.publishers {
        let sites: IndexSet<_> = publisher.slots.iter().map(|slot| &slot.site).collect();
        accounts.push(json!({
            "kind": AccountKind::Publisher,
            "id": publisher.id,
            "name": publisher.name,
            "payTo": publisher.pay_to,
            "sites": sites,
        }));
    }
    for advertiser in &cast.advertisers {
        let kind = AccountKind::Advertiser;
        accounts.push(json!({"kind": kind, "id": advertiser.id, "name": advertiser.name}));
    }
    let mut tokens = HashMap::new();
    for fields in accounts {
        let id = operator.add_account(&fields).await?.id;
        tokens.insert(id, operator.new_token(Holder::Id(id)).await?.token);
    }
    Ok(Tokens(tokens))
}

/// Makes a publisher's slots. Their sites are its own already, so the market looks none of them up.
pub async fn make_slots(operator: &SentryClient, publisher: &Publisher) -> Result<Vec<Place>> {
    let market = MarketClient(operator.connection.to_market());
    let mut places = Vec::new();
    for slot in &publisher.slots {
        let fields = json!({
            "owner": publisher.id,
            "title": slot.title,
            "type": slot.format,
            "website": format!("https://{}", slot.site),
        });
        places.push(Place {
            slot: market.create_slot(&fields).await?,
            site: slot.site.clone(),
            weight: slot.weight,
            clicks_per_mille: publisher.clicks_per_mille,
            cheats: publisher.cheats,
        });
    }
    Ok(places)
}
