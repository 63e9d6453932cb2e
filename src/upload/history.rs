//! Matching a file's rows with those that a sentry remembers.
//!
//! Both are split by key over temporary files, and matched one pair of files at a time. So only a
//! small part of the rows is ever in memory, and none of the rows that only the sentry has.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, Read, Write};

use anyhow::Result;

use super::sending::{ByMode, Mode, Upload};
use crate::formats::bulk::{Spool, SpooledRow};
use crate::formats::scratch::{Scratch, reread};
use crate::model::upload::{Fingerprint, KnownRow, UploadBatch};

const BUCKETS: usize = 32;

/// The totals of a sentry's answers so far to this same file in one [`Mode`].
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub batches: u32,
    pub accepted: u64,
    pub skipped: u64,
}

/// Gathers what one sentry remembers.
pub struct HistoryWriter<'a> {
    spool: &'a Spool,
    ids: ByMode<Fingerprint>,
    progress: ByMode<Progress>,
    remembered: Buckets,
}

/// What one sentry remembers of each row of a file.
pub struct History {
    pub progress: ByMode<Progress>,
    /// One file for each bucket, which holds the [`MatchedRow::reaches`] and the [`Reached`] of each of its rows.
    matches: Vec<File>,
}

/// The highest counts that a sentry remembers for one key.
#[derive(Clone, Copy, Default)]
struct Reached {
    /// The count up to which this same file has been sent.
    sent: ByMode<u64>,
    /// The count up to which any file has been paid.
    paid: u64,
}

/// A row of the file, with what a sentry remembers of it.
pub struct MatchedRow {
    pub row: SpooledRow,
    /// The number of events that have this row's key, in this row and all before it. A file may repeat a key.
    pub reaches: u64,
    reached: Reached,
}

impl MatchedRow {
    /// Whether any of the row was paid before.
    pub fn is_known(&self) -> bool {
        self.row.count > 0 && self.reached.paid > self.reaches - self.row.count
    }

    /// Returns how many of the row's events are still to be sent.
    pub fn left(&self, mode: Mode) -> u64 {
        let mut done = *self.reached.sent.get(mode);
        if mode == Mode::OnlyNew {
            done = done.max(self.reached.paid);
        }
        self.reaches.saturating_sub(done).min(self.row.count)
    }
}

impl Progress {
    fn add(&mut self, batch: &UploadBatch) {
        self.batches = self.batches.max(batch.number.saturating_add(1));
        self.accepted = self.accepted.saturating_add(batch.accepted);
        self.skipped = self.skipped.saturating_add(batch.skipped);
    }
}

impl<'a> HistoryWriter<'a> {
    pub fn new(upload: &Upload<'a>) -> io::Result<Self> {
        Ok(Self {
            spool: upload.spool,
            ids: ByMode {
                whole: upload.id(Mode::Whole),
                only_new: upload.id(Mode::OnlyNew),
            },
            progress: ByMode::default(),
            remembered: Buckets::new()?,
        })
    }

    pub fn add(&mut self, batch: &UploadBatch) -> io::Result<()> {
        let is_whole = batch.id == self.ids.whole;
        let is_only_new = batch.id == self.ids.only_new;
        if is_whole {
            self.progress.whole.add(batch);
        } else if is_only_new {
            self.progress.only_new.add(batch);
        }
        for &KnownRow(key, count, is_paid) in &batch.rows {
            let counts =
                [is_whole, is_only_new, is_paid].map(|applies| if applies { count } else { 0 });
            self.remembered.add(key, counts)?;
        }
        Ok(())
    }

    /// Matches what was gathered with the file's rows.
    pub fn finish(self) -> Result<History> {
        let mut rows = Buckets::new()?;
        for row in self.spool.rows() {
            let row = row?;
            rows.add(row.key, [row.count])?;
        }
        let mut matches = Vec::new();
        for (rows, remembered) in rows.0.into_iter().zip(self.remembered.0) {
            matches.push(match_bucket(&rows.finish()?, &remembered.finish()?)?);
        }
        Ok(History {
            progress: self.progress,
            matches,
        })
    }
}

fn match_bucket(rows: &File, remembered: &File) -> io::Result<File> {
    let mut keys = HashMap::<Fingerprint, (u64, Reached), foldhash::fast::RandomState>::default();
    each_entry(rows, |key, [_count]| {
        keys.entry(key).or_default();
        Ok(())
    })?;
    each_entry(remembered, |key, [whole, only_new, paid]| {
        if let Some((_, known)) = keys.get_mut(&key) {
            known.sent.whole = whole.max(known.sent.whole);
            known.sent.only_new = only_new.max(known.sent.only_new);
            known.paid = paid.max(known.paid);
        }
        Ok(())
    })?;
    let mut matches = Scratch::new()?;
    each_entry(rows, |key, [count]| {
        let (so_far, Reached { sent, paid }) = keys.entry(key).or_default();
        *so_far += count;
        write_numbers(&mut matches, [*so_far, sent.whole, sent.only_new, *paid])
    })?;
    matches.finish()
}

impl History {
    /// Returns the rows of the spool that this was matched with, in their order.
    pub fn rows(&self, spool: &Spool) -> impl Iterator<Item = Result<MatchedRow>> {
        let mut buckets: Vec<_> = self.matches.iter().map(reread).collect();
        spool.rows().map(move |row| {
            let row = row?;
            let [reaches, whole, only_new, paid] = read_numbers(&mut buckets[bucket_of(row.key)])?;
            let sent = ByMode { whole, only_new };
            let reached = Reached { sent, paid };
            Ok(MatchedRow {
                row,
                reaches,
                reached,
            })
        })
    }
}

/// Temporary files of entries. An entry is a key and some numbers, and goes to the file that its key picks.
struct Buckets(Vec<Scratch>);

impl Buckets {
    fn new() -> io::Result<Self> {
        let files: io::Result<_> = (0..BUCKETS).map(|_| Scratch::new()).collect();
        Ok(Self(files?))
    }

    fn add<const N: usize>(&mut self, key: Fingerprint, numbers: [u64; N]) -> io::Result<()> {
        let file = &mut self.0[bucket_of(key)];
        file.write_all(&key.0)?;
        write_numbers(file, numbers)
    }
}

fn bucket_of(key: Fingerprint) -> usize {
    usize::from(key.0[0]) % BUCKETS
}

fn each_entry<const N: usize>(
    bucket: &File,
    mut visit: impl FnMut(Fingerprint, [u64; N]) -> io::Result<()>,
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
