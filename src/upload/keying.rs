//! The keys of one file's rows, once its columns have been judged.

use siphasher::sip128::SipHasher13;

use crate::formats::bulk::{CellValue, DateOrder, ExtraCell, Period, RowHashes, ShortHash};
use crate::model::upload::Fingerprint;

/// What a column says about which row is which. The kinds are in order, from the surest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A date or a row's own id. Rows that differ in it are different rows.
    Sure,
    /// A name or a number, such as a country or an order. It tells rows apart, unless it has been renamed.
    Label,
    /// A column that may be an id, or may be a figure.
    Doubtful,
    /// A value that changes as a row grows, such as revenue.
    Figure,
}

/// A column as it has been judged.
pub struct JudgedColumn {
    /// The hash of the name by which it is the same column in another file.
    pub name: ShortHash,
    pub kind: Kind,
    pub date_order: DateOrder,
}

/// Where a file has the period of its rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dating {
    /// The column at this index has days.
    Days(usize),
    /// The column at this index has months.
    Months(usize),
    Title(Period),
    None,
}

/// Makes the keys of the rows of one file.
pub struct Keying {
    pub columns: Vec<JudgedColumn>,
    pub dating: Dating,
    /// Whether the rows were paid under a title whose period may or may not be a part of the new file's.
    pub has_doubtful_title: bool,
}

impl Keying {
    /// Returns the hash of a row's source, and of its cells of this kind and of all surer ones.
    pub fn key(&self, row: &RowHashes, up_to: Kind) -> Fingerprint {
        let mut key = SipHasher13::new().hash(&row.source.0).as_u128();
        // The cells' hashes are added up, so that the order of the columns does not matter.
        for cell in row
            .cells
            .iter()
            .filter(|cell| self.columns[cell.column].kind <= up_to)
        {
            key = key.wrapping_add(self.hash(cell));
        }
        if self.has_doubtful_title && up_to >= Kind::Doubtful {
            key = key.wrapping_add(1);
        }
        Fingerprint(key.to_le_bytes())
    }

    /// Returns the hash of a cell's value and of its column's name.
    pub fn hash(&self, cell: &ExtraCell) -> u128 {
        let column = &self.columns[cell.column];
        let mut parts = [column.name.0, [0; 8], [0; 8]];
        match cell.value {
            CellValue::Text(text) => parts[1] = text.0,
            CellValue::Date(_, time) => {
                let (first, last) = self
                    .period_in(cell)
                    .map_or((0, 0), |period| (period.first, period.last));
                parts[1] = time.unwrap_or_default().0;
                parts[2].copy_from_slice([first.to_le_bytes(), last.to_le_bytes()].as_flattened());
            }
        }
        SipHasher13::new().hash(parts.as_flattened()).as_u128()
    }

    /// Returns the days that a row counts, if its file tells them.
    pub fn period(&self, row: &RowHashes) -> Option<Period> {
        match self.dating {
            Dating::Days(column) | Dating::Months(column) => {
                self.period_in(row.cells.iter().find(|cell| cell.column == column)?)
            }
            Dating::Title(period) => Some(period),
            Dating::None => None,
        }
    }

    fn period_in(&self, cell: &ExtraCell) -> Option<Period> {
        let CellValue::Date(date, _) = cell.value else {
            return None;
        };
        let orders = [
            self.columns[cell.column].date_order,
            DateOrder::MonthFirst,
            DateOrder::DayFirst,
        ];
        orders.into_iter().find_map(|order| date.period(order))
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.columns.iter().any(|column| column.kind == kind)
    }
}
