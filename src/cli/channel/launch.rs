//! Registering a drafted channel and giving it its filters, for `channel new` and `channel renew`.

use anyhow::{Context, Result};
use serde_json::Value;

use crate::campaign::level::Level;
use crate::campaign::offer::Offer;
use crate::cli::{filters, output};
use crate::client::Sentries;
use crate::ethereum::contract::{self, Transaction};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

/// The filters that a new channel is to have.
pub enum Filters {
    Level(Level),
    /// This is the document of the channel with this id.
    Copied(ChannelId, Value),
}

impl Filters {
    pub async fn set(&self, id: &ChannelId, sentries: &Sentries) -> Result<()> {
        let Some(document) = self.document() else {
            return Ok(());
        };
        let outcome = filters::set(sentries, Some(id), &document.to_string()).await;
        outcome
            .check()
            .with_context(|| format!("the channel is registered, and {}", self.advice(id)))
    }

    /// Returns the document, unless it is empty.
    fn document(&self) -> Option<Value> {
        let document = match self {
            Self::Level(level) => level.document(),
            Self::Copied(_, document) => document.clone(),
        };
        document
            .as_object()
            .is_some_and(|keys| !keys.is_empty())
            .then_some(document)
    }

    fn advice(&self, id: &ChannelId) -> String {
        let command = match self {
            Self::Level(level) => format!(
                "tollgate filters set --level {} --channel {id}",
                level.name()
            ),
            Self::Copied(first, _) => format!(
                "tollgate filters get --channel {first} > filters.json && tollgate filters set filters.json --channel {id}"
            ),
        };
        format!("`{command}` gives it its filters")
    }
}

/// Registers a channel on each sentry, once it has its deposit if there is a core contract.
pub async fn register(
    offer: &Offer,
    filters: &Filters,
    sentries: &Sentries,
    core: Option<Identity>,
    now: UnixMs,
) -> Result<()> {
    if let Some(core) = core {
        // The channel is saved first, since a deposit for terms that are lost could never be used.
        save(offer, filters)?;
        ask_for_deposit(offer, core)?;
        return offer.register_once_deposited(sentries).await;
    }
    let registered = offer.register(sentries, now).await;
    if registered.is_err() && offer.is_on_any(sentries).await {
        save(offer, filters)?;
    }
    output::warn_each(registered?);
    Ok(())
}

/// Prints the transactions that lock the deposit.
fn ask_for_deposit(Offer { channel, .. }: &Offer, core: Identity) -> Result<()> {
    let creator = &channel.creator.text;
    output::print(format_args!("Send these from {creator}, in this order:"))?;
    for Transaction { to, data } in contract::open(core, channel)? {
        output::print(format_args!("\n  to    {to}\n  data  {data}"))?;
    }
    output::note("\nWaiting for the deposit.");
    Ok(())
}

/// Saves the channel in the current folder.
fn save(offer: &Offer, filters: &Filters) -> Result<()> {
    let name = format!("channel-{:.10}.json", offer.channel.id);
    std::fs::write(&name, &offer.body).with_context(|| format!("cannot write {name}"))?;
    output::note(format_args!(
        "The channel is saved as {name}. `tollgate channel add {name}` registers it wherever this does not. \
         Running `channel new` again would make a second campaign."
    ));
    if offer.channel.spec.renews.is_none() {
        output::note(
            "The file has no pace, daily cap, keywords or category: after `channel add`, give those with `channel edit`.",
        );
    }
    if filters.document().is_some() {
        let advice = filters.advice(&offer.channel.id);
        output::note(format_args!(
            "After `channel add` it has no filters on either validator, until {advice}."
        ));
    }
    Ok(())
}
