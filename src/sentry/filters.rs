//! Keeping filter documents.

use std::sync::Arc;

use bytes::Bytes;
use parking_lot::RwLock;

use super::error::SentryError;
use crate::admission::filters::FilterDocument;
use crate::ledger::Ledger;
use crate::model::shape::body_text;
use crate::model::user_agent::UserAgent;
use crate::runtime::heavy_work::HeavyWork;
use crate::runtime::panic::detached;
use crate::runtime::set_aside::SetAside;
use crate::store::{ChannelNo, Stored, Tx};

/// The filter document in force for one channel, or the operator's.
pub struct FilterSlot {
    owner: ChannelNo,
    current: RwLock<Revision>,
}

#[derive(Default)]
struct Revision {
    /// Given by the store, so that of two documents the one that was stored later wins.
    number: i64,
    document: Option<Arc<FilterDocument>>,
}

impl FilterSlot {
    /// A slot with no document.
    pub fn new(owner: ChannelNo) -> Arc<Self> {
        Arc::new(Self {
            owner,
            current: RwLock::default(),
        })
    }

    pub fn owner(&self) -> ChannelNo {
        self.owner
    }

    pub fn revision(&self) -> i64 {
        self.current.read().number
    }

    pub fn document(&self) -> Option<Arc<FilterDocument>> {
        self.current.read().document.clone()
    }

    /// The document as it was sent, or an empty one.
    pub fn json(&self) -> Bytes {
        match self.document() {
            Some(document) => document.json.clone(),
            None => Bytes::from_static(b"{}"),
        }
    }

    /// Takes the document that the store has. One that cannot be read is set aside, and then there
    /// is none.
    pub fn load(&self, tx: &mut Tx<'_>, set_aside: &SetAside) -> Stored<()> {
        let Some((number, text)) = tx.filters(self.owner)? else {
            return Ok(());
        };
        let read = || anyhow::Ok(FilterDocument::parse_stored(&text?).map(prepared)?);
        let document = read().inspect_err(|cause| set_aside.add("filters", self.owner, cause));
        self.replace_if_newer(number, document.ok());
        Ok(())
    }

    fn replace_if_newer(&self, number: i64, document: Option<FilterDocument>) {
        let mut current = self.current.write();
        if number > current.number {
            *current = Revision {
                number,
                document: document.map(Arc::new),
            };
        }
    }
}

/// Checks and stores new filter documents.
pub struct FilterWriter {
    ledger: Arc<Ledger>,
    heavy_work: HeavyWork,
    set_aside: SetAside,
    has_asn_database: bool,
}

impl FilterWriter {
    pub fn new(
        ledger: Arc<Ledger>,
        heavy_work: HeavyWork,
        set_aside: SetAside,
        has_asn_database: bool,
    ) -> Self {
        Self {
            ledger,
            heavy_work,
            set_aside,
            has_asn_database,
        }
    }

    /// Replaces the document of a slot with the one in `body`.
    pub async fn set(&self, slot: Arc<FilterSlot>, body: Bytes) -> Result<(), SentryError> {
        let has_asn_database = self.has_asn_database;
        let parse =
            move || FilterDocument::parse(body_text(&body)?, has_asn_database).map(prepared);
        let document = self.heavy_work.run(parse).await??;
        let ledger = Arc::clone(&self.ledger);
        let owner = slot.owner;
        let set_aside = self.set_aside.clone();
        let json = document.json.clone();
        // The store and memory change together, even if the client hangs up.
        detached(async move {
            let number = ledger
                .write(move |tx| tx.save_filters(owner, &json))
                .await?;
            slot.replace_if_newer(number, Some(document));
            set_aside.remove("filters", owner);
            Ok(())
        })
        .await?
    }
}

/// Builds what a document will need, so that no event waits for that.
fn prepared(document: FilterDocument) -> FilterDocument {
    if document.bots {
        UserAgent::prepare_crawlers();
    }
    document
}
