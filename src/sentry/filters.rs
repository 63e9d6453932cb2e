//! Validating and storing filter documents.

use std::collections::BTreeSet;
use std::sync::Arc;

use bytes::Bytes;

use super::filter_slot::{FilterSlot, prepared};
use super::networks::NetworkStore;
use crate::admission::filters::{FilterDocument, Frequency};
use crate::http::error::ApiError;
use crate::ledger::{Ledger, LedgerError};
use crate::model::network_name::NetworkName;
use crate::model::shape::{ShapeError, Shaped, body_text};
use crate::model::spec::Spec;
use crate::runtime::panic::detached;
use crate::runtime::scheduler::Scheduler;
use crate::runtime::set_aside::SetAside;
use crate::store::{ChannelNo, Stored, Tx};

const NO_COUNTRIES: &str = "a filter on countries refuses everyone here, since this sentry has \
    neither proxy.country_header nor geo.country_db";
const NO_COUNTRIES_FOR_ZONES: &str = "timeZoneMismatch refuses nobody here, since this sentry has \
    neither proxy.country_header nor geo.country_db";

/// Checks, stores and reads back filter documents.
pub struct FilterStore {
    pub ledger: Arc<Ledger>,
    pub networks: Arc<NetworkStore>,
    pub scheduler: Arc<Scheduler>,
    pub set_aside: SetAside,
    pub has_asn_database: bool,
    pub has_countries: bool,
}

impl FilterStore {
    /// Replaces the document of a slot with the one in `body`, and returns its warnings.
    pub async fn set(
        &self,
        slot: Arc<FilterSlot>,
        spec: Option<&Spec>,
        body: Bytes,
    ) -> Result<Vec<String>, ApiError> {
        let has_asn_database = self.has_asn_database;
        let parse = move || {
            let text = body_text(&body)?;
            let document = FilterDocument::parse(text, has_asn_database)?;
            Shaped::Ok((prepared(document), body.slice_ref(text.as_bytes())))
        };
        let (document, json) = self.scheduler.compute(parse).await??;
        let reserved = slot.reserve(&document).map_err(ApiError::OverLimit)?;
        let warnings = self.warnings(&document, spec);
        let named = document.networks();
        if !named.is_empty() {
            // Another node may have only just stored one of the named lists.
            self.networks.refresh().await?;
        }
        let ledger = Arc::clone(&self.ledger);
        let set_aside = self.set_aside.clone();
        let owner = slot.owner();
        // The task is detached so that the store and memory change together, even if the client hangs up.
        detached(async move {
            let number = ledger
                .write(move |tx| save(tx, owner, &json, &named))
                .await??;
            drop(reserved);
            slot.replace_if_newer(number, Some(document));
            set_aside.remove("filters", owner);
            Ok(warnings)
        })
        .await?
    }

    /// Returns a warning for each filter that cannot work on this sentry, or on the channel with this spec.
    fn warnings(&self, document: &FilterDocument, spec: Option<&Spec>) -> Vec<String> {
        let mut warnings = Vec::new();
        if document.filters_countries() && !self.has_countries {
            tracing::warn!("{NO_COUNTRIES}");
            warnings.push(NO_COUNTRIES.to_owned());
        }
        if document.compares_countries() && !self.has_countries {
            warnings.push(NO_COUNTRIES_FOR_ZONES.to_owned());
        }
        for Frequency { event_type, .. } in &document.frequencies {
            if spec.is_some_and(|spec| spec.bounds_of(event_type).is_none()) {
                warnings.push(format!(
                    "frequency counts {event_type}, which is not an event type of this channel"
                ));
            }
        }
        warnings
    }

    /// Returns a slot's document as it was sent, or `{}` if it has none.
    pub async fn json(&self, slot: &FilterSlot) -> Result<String, LedgerError> {
        let owner = slot.owner();
        match self.ledger.scan(move |tx| tx.filters(owner)).await? {
            Some((_, text)) => Ok(text?),
            None => Ok("{}".to_owned()),
        }
    }
}

/// Saves a document and returns its revision, unless it names a list that the store lacks.
fn save(
    tx: &mut Tx<'_>,
    owner: ChannelNo,
    json: &[u8],
    named: &BTreeSet<NetworkName>,
) -> Stored<Shaped<i64>> {
    let known = tx.networks()?;
    for name in named {
        if known.iter().all(|list| list.name != *name) {
            let problem = format!(
                "names @{name}, and this sentry has no such list: see `tollgate networks list`"
            );
            return Ok(Err(ShapeError::new("ip", problem)));
        }
    }
    tx.save_network_uses(owner, named)?;
    Ok(Ok(tx.save_filters(owner, json)?))
}
