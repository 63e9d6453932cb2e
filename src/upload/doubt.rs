//! A row that may or may not have been paid, and the question that settles it.

use std::collections::BTreeSet;
use std::fmt;
use std::io;

use super::identity::Identity;
use super::memo::Description;
use crate::formats::bulk::{Layout, SpooledRow};
use crate::formats::records::Records;
use crate::model::upload::UploadBatch;
use crate::model::vocabulary::plain;

/// Why it is not known whether a row was paid. It prints as a question to the user.
pub struct Doubt {
    pub line: usize,
    pub cause: Cause,
}

/// What stands between a row and a paid one.
pub enum Cause {
    /// The rows differ only in the columns with these headers.
    Columns(BTreeSet<String>),
    /// The rows differ only in their titles.
    Title,
    /// Rows that were paid without a memo are not in the file, unless their cells under these headers have changed.
    OldRows(Vec<String>),
}

impl Cause {
    /// Compares a row with the paid row that is most like it.
    pub fn find(
        row: &SpooledRow,
        file: &Layout,
        identity: &Identity<'_>,
        paid: &Records<UploadBatch>,
    ) -> io::Result<Self> {
        let own_keying = identity.keying_of_file();
        let keys = own_keying.keys(&row.hashes);
        let own_cells = own_keying.doubtful_cells(&row.hashes);
        let mut fewest: Option<BTreeSet<String>> = None;
        for batch in paid.iter() {
            let Some(Description { layout, rows }) = Description::of(&batch?) else {
                continue;
            };
            let Some(keying) = identity.keying_of_paid(&layout) else {
                continue;
            };
            for paid_row in rows {
                let paid_keys = keying.keys(&paid_row.hashes);
                if paid_keys.loose != keys.loose || paid_keys.strict == keys.strict {
                    continue;
                }
                let paid_cells = keying.doubtful_cells(&paid_row.hashes);
                let mut headers = BTreeSet::new();
                for (layout, cells, others) in [
                    (file, &own_cells, &paid_cells),
                    (&layout, &paid_cells, &own_cells),
                ] {
                    let differing = cells
                        .iter()
                        .filter(|(_, cell)| others.iter().all(|(_, other)| other != cell));
                    headers.extend(
                        differing.map(|(column, _)| layout.columns[*column].header.clone()),
                    );
                }
                if fewest
                    .as_ref()
                    .is_none_or(|fewest| headers.len() < fewest.len())
                {
                    fewest = Some(headers);
                }
            }
        }
        Ok(match fewest {
            Some(headers) if !headers.is_empty() => Self::Columns(headers),
            _ => Self::Title,
        })
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "line {} may have been paid before, so nothing was sent. ",
            self.line
        )?;
        match &self.cause {
            Cause::Columns(headers) => {
                write!(out, "It matches a paid row in all but the columns {:?}.", Vec::from_iter(headers))?;
                for header in headers {
                    // A header's letters and digits are enough to name it, and no shell gives them a meaning.
                    let name = plain(header);
                    write!(
                        out,
                        "\nIf rows that differ in {header:?} count different events, add --id-column {name:?}. \
                         If they can count the same events, as with a figure that grows, add --figure-column {name:?}"
                    )?;
                }
                Ok(())
            }
            Cause::Title => out.write_str(
                "It matches a paid row, and the two files' titles do not show that they are of different periods.\n\
                 If this file's counts include the paid ones, add --only-new --other-titles included. \
                 If it counts other events, add --other-titles separate",
            ),
            Cause::OldRows(headers) => write!(
                out,
                "Rows that an earlier release has paid are known only while their cells under {headers:?} stay \
                 the same, and some of those rows are not found in this file.\n\
                 Take out any row that has changed since it was paid, and add --old-rows-unchanged"
            ),
        }
    }
}
