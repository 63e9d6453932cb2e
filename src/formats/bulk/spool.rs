//! Checked events in a temporary file, so that what is sent is what was checked, in constant
//! memory.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use anyhow::{Result, ensure};
use sha2::{Digest, Sha256};

use super::row::Row;

/// The size of a batch, which any sender may send. Idempotency keys number the batches, so neither
/// this nor the digest can change.
const BATCH_BYTES: usize = 127 << 10;
const MAX_TYPES: usize = 1_000;

/// Writes a spool. Each row is a line: its count, a space, and its JSON.
pub(super) struct SpoolWriter {
    file: BufWriter<File>,
    hasher: Sha256,
    count: u64,
    types: BTreeMap<String, usize>,
}

/// Checked events, ready to be read back.
pub struct Spool {
    file: File,
    /// Of the rows, however the file that they came from was saved.
    pub digest: [u8; 32],
    pub count: u64,
    /// Each event type, with the first line that has it.
    pub types: BTreeMap<String, usize>,
}

/// The body of one request, and the number of events in it.
pub struct Batch {
    pub body: String,
    pub count: u64,
}

impl SpoolWriter {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::new(tempfile::tempfile()?),
            hasher: Sha256::new(),
            count: 0,
            types: BTreeMap::new(),
        })
    }

    pub fn add(&mut self, line: usize, row: &Row<'_>) -> Result<()> {
        if !self.types.contains_key(&row.event_type) {
            ensure!(
                self.types.len() < MAX_TYPES,
                "the file has more than {MAX_TYPES} event types"
            );
            self.types.insert(row.event_type.clone(), line);
        }
        let text = format!("{} {}\n", row.count, serde_json::to_string(row)?);
        self.hasher.update(&text);
        self.count += row.count;
        Ok(self.file.write_all(text.as_bytes())?)
    }

    pub fn finish(self) -> Result<Spool> {
        Ok(Spool {
            file: self.file.into_inner()?,
            digest: self.hasher.finalize().into(),
            count: self.count,
            types: self.types,
        })
    }
}

impl Spool {
    /// Each event's JSON, as many times as its row's count.
    pub fn events(&self) -> io::Result<impl Iterator<Item = io::Result<String>>> {
        (&self.file).rewind()?;
        Ok(BufReader::new(&self.file).lines().flat_map(|line| {
            let row = line.as_deref().unwrap_or_default();
            let (count, json) = row.split_once(' ').unwrap_or_default();
            let events = std::iter::repeat_n(json.to_owned(), count.parse().unwrap_or(0));
            // A line that cannot be read gives its error instead.
            events.map(Ok).chain(line.err().map(Err))
        }))
    }

    pub fn batches(&self) -> io::Result<impl Iterator<Item = io::Result<Batch>>> {
        let mut events = self.events()?.peekable();
        Ok(std::iter::from_fn(move || {
            let mut list = String::new();
            let mut count = 0;
            while let Some(event) = events.next_if(|event| {
                count == 0
                    || event
                        .as_ref()
                        .is_ok_and(|json| list.len() + json.len() < BATCH_BYTES)
            }) {
                match event {
                    Ok(json) => list.extend([if count == 0 { "" } else { "," }, &json]),
                    Err(error) => return Some(Err(error)),
                }
                count += 1;
            }
            (count > 0).then(|| {
                Ok(Batch {
                    body: format!(r#"{{"events":[{list}]}}"#),
                    count,
                })
            })
        }))
    }
}
