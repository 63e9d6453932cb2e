//! Matching a file's rows with those that a sentry remembers.
//!
//! Both are split by key over temporary files, and matched one pair of files at a time. So only a
//! small part of the rows is ever in memory, and none of the sentry's.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, Read, Write};

use anyhow::Result;

use crate::formats::bulk::{Spool, SpooledRow};
use crate::formats::scratch::{Scratch, reread};
use crate::model::upload::{Fingerprint, KnownRow, UploadBatch};

const BUCKETS: usize = 32;

/// How a file is sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Whole = 0,
    OnlyNew = 1,
}

/// What a sentry has answered to one way of sending this very file.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub batches: u32,
    pub accepted: u64,
    pub skipped: u64,
}

/// Gathers what one sentry remembers.
pub struct HistoryWriter {
    /// The ids of this file's upload, by [`Mode`].
    ids: [Fingerprint; 2],
    progress: [Progress; 2],
    remembered: Buckets,
}

/// Where each row of a file stands on one sentry.
pub struct History {
    pub progress: [Progress; 2],
    /// For each row, in its key's bucket: the count that its key has come to, and its [`Reached`].
    standings: Vec<File>,
}

/// The counts that a key has reached: by [`Mode`] in this file, and then as paid by any file.
type Reached = [u64; 3];
const PAID: usize = 2;

/// A row, with what is left to send of it.
pub struct Standing {
    pub row: SpooledRow,
    /// The count of its key up to and with this row. A file may have a key many times.
    pub reaches: u64,
    reached: Reached,
}

impl Standing {
    /// Whether any of it was paid before.
    pub fn is_known(&self) -> bool {
        self.row.count > 0 && self.reached[PAID] > self.reaches - self.row.count
    }

    /// How many of its events are still to be sent.
    pub fn left(&self, mode: Mode) -> u64 {
        let mut done = self.reached[mode as usize];
        if mode == Mode::OnlyNew {
            done = done.max(self.reached[PAID]);
        }
        self.reaches.saturating_sub(done).min(self.row.count)
    }
}

impl HistoryWriter {
    pub fn new(ids: [Fingerprint; 2]) -> io::Result<Self> {
        Ok(Self {
            ids,
            progress: Default::default(),
            remembered: Buckets::new()?,
        })
    }

    pub fn add(&mut self, batch: &UploadBatch) -> io::Result<()> {
        let own = self.ids.iter().position(|id| *id == batch.id);
        if let Some(mode) = own {
            let progress = &mut self.progress[mode];
            progress.batches = progress.batches.max(batch.number.saturating_add(1));
            progress.accepted = progress.accepted.saturating_add(batch.accepted);
            progress.skipped = progress.skipped.saturating_add(batch.skipped);
        }
        for &KnownRow(key, count, is_paid) in &batch.rows {
            for slot in own.into_iter().chain(is_paid.then_some(PAID)) {
                self.remembered.add(key, [slot as u64, count])?;
            }
        }
        Ok(())
    }

    pub fn match_with(self, spool: &Spool) -> Result<History> {
        let mut rows = Buckets::new()?;
        for row in spool.rows() {
            let row = row?;
            rows.add(row.key, [row.count, 0])?;
        }
        let mut standings = Vec::new();
        for (rows, remembered) in rows.0.into_iter().zip(self.remembered.0) {
            standings.push(match_bucket(&rows.finish()?, &remembered.finish()?)?);
        }
        Ok(History {
            progress: self.progress,
            standings,
        })
    }
}

fn match_bucket(rows: &File, remembered: &File) -> io::Result<File> {
    let mut keys: HashMap<Fingerprint, (u64, Reached), foldhash::fast::RandomState> =
        HashMap::default();
    each_entry(rows, |key, _| {
        keys.entry(key).or_default();
        Ok(())
    })?;
    each_entry(remembered, |key, [slot, count]| {
        if let Some((_, reached)) = keys.get_mut(&key)
            && let Some(known) = reached.get_mut(slot as usize)
        {
            *known = count.max(*known);
        }
        Ok(())
    })?;
    let mut standings = Scratch::new()?;
    each_entry(rows, |key, [count, _]| {
        let (so_far, reached) = keys.entry(key).or_default();
        *so_far += count;
        write_numbers(
            &mut standings,
            [*so_far, reached[0], reached[1], reached[2]],
        )
    })?;
    standings.finish()
}

impl History {
    /// The rows of the spool that it was matched with, in their order.
    pub fn standings(&self, spool: &Spool) -> impl Iterator<Item = Result<Standing>> {
        let mut buckets: Vec<_> = self.standings.iter().map(reread).collect();
        spool.rows().map(move |row| {
            let row = row?;
            let [reaches, reached @ ..] = read_numbers::<4>(&mut buckets[bucket_of(row.key)])?;
            Ok(Standing {
                row,
                reaches,
                reached,
            })
        })
    }
}

/// Entries of a key and two numbers, each in the file that its key picks.
struct Buckets(Vec<Scratch>);

impl Buckets {
    fn new() -> io::Result<Self> {
        (0..BUCKETS)
            .map(|_| Scratch::new())
            .collect::<io::Result<_>>()
            .map(Self)
    }

    fn add(&mut self, key: Fingerprint, numbers: [u64; 2]) -> io::Result<()> {
        let file = &mut self.0[bucket_of(key)];
        file.write_all(&key.0)?;
        write_numbers(file, numbers)
    }
}

fn bucket_of(key: Fingerprint) -> usize {
    usize::from(key.0[0]) % BUCKETS
}

fn each_entry(
    bucket: &File,
    mut visit: impl FnMut(Fingerprint, [u64; 2]) -> io::Result<()>,
) -> io::Result<()> {
    let mut entries = reread(bucket);
    while !entries.fill_buf()?.is_empty() {
        let mut key = [0; 16];
        entries.read_exact(&mut key)?;
        visit(Fingerprint(key), read_numbers(&mut entries)?)?;
    }
    Ok(())
}

fn write_numbers<const N: usize>(file: &mut Scratch, numbers: [u64; N]) -> io::Result<()> {
    file.write_all(numbers.map(u64::to_le_bytes).as_flattened())
}

fn read_numbers<const N: usize>(file: &mut impl Read) -> io::Result<[u64; N]> {
    let mut bytes = [[0; 8]; N];
    file.read_exact(bytes.as_flattened_mut())?;
    Ok(bytes.map(u64::from_le_bytes))
}
