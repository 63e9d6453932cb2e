//! Holding the filter document that is in force.

use std::sync::Arc;

use parking_lot::RwLock;

use crate::admission::filters::FilterDocument;
use crate::model::party::Party;
use crate::model::user_agent::UserAgent;
use crate::runtime::room::Full;
use crate::runtime::set_aside::SetAside;
use crate::runtime::shares::{Share, Shares};
use crate::store::{ChannelNo, Stored, Tx};

/// The filter document in force for one channel, or the operator's.
pub struct FilterSlot {
    owner: ChannelNo,
    /// The party whose share of `memory` is charged for the document.
    payer: Party,
    memory: Arc<Shares>,
    current: RwLock<Revision>,
}

#[derive(Default)]
struct Revision {
    /// The revision number from the store, which ensures that of two documents the one stored later wins.
    number: i64,
    document: Option<(Arc<FilterDocument>, Share)>,
}

impl FilterSlot {
    /// A slot with no document.
    pub fn new(owner: ChannelNo, payer: Party, memory: &Arc<Shares>) -> Arc<Self> {
        Arc::new(Self {
            owner,
            payer,
            memory: Arc::clone(memory),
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
        let current = self.current.read();
        let (document, _) = current.document.as_ref()?;
        Some(Arc::clone(document))
    }

    /// Returns the compiled size of the document's patterns. At worst, the time to match each byte of text is
    /// proportional to it.
    pub fn automaton_bytes(&self) -> usize {
        match &self.current.read().document {
            Some((document, _)) => document.automaton_bytes,
            None => 0,
        }
    }

    /// Loads the document from the store. If the document cannot be read, it is set aside and the slot is left empty.
    pub fn load(&self, tx: &mut Tx<'_>, set_aside: &SetAside) -> Stored<()> {
        let Some((number, text)) = tx.filters(self.owner)? else {
            return Ok(());
        };
        let read = || anyhow::Ok(FilterDocument::parse_stored(&text?).map(prepared)?);
        let document = read().inspect_err(|cause| set_aside.add("filters", self.owner, cause));
        self.replace_if_newer(number, document.ok());
        Ok(())
    }

    /// Frees the document of a channel that has expired. The store keeps it.
    pub fn unload(&self) {
        self.current.write().document = None;
    }

    /// Reserves the memory that `document` needs in addition to what the current document already holds.
    pub fn reserve(&self, document: &FilterDocument) -> Result<Share, Full> {
        let in_force = match &self.current.read().document {
            Some((_, share)) => share.amount(),
            None => 0,
        };
        let mut share = self.memory.open(self.payer);
        share.grow(document.memory_bytes().saturating_sub(in_force))?;
        Ok(share)
    }

    pub fn replace_if_newer(&self, number: i64, document: Option<FilterDocument>) {
        let document = document.map(|document| {
            let mut share = self.memory.open(self.payer);
            share.force(document.memory_bytes());
            (Arc::new(document), share)
        });
        let mut current = self.current.write();
        if number > current.number {
            *current = Revision { number, document };
        }
    }
}

/// Compiles the list of crawlers if the document filters bots, so that no event has to wait for that. Returns the
/// document unchanged.
pub fn prepared(document: FilterDocument) -> FilterDocument {
    if document.bots {
        UserAgent::prepare_crawlers();
    }
    document
}
