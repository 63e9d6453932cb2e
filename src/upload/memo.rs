//! What `submit` leaves with each request, so that a later run can compare its rows cell by cell.

use serde::{Deserialize, Serialize};

use crate::formats::bulk::{Layout, Period, RowHashes};
use crate::model::upload::{Memo, UploadBatch};

/// The first bytes of a memo of this layout. postcard writes fields by position, so a change to any type in a memo
/// needs another mark, and must go on reading this one.
const MARK: &[u8] = b"TGm1";

/// The content of a memo.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description {
    /// The day on which the request was sent.
    pub sent: Period,
    pub layout: Layout,
    /// One item for each of the request's rows.
    pub rows: Vec<DescribedRow>,
}

/// A row of a request.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DescribedRow {
    pub hashes: RowHashes,
    /// The number of its events in the request that had not been paid before. Any others were repeated on purpose.
    /// A row's first memo also counts the events that were paid without one.
    pub new_events: u64,
    /// The number of events that earlier memos showed for such rows, if those memos can expire. Otherwise it is 0.
    pub paid_before: u64,
}

impl Description {
    pub fn to_memo(&self) -> postcard::Result<Memo> {
        postcard::to_extend(self, MARK.to_vec()).map(Memo)
    }

    /// Returns the description of a batch's rows, or `None` if an earlier release or another program sent the batch.
    pub fn of(batch: &UploadBatch) -> Option<Self> {
        let description: Self = postcard::from_bytes(batch.memo.0.strip_prefix(MARK)?).ok()?;
        let columns = description.layout.columns.len();
        let mut cells = description.rows.iter().flat_map(|row| &row.hashes.cells);
        let is_whole =
            description.rows.len() == batch.rows.len() && cells.all(|cell| cell.column < columns);
        is_whole.then_some(description)
    }
}
