//! The records that a sentry keeps of the files submitted to a channel, so that a row can be recognised when it appears
//! again in another file.

use base64::prelude::{BASE64_STANDARD, Engine};
use schemars::{JsonSchema, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::event::Accepted;
use super::hex_digits;
use super::schema::describe;

pub const MAX_MEMO_BYTES: usize = 2 << 20;

/// A hash that identifies a row of a file, or one upload of a file. The sender chooses how to compute it, and the
/// sentry treats it as opaque.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint(pub [u8; 16]);

/// Bytes that a sender leaves with a request, in order to read them back later. The sentry treats them as opaque.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Memo(pub Vec<u8>);

/// The `upload` field of a request's body, which says which rows of a file the request's events come from.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UploadNote {
    pub id: Fingerprint,
    /// The position of this request among the batches of the upload.
    pub number: u32,
    /// If true, the rows are remembered until the channel is pruned. If false, they are remembered for 24 hours.
    pub lasting: bool,
    /// The rows that the events come from, in the same order as the events.
    pub rows: Vec<SentRow>,
    #[serde(default, skip_serializing_if = "Memo::is_empty")]
    pub memo: Memo,
}

/// A row of a file, as three items: the row's hash, the count that the row has reached including this request, and the
/// number of its events in this request.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
pub struct SentRow(pub Fingerprint, pub u64, pub u32);

/// The sentry's record of one request of an upload.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct UploadBatch {
    pub id: Fingerprint,
    pub number: u32,
    pub accepted: u64,
    pub skipped: u64,
    pub rows: Vec<KnownRow>,
    /// The number of each row's events that were skipped. It is empty if none was, or if an earlier release stored this.
    #[serde(default)]
    pub unpaid: Vec<u32>,
    #[serde(default)]
    pub memo: Memo,
}

/// An [`UploadBatch`] as formats 3 and 4 stored it.
#[derive(Debug, Serialize, Deserialize)]
pub struct UploadBatchV1 {
    pub id: Fingerprint,
    pub number: u32,
    pub accepted: u64,
    pub skipped: u64,
    pub rows: Vec<KnownRow>,
}

/// A remembered row of a file, as three items: the row's hash, the count that the row reached, and whether any of its
/// events in this batch was paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct KnownRow(pub Fingerprint, pub u64, pub bool);

/// One page of the upload requests that a channel remembers, oldest first.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct UploadPage {
    pub batches: Vec<UploadBatch>,
    /// The value to pass as `after` to get the next page, or null on the last page.
    pub next: Option<i64>,
}

impl UploadNote {
    /// Whether the rows' event counts add up to exactly `events`, and none of them is 0.
    pub fn covers(&self, events: usize) -> bool {
        let counts = self.rows.iter().map(|SentRow(_, _, count)| *count as usize);
        counts.clone().all(|count| count > 0) && counts.sum::<usize>() == events
    }

    /// Builds the record to store for this request, given the answer that it received.
    pub fn answered(&self, answer: &Accepted) -> UploadBatch {
        let mut rows = Vec::with_capacity(self.rows.len());
        let mut unpaid_by_row = Vec::new();
        let mut skipped = &answer.skipped[..];
        let mut end = 0;
        for &SentRow(key, reached, count) in &self.rows {
            end += count as usize;
            let unpaid = skipped.partition_point(|event| event.index < end);
            skipped = &skipped[unpaid..];
            rows.push(KnownRow(key, reached, unpaid < count as usize));
            if !answer.skipped.is_empty() {
                unpaid_by_row.push(unpaid as u32);
            }
        }
        UploadBatch {
            id: self.id,
            number: self.number,
            accepted: answer.accepted as u64,
            skipped: answer.skipped.len() as u64,
            rows,
            unpaid: unpaid_by_row,
            memo: self.memo.clone(),
        }
    }
}

impl UploadBatch {
    /// Returns how many events of the row at this index are known to have been skipped.
    pub fn unpaid_of(&self, row: usize) -> u64 {
        self.unpaid.get(row).map_or(0, |unpaid| u64::from(*unpaid))
    }
}

impl From<UploadBatchV1> for UploadBatch {
    fn from(batch: UploadBatchV1) -> Self {
        Self {
            id: batch.id,
            number: batch.number,
            accepted: batch.accepted,
            skipped: batch.skipped,
            rows: batch.rows,
            unpaid: Vec::new(),
            memo: Memo::default(),
        }
    }
}

impl Memo {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// A memo is base64 in JSON, and raw bytes in the store.
impl Serialize for Memo {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() {
            return out.serialize_str(&BASE64_STANDARD.encode(&self.0));
        }
        out.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Memo {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if !input.is_human_readable() {
            return <&[u8]>::deserialize(input).map(|bytes| Self(bytes.to_vec()));
        }
        let bytes = BASE64_STANDARD.decode(String::deserialize(input)?);
        bytes
            .map(Self)
            .map_err(|_| de::Error::custom("the memo is not base64"))
    }
}

impl Fingerprint {
    pub fn of_hash(hash: [u8; 32]) -> Self {
        Self(std::array::from_fn(|at| hash[at]))
    }
}

/// A fingerprint is hex in JSON, and raw bytes in the store.
impl Serialize for Fingerprint {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if out.is_human_readable() {
            return out.serialize_str(hex::Buffer::<16>::new().format(&self.0));
        }
        self.0.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Fingerprint {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            return hex_digits::deserialize(input).map(Self);
        }
        Deserialize::deserialize(input).map(Self)
    }
}

describe!(Fingerprint as "Fingerprint", |_| json_schema!({"type": "string", "pattern": "^[0-9a-f]{32}$"}));
describe!(Memo as "Memo", |_| json_schema!({"type": "string", "contentEncoding": "base64"}));
