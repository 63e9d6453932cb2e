//! Keeping filter documents.

use std::sync::Arc;

use bytes::Bytes;

use super::error::SentryError;
use super::filter_slot::{FilterSlot, prepared};
use crate::admission::filters::FilterDocument;
use crate::ledger::{Ledger, LedgerError};
use crate::model::shape::{Shaped, body_text};
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::panic::detached;
use crate::runtime::set_aside::SetAside;

const NO_COUNTRIES: &str = "a filter on countries refuses everyone here, since this sentry has \
    neither proxy.country_header nor geo.country_db";

/// Checks, stores and reads back filter documents.
pub struct FilterStore {
    pub ledger: Arc<Ledger>,
    pub heavy_work: HeavyWork,
    pub set_aside: SetAside,
    pub has_asn_database: bool,
    pub has_countries: bool,
}

impl FilterStore {
    /// Replaces the document of a slot with the one in `body`, and returns its warnings.
    pub async fn set(
        &self,
        slot: Arc<FilterSlot>,
        body: Bytes,
    ) -> Result<Vec<String>, SentryError> {
        let has_asn_database = self.has_asn_database;
        let parse = move || {
            let text = body_text(&body)?;
            let document = FilterDocument::parse(text, has_asn_database)?;
            Shaped::Ok((prepared(document), body.slice_ref(text.as_bytes())))
        };
        let (document, json) = self.heavy_work.run(parse).await??;
        let reserved = slot.reserve(&document)?;
        let mut warnings = Vec::new();
        if document.filters_countries() && !self.has_countries {
            tracing::warn!("{NO_COUNTRIES}");
            warnings.push(NO_COUNTRIES.to_owned());
        }
        let ledger = Arc::clone(&self.ledger);
        let set_aside = self.set_aside.clone();
        let owner = slot.owner();
        // The store and memory change together, even if the client hangs up.
        detached(async move {
            let number = ledger
                .write(move |tx| tx.save_filters(owner, &json))
                .await?;
            drop(reserved);
            slot.replace_if_newer(number, Some(document));
            set_aside.remove("filters", owner);
            Ok(warnings)
        })
        .await?
    }

    /// A slot's document as it was sent, or an empty one.
    pub async fn json(&self, slot: &FilterSlot) -> Result<String, LedgerError> {
        let owner = slot.owner();
        match self.ledger.scan(move |tx| tx.filters(owner)).await? {
            Some((_, text)) => Ok(text?),
            None => Ok("{}".to_owned()),
        }
    }
}
