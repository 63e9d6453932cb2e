//! What a sentry remembers of the files that were submitted to a channel, so that a row which comes
//! again in another file is known.

use schemars::{JsonSchema, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::event::Accepted;
use super::schema::describe;

/// A hash that stands for a row of a file, or for one sending of a file. Only the sender knows how
/// it is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint(pub [u8; 16]);

/// The `upload` of a request's body: which rows its events come from.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UploadNote {
    pub id: Fingerprint,
    /// The batch's place in the upload.
    pub number: u32,
    /// Whether the rows are remembered for the channel's life, and not for a day.
    pub lasting: bool,
    /// In the order of the events.
    pub rows: Vec<SentRow>,
}

/// A row, the count that it has reached with this request, and its number of events in it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
pub struct SentRow(pub Fingerprint, pub u64, pub u32);

/// A request of an upload, as it is remembered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct UploadBatch {
    pub id: Fingerprint,
    pub number: u32,
    pub accepted: u64,
    pub skipped: u64,
    pub rows: Vec<KnownRow>,
}

/// A row, the count that it reached, and whether any of its events was paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct KnownRow(pub Fingerprint, pub u64, pub bool);

/// Some of a channel's remembered requests, oldest first.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct UploadPage {
    pub batches: Vec<UploadBatch>,
    /// The `after` of the next page. Null on the last.
    pub next: Option<i64>,
}

impl UploadNote {
    /// Whether its rows account for exactly this many events, each for at least one.
    pub fn covers(&self, events: usize) -> bool {
        let counts = self.rows.iter().map(|SentRow(_, _, count)| *count as usize);
        counts.clone().all(|count| count > 0) && counts.sum::<usize>() == events
    }

    /// What is remembered of a request that got this answer.
    pub fn answered(&self, answer: &Accepted) -> UploadBatch {
        let mut rows = Vec::with_capacity(self.rows.len());
        let mut skipped = &answer.skipped[..];
        let mut end = 0;
        for &SentRow(key, reached, count) in &self.rows {
            end += count as usize;
            let unpaid = skipped.partition_point(|event| event.index < end);
            skipped = &skipped[unpaid..];
            rows.push(KnownRow(key, reached, unpaid < count as usize));
        }
        UploadBatch {
            id: self.id,
            number: self.number,
            accepted: answer.accepted as u64,
            skipped: answer.skipped.len() as u64,
            rows,
        }
    }
}

impl Fingerprint {
    pub fn of_hash(hash: [u8; 32]) -> Self {
        Self(std::array::from_fn(|at| hash[at]))
    }
}

/// Hex in JSON, and the bytes in the store.
impl Serialize for Fingerprint {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() {
            let mut digits = [0; 32];
            // They always fit, and are ASCII.
            let _ = hex::encode_to_slice(self.0, &mut digits);
            return out.serialize_str(str::from_utf8(&digits).unwrap_or_default());
        }
        self.0.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Fingerprint {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            return hex::serde::deserialize(input).map(Self);
        }
        Deserialize::deserialize(input).map(Self)
    }
}

describe!(Fingerprint as "Fingerprint", |_| json_schema!({"type": "string", "pattern": "^[0-9a-f]{32}$"}));
