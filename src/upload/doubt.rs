//! A row that may or may not have been paid, and the question that settles it.

use std::collections::BTreeSet;
use std::fmt;

use crate::formats::bulk::Period;
use crate::model::vocabulary::plain;

/// The advice for paying events so that no later export is matched with them.
pub const BY_HAND: &str =
    "send a file that has only that number, with no date and a new value in a column named id";

/// Why it is not known whether a row was paid. It prints as a question to the user.
pub struct Doubt {
    pub line: usize,
    pub cause: Cause,
}

/// What stands between a row and a paid one.
pub enum Cause {
    /// The rows differ only in the columns with these headers.
    Columns(BTreeSet<String>),
    /// The rows' dates, under this header, are written in forms that cannot be compared.
    Dates(String),
    /// The rows differ only in their titles.
    Title,
    /// The paid row has no memo, so its title is not known.
    OldTitle,
    /// The paid row is of this period, and its file has its periods in another way.
    Dating(Period),
    /// Rows that were paid without a memo are not in the file, unless their cells under these headers have changed.
    OldRows(Vec<String>),
}

impl fmt::Display for Doubt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const TITLE_ADVICE: &str = "If this file's counts include all the paid ones, add --only-new --other-titles included. \
            If it counts other events, add --other-titles separate. If the periods overlap in part, export again with a \
            column of dates, and leave out the days that were paid";
        write!(
            out,
            "line {} may have been paid before, so nothing was sent. ",
            self.line
        )?;
        match &self.cause {
            Cause::Columns(headers) => {
                write!(
                    out,
                    "It matches a paid row in all but the columns {:?}.",
                    Vec::from_iter(headers)
                )?;
                for header in headers {
                    // A header's letters and digits are enough to name it, and no shell gives them a meaning.
                    let name = plain(header);
                    write!(
                        out,
                        "\nIf rows that differ in {header:?} count different events, add --id-column {name:?}. \
                         If they can count the same events, as when a figure grows or a name changes, add --figure-column {name:?}"
                    )?;
                }
                Ok(())
            }
            Cause::Dates(header) => write!(
                out,
                "The dates under {header:?} cannot be compared with those of the paid rows.\n\
                 Write them as the paid files did, or as in 2026-12-31. If no day of this file was paid in another \
                 spelling, add --id-column {:?} instead",
                plain(header)
            ),
            Cause::Title => write!(
                out,
                "It matches a paid row, and the two files' titles do not show that they count different events.\n{TITLE_ADVICE}"
            ),
            Cause::OldTitle => write!(
                out,
                "It matches a row that an earlier release has paid, which kept no title.\n{TITLE_ADVICE}"
            ),
            Cause::Dating(period) => write!(
                out,
                "Its publisher was paid for {period} from a file that has its dates in another way: by day, by month or in \
                 its title.\nExport again in that way, or leave out the days that were paid. If this file counts other \
                 events, add --other-titles separate"
            ),
            Cause::OldRows(headers) => write!(
                out,
                "Rows that an earlier release has paid are known only while their cells under {headers:?} stay \
                 the same, and some of those rows are not found in this file.\n\
                 Take out any row that has changed since it was paid, from later exports too, and add --old-rows-unchanged. \
                 To pay what such a row has grown by, {BY_HAND}"
            ),
        }
    }
}
