//! Checked rows in a temporary file, so that what is sent is what was checked, in constant memory.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, Write};

use anyhow::{Result, ensure};
use sha2::{Digest, Sha256};

use super::allowance::Allowance;
use super::row::Event;
use crate::formats::scratch::{Scratch, reread};
use crate::model::upload::Fingerprint;

const MAX_TYPES: usize = 1_000;

/// The cells of a row that are not sent in its events.
#[derive(Default)]
pub struct RowContext {
    /// The cells that distinguish this row from others, such as a date.
    pub identifying: String,
    /// The cells that grow with the row's counts, such as revenue.
    pub figures: String,
    pub has_date_or_id: bool,
}

/// Writes a spool. Each row is its key, its count, and a line with its event's JSON.
pub(super) struct SpoolWriter {
    file: Scratch,
    room: Allowance,
    hasher: Sha256,
    /// A buffer for the current row's count and JSON, in the form in which they are hashed.
    line: Vec<u8>,
    types: BTreeMap<String, TypeTotal>,
    is_lasting: bool,
}

/// Checked rows, ready to be read back.
pub struct Spool {
    file: File,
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
pub struct SpooledRow {
    /// A hash of the row's event and identifying cells, without its count. Sentries store these keys,
    /// so the bytes that are hashed must never change between releases.
    pub key: Fingerprint,
    pub count: u64,
    pub json: String,
}

impl SpoolWriter {
    pub fn new(room: Allowance) -> io::Result<Self> {
        Ok(Self {
            file: Scratch::new()?,
            room,
            hasher: Sha256::new(),
            line: Vec::new(),
            types: BTreeMap::new(),
            is_lasting: false,
        })
    }

    pub fn is_lasting(&self) -> bool {
        self.is_lasting
    }

    pub fn add_title(&mut self, text: &str) {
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
        self.is_lasting |= context.has_date_or_id;
        self.line.clear();
        write!(self.line, "{count} ")?;
        let json_start = self.line.len();
        serde_json::to_writer(&mut self.line, event)?;
        self.line.push(b'\n');
        self.hasher.update(&self.line);
        self.hasher.update(&context.identifying);
        self.hasher.update(&context.figures);
        let key = key_of(event, context);
        for part in [&key.0[..], &count.to_le_bytes(), &self.line[json_start..]] {
            self.room.take(part.len() as u64)?;
            self.file.write_all(part)?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Spool> {
        Ok(Spool {
            file: self.file.finish()?,
            digest: self.hasher.finalize().into(),
            types: self.types,
            is_lasting: self.is_lasting,
        })
    }
}

fn key_of(event: &Event<'_>, context: &RowContext) -> Fingerprint {
    let publisher = event.publisher.to_ascii_lowercase();
    let parts = [
        event.event_type,
        &publisher,
        event.ad_unit,
        event.ad_slot,
        event.referrer,
        &context.identifying,
    ];
    Fingerprint::of_hash(Sha256::digest(parts.join("\n")).into())
}

impl Spool {
    /// The number of events.
    pub fn count(&self) -> u64 {
        self.types.values().map(|total| total.count).sum()
    }

    /// The rows, in their order.
    pub fn rows(&self) -> impl Iterator<Item = Result<SpooledRow>> {
        let mut file = reread(&self.file);
        std::iter::from_fn(move || read_row(&mut file).transpose())
    }
}

fn read_row(file: &mut impl BufRead) -> Result<Option<SpooledRow>> {
    if file.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut key = [0; 16];
    let mut count = [0; 8];
    let mut json = String::new();
    file.read_exact(&mut key)?;
    file.read_exact(&mut count)?;
    file.read_line(&mut json)?;
    json.pop();
    Ok(Some(SpooledRow {
        key: Fingerprint(key),
        count: u64::from_le_bytes(count),
        json,
    }))
}
