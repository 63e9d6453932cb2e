//! Looking up a value for each row of a file by a key, when there may be too many keys for memory.
//!
//! Values and rows are split by key over temporary files, and matched one pair of files at a time. So only a small
//! part of the rows is ever in memory, and none of the values that no row asks for.

use std::collections::HashMap;
use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::formats::records::{RecordWriter, Records};
use crate::model::upload::Fingerprint;

const BUCKETS: usize = 32;

/// A value that can be combined with a later one of the same key.
pub trait Merge: Copy + Default + Serialize + DeserializeOwned {
    fn merge(&mut self, later: Self);
}

/// Gathers the values.
pub struct Join<V>(Buckets<V>);

/// The result of a [`Join`].
pub struct Matches<V> {
    /// The match of each row, in the order of the rows.
    pub rows: Records<Match<V>>,
    /// All values whose key no row has, merged.
    pub unmatched: V,
}

/// What was found for one row. A file may have several rows with one key.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Match<V> {
    /// All values that have the row's key, merged.
    pub value: V,
    /// The sum of the counts of the earlier rows with the key.
    pub before: u64,
    /// The sum of the counts of all rows with the key. Only the first of them has it.
    pub total: Option<u64>,
}

impl<V: Merge> Join<V> {
    pub fn new() -> io::Result<Self> {
        Buckets::new().map(Self)
    }

    pub fn add(&mut self, key: Fingerprint, value: V) -> io::Result<()> {
        self.0.add(key, value)
    }

    /// Matches the values with rows, each of which is a key and a count.
    pub fn with_rows(
        self,
        rows: impl Iterator<Item = io::Result<(Fingerprint, u64)>>,
    ) -> io::Result<Matches<V>> {
        let mut counts = Buckets::new()?;
        let mut bucket_of_row = RecordWriter::new()?;
        for row in rows {
            let (key, count) = row?;
            counts.add(key, count)?;
            bucket_of_row.add(&bucket_of(key))?;
        }
        let mut unmatched = V::default();
        let mut buckets = Vec::new();
        for (counts, values) in counts.0.into_iter().zip(self.0.0) {
            buckets.push(match_bucket(
                &counts.finish()?,
                &values.finish()?,
                &mut unmatched,
            )?);
        }
        let mut buckets = Vec::from_iter(buckets.iter().map(Records::iter));
        let mut rows = RecordWriter::new()?;
        for bucket in bucket_of_row.finish()?.iter() {
            rows.add(
                &buckets[bucket?]
                    .next()
                    .ok_or(io::ErrorKind::UnexpectedEof)??,
            )?;
        }
        Ok(Matches {
            rows: rows.finish()?,
            unmatched,
        })
    }
}

fn match_bucket<V: Merge>(
    counts: &Records<(Fingerprint, u64)>,
    values: &Records<(Fingerprint, V)>,
    unmatched: &mut V,
) -> io::Result<Records<Match<V>>> {
    let mut by_key = HashMap::<Fingerprint, Match<V>, foldhash::fast::RandomState>::default();
    for entry in counts.iter() {
        let (key, count) = entry?;
        *by_key.entry(key).or_default().total.get_or_insert(0) += count;
    }
    for entry in values.iter() {
        let (key, value) = entry?;
        match by_key.get_mut(&key) {
            Some(found) => found.value.merge(value),
            None => unmatched.merge(value),
        }
    }
    let mut matches = RecordWriter::new()?;
    for entry in counts.iter() {
        let (key, count) = entry?;
        let found = by_key.entry(key).or_default();
        matches.add(&*found)?;
        found.before += count;
        found.total = None;
    }
    matches.finish()
}

impl<V> Match<V> {
    /// Returns how many of this row's `count` events are among the first `events` of all rows with its key.
    pub fn share_of(&self, events: u64, count: u64) -> u64 {
        events.saturating_sub(self.before).min(count)
    }

    /// Returns by how much all rows with the key fall short of `events`. Only the first of them tells it.
    pub fn shortfall(&self, events: u64) -> u64 {
        self.total.map_or(0, |total| events.saturating_sub(total))
    }
}

/// Temporary files of entries. An entry goes to the file that its key picks.
struct Buckets<V>(Vec<RecordWriter<(Fingerprint, V)>>);

impl<V: Serialize> Buckets<V> {
    fn new() -> io::Result<Self> {
        let files: io::Result<_> = (0..BUCKETS).map(|_| RecordWriter::new()).collect();
        Ok(Self(files?))
    }

    fn add(&mut self, key: Fingerprint, value: V) -> io::Result<()> {
        self.0[bucket_of(key)].add(&(key, value)).map(drop)
    }
}

fn bucket_of(key: Fingerprint) -> usize {
    usize::from(key.0[0]) % BUCKETS
}
