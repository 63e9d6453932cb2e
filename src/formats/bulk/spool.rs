//! Checked rows in a temporary file, so that what is sent is what was checked, in constant memory.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, Write};

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};

use super::row::Event;
use crate::formats::scratch::{Scratch, reread};
use crate::model::upload::Fingerprint;

const MAX_TYPES: usize = 1_000;

/// The cells of a row that are in no event.
#[derive(Default)]
pub struct RowContext {
    /// Those that tell it from other rows.
    pub identifying: String,
    /// Those that grow with its counts.
    pub figures: String,
    pub has_date_or_id: bool,
}

/// Writes a spool. Each row is a line: its key in hex, its count, and its event's JSON.
pub(super) struct SpoolWriter {
    file: Scratch,
    hasher: Sha256,
    types: BTreeMap<String, TypeTotal>,
    is_lasting: bool,
}

/// Checked rows, ready to be read back.
pub struct Spool {
    file: File,
    /// Of every cell, however the file was saved. Idempotency keys are made from it, so the bytes
    /// that are hashed can never change.
    pub digest: [u8; 32],
    pub types: BTreeMap<String, TypeTotal>,
    /// Whether its rows have dates or ids, and so can never honestly come again.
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
    /// Of all that the row is, but its count. Sentries keep these, so the bytes that are hashed
    /// can never change.
    pub key: Fingerprint,
    pub count: u64,
    pub json: String,
}

impl SpoolWriter {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: Scratch::new()?,
            hasher: Sha256::new(),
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
            self.types.insert(
                event.event_type.to_owned(),
                TypeTotal {
                    first_line: line,
                    count,
                },
            );
        }
        self.is_lasting |= context.has_date_or_id;
        let text = format!("{count} {}\n", serde_json::to_string(event)?);
        for part in [&text, &context.identifying, &context.figures] {
            self.hasher.update(part);
        }
        let mut key = [0; 32];
        hex::encode_to_slice(key_of(event, context).0, &mut key)?;
        self.file.write_all(&key)?;
        Ok(self.file.write_all(text.as_bytes())?)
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
        reread(&self.file)
            .lines()
            .map(|line| parse_line(&line?).context("a temporary file has changed"))
    }
}

fn parse_line(line: &str) -> Option<SpooledRow> {
    let (key, rest) = line.split_at_checked(32)?;
    let (count, json) = rest.split_once(' ')?;
    Some(SpooledRow {
        key: Fingerprint(hex::FromHex::from_hex(key).ok()?),
        count: count.parse().ok()?,
        json: json.to_owned(),
    })
}
