//! Checked rows in a temporary file, so that what is sent is what was checked, in constant memory.

use std::collections::BTreeMap;
use std::io;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::layout::{ExtraCell, Layout, RowHashes};
use super::row::Event;
use super::short_hash::ShortHash;
use crate::formats::records::{RecordWriter, Records};
use crate::formats::spreadsheet::Allowance;
use crate::model::upload::Fingerprint;

const MAX_TYPES: usize = 1_000;

/// The cells of a row that are not sent in its events.
#[derive(Default)]
pub struct RowContext {
    pub publisher_name: String,
    /// The text of the cells that are a part of [`SpooledRow::key`], and that of the others.
    pub in_key: String,
    pub beside_key: String,
    pub cells: Vec<ExtraCell>,
}

/// Writes a spool.
pub(super) struct SpoolWriter {
    rows: RecordWriter<SpooledRow>,
    room: Allowance,
    hasher: Sha256,
    types: BTreeMap<String, TypeTotal>,
}

/// Checked rows, ready to be read back.
pub struct Spool {
    rows: Records<SpooledRow>,
    pub layout: Layout,
    /// The SHA-256 of every cell, which does not depend on the file's format or encoding. Idempotency
    /// keys are derived from it, so the bytes that are hashed must never change between releases.
    pub digest: [u8; 32],
    pub types: BTreeMap<String, TypeTotal>,
    /// Whether the rows have dates or ids, so that the same row in a later upload is always a duplicate.
    pub is_lasting: bool,
}

/// How many events of one type a file has.
#[derive(Clone, Copy)]
pub struct TypeTotal {
    pub first_line: usize,
    pub count: u64,
}

/// An event, and how many times it happened.
#[derive(Serialize, Deserialize)]
pub struct SpooledRow {
    pub line: usize,
    /// The released key: a hash of the event and of the cells whose headers have no word for a figure. Formats 3 and 4
    /// know a row by this alone, so the bytes that are hashed must never change.
    pub key: Fingerprint,
    pub hashes: RowHashes,
    pub count: u64,
    pub json: String,
}

impl SpoolWriter {
    pub fn new(room: Allowance) -> io::Result<Self> {
        Ok(Self {
            rows: RecordWriter::new()?,
            room,
            hasher: Sha256::new(),
            types: BTreeMap::new(),
        })
    }

    pub fn add_to_digest(&mut self, text: &str) {
        self.hasher.update(text);
    }

    pub fn add(
        &mut self,
        line: usize,
        event: &Event<'_>,
        count: u64,
        context: &RowContext,
    ) -> Result<()> {
        if let Some(total) = self.types.get_mut(event.event_type) {
            total.count += count;
        } else {
            ensure!(
                self.types.len() < MAX_TYPES,
                "the file has more than {MAX_TYPES} event types"
            );
            let total = TypeTotal {
                first_line: line,
                count,
            };
            self.types.insert(event.event_type.to_owned(), total);
        }
        let row = SpooledRow::new(line, event, count, context)?;
        self.hasher.update(format!("{count} {}\n", row.json));
        for text in [
            &context.publisher_name,
            &context.in_key,
            &context.beside_key,
        ] {
            self.hasher.update(text);
        }
        self.write(&row)
    }

    /// Adds a row whose column for one event type has no events. It is kept only to see whether its count has fallen.
    pub fn add_zero(&mut self, line: usize, event: &Event<'_>, context: &RowContext) -> Result<()> {
        self.write(&SpooledRow::new(line, event, 0, context)?)
    }

    fn write(&mut self, row: &SpooledRow) -> Result<()> {
        let bytes = self.rows.add(row)?;
        self.room.take(bytes as u64)
    }

    pub fn finish(self, layout: Layout, is_lasting: bool) -> Result<Spool> {
        Ok(Spool {
            rows: self.rows.finish()?,
            layout,
            digest: self.hasher.finalize().into(),
            types: self.types,
            is_lasting,
        })
    }
}

impl SpooledRow {
    fn new(line: usize, event: &Event<'_>, count: u64, context: &RowContext) -> Result<Self> {
        let publisher = event.publisher.to_ascii_lowercase();
        let parts = [
            event.event_type,
            &publisher,
            event.ad_unit,
            event.ad_slot,
            event.referrer,
            &context.publisher_name,
        ];
        let name = if context.publisher_name.is_empty() {
            &publisher
        } else {
            &context.publisher_name
        };
        let key = Sha256::new_with_prefix(parts.join("\n")).chain_update(&context.in_key);
        Ok(Self {
            line,
            key: Fingerprint::of_hash(key.finalize().into()),
            hashes: RowHashes {
                source: ShortHash::of(&format!("{} {name}", event.event_type)),
                cells: context.cells.clone(),
            },
            count,
            json: serde_json::to_string(event)?,
        })
    }
}

impl Spool {
    /// The number of events.
    pub fn count(&self) -> u64 {
        self.types.values().map(|total| total.count).sum()
    }

    /// The rows, in their order.
    pub fn rows(&self) -> impl Iterator<Item = io::Result<SpooledRow>> {
        self.rows.iter()
    }
}
