//! The `uploads` table: a row for each request that said which rows of a file it came from.

use super::channels::ChannelNo;
use super::codec::{self, Input, Version, Versioned};
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::time::UnixMs;
use crate::model::upload::{UploadBatch, UploadBatchV1, UploadPage};

const BATCHES_PER_READ: usize = 16;
/// A page ends once it has this many rows of files, counting each request as one more, or this many bytes of memos.
const PAGE_ROWS: usize = 50_000;
const PAGE_MEMO_BYTES: usize = 4 << 20;

impl<'a> Versioned<'a> for UploadBatch {
    const VERSION: Version = 2;

    fn upgrade(_: Version, input: &mut Input<'a>) -> Stored<Self> {
        input.take::<UploadBatchV1>().map(Self::from)
    }
}

impl Tx<'_> {
    pub fn add_upload_batch(
        &mut self,
        channel: ChannelNo,
        expires: UnixMs,
        batch: &UploadBatch,
    ) -> Stored<()> {
        let sql = "INSERT INTO uploads (channel, expires, batch) VALUES (?1, ?2, ?3)";
        self.execute(sql, params![channel, expires, &*codec::pack(batch)?])
    }

    /// Returns one page of a channel's unexpired upload batches after the row id `after`.
    pub fn upload_page(
        &mut self,
        channel: ChannelNo,
        mut after: i64,
        now: UnixMs,
    ) -> Stored<UploadPage> {
        let sql = "SELECT id, batch FROM uploads WHERE channel = ?1 AND id > ?2 AND expires > ?3
                   ORDER BY id LIMIT ?4";
        let mut batches = Vec::new();
        let mut size = 0;
        let mut memo_bytes = 0;
        while size < PAGE_ROWS && memo_bytes < PAGE_MEMO_BYTES {
            let read = self.all(sql, params![channel, after, now, BATCHES_PER_READ], |row| {
                after = row.int(0)?;
                codec::unpack::<UploadBatch>(row.bytes(1)?)
            })?;
            let is_last = read.len() < BATCHES_PER_READ;
            size += read.iter().map(|batch| 1 + batch.rows.len()).sum::<usize>();
            memo_bytes += read.iter().map(|batch| batch.memo.0.len()).sum::<usize>();
            batches.extend(read);
            if is_last {
                return Ok(UploadPage {
                    batches,
                    next: None,
                });
            }
        }
        Ok(UploadPage {
            batches,
            next: Some(after),
        })
    }
}
