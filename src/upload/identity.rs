//! Which cells make a row the row that it is.
//!
//! A column is judged by its header, and by what it holds in the file and in all that was paid before. The file's rows
//! and the paid ones then get their keys from that one judgement, so a judgement that changes pays nothing twice.

use std::collections::{BTreeMap, BTreeSet};

use siphasher::sip128::SipHasher13;

use super::rulings::{OtherTitles, Rulings};
use crate::formats::bulk::{
    ExtraColumn, Hint, Layout, Overlap, RowHashes, ShortHash, has_figure_word, words_of,
};
use crate::model::upload::Fingerprint;
use crate::model::vocabulary::plain;

/// The name of the column that has its rows' own dates, whatever its header is.
const DATE: &str = "date";

/// What a column says about which row is which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// A date or an id. Rows that differ in it are different rows.
    Id,
    /// Text, such as a country. It is as an id, but an export that lacks it may count the same events.
    Label,
    /// A column that may be an id, or may be a figure.
    Doubtful,
    /// A value that changes as a row grows, such as revenue.
    Figure,
}

/// Gathers the columns of a file and of the files that were paid before it.
pub struct Survey<'a> {
    file: &'a Layout,
    rulings: &'a Rulings,
    /// Each column by its name, with its contents in all files.
    columns: BTreeMap<String, ExtraColumn>,
    /// The different sets of names that the files have.
    shapes: BTreeSet<BTreeSet<String>>,
    /// The headers among the rulings that no column has had so far.
    unused_rulings: Vec<&'a str>,
}

/// The judgement of every column.
pub struct Identity<'a> {
    file: &'a Layout,
    rulings: &'a Rulings,
    kinds: BTreeMap<String, Kind>,
    pub unused_rulings: Vec<&'a str>,
}

/// Makes the keys of the rows of one [`Layout`].
pub struct Keying {
    /// The hash of each column's name, and its kind.
    columns: Vec<(ShortHash, Kind)>,
    /// Whether the rows are under a title whose period may or may not be a part of the file's.
    pub has_doubtful_title: bool,
}

/// The two keys of a row, one for each way to read what is in doubt.
#[derive(Clone, Copy)]
pub struct Keys {
    /// The key if all that is in doubt tells rows apart.
    pub strict: Fingerprint,
    /// The key if none of it does.
    pub loose: Fingerprint,
}

impl<'a> Survey<'a> {
    pub fn new(file: &'a Layout, rulings: &'a Rulings) -> Self {
        let ruled = rulings.id_columns.iter().chain(&rulings.figure_columns);
        let mut survey = Self {
            file,
            rulings,
            columns: BTreeMap::new(),
            shapes: BTreeSet::new(),
            unused_rulings: ruled.map(String::as_str).collect(),
        };
        survey.add(file);
        survey
    }

    pub fn add(&mut self, layout: &Layout) {
        let names = names_in(layout, self.rulings);
        for (name, column) in names.iter().zip(&layout.columns) {
            self.unused_rulings
                .retain(|header| !column.is_named(header));
            let seen = self
                .columns
                .entry(name.clone())
                .or_insert_with(|| column.clone());
            seen.contents.merge(column.contents);
        }
        self.shapes.insert(names.into_iter().collect());
    }

    pub fn judge(self) -> Identity<'a> {
        let mut kinds = BTreeMap::new();
        for (name, column) in &self.columns {
            kinds.insert(name.clone(), self.kind_of(name, column));
        }
        // A label that only one of two such exports has may split the same events more finely.
        let own = BTreeSet::from_iter(names_in(self.file, self.rulings));
        for shape in &self.shapes {
            let one_sided = Vec::from_iter(own.symmetric_difference(shape));
            if one_sided
                .iter()
                .any(|name| kinds.get(*name) == Some(&Kind::Id))
            {
                continue;
            }
            for name in one_sided {
                if let Some(kind @ Kind::Label) = kinds.get_mut(name) {
                    *kind = Kind::Doubtful;
                }
            }
        }
        Identity {
            file: self.file,
            rulings: self.rulings,
            kinds,
            unused_rulings: self.unused_rulings,
        }
    }

    fn kind_of(&self, name: &str, column: &ExtraColumn) -> Kind {
        if self.rulings.calls_figure(column) {
            return Kind::Figure;
        }
        if self.rulings.calls_id(column) || !self.file.has_counts {
            return Kind::Id;
        }
        let contents = column.contents;
        let has_numbers = contents.measures || contents.numbers;
        match Hint::of(&column.header) {
            Hint::RowId | Hint::Id => Kind::Id,
            Hint::Figure if has_numbers || !contents.text => Kind::Figure,
            _ if contents.has_mixed_dates() => Kind::Doubtful,
            Hint::Period => Kind::Id,
            // A second date may be that of the row's last change.
            _ if contents.has_dates() && name != DATE && self.columns.contains_key(DATE) => {
                Kind::Doubtful
            }
            _ if contents.has_dates() => Kind::Id,
            _ if contents.text && !has_numbers => Kind::Label,
            _ if contents.measures && !contents.text => Kind::Figure,
            _ => Kind::Doubtful,
        }
    }
}

/// Returns the name of each of a layout's columns, by which it is the same column in another file.
fn names_in(layout: &Layout, rulings: &Rulings) -> Vec<String> {
    let has_days =
        |column: &ExtraColumn| column.contents.has_days() && !rulings.calls_figure(column);
    let is_called_date =
        |column: &ExtraColumn| has_days(column) && Hint::of(&column.header) == Hint::Period;
    let any_is_called_date = layout.columns.iter().any(is_called_date);
    // A single word such as `Datum` is the row's date in another language. `Campaign start` is not.
    let may_be_date = |column: &ExtraColumn| {
        has_days(column)
            && Hint::of(&column.header) == Hint::None
            && words_of(&column.header).len() == 1
    };
    let mut names = Vec::new();
    for column in &layout.columns {
        if is_called_date(column) || (!any_is_called_date && may_be_date(column)) {
            names.push(DATE.to_owned());
        } else {
            names.push(plain(&column.header));
        }
    }
    names
}

impl Identity<'_> {
    pub fn keying_of_file(&self) -> Keying {
        self.keying(self.file, false)
    }

    /// Returns the keying of a paid file's rows, or `None` if its title shows that it counts other events.
    pub fn keying_of_paid(&self, paid: &Layout) -> Option<Keying> {
        match self.overlap(self.file.title.overlap_with(&paid.title)) {
            Overlap::Same => Some(self.keying(paid, false)),
            Overlap::Unknown => Some(self.keying(paid, true)),
            Overlap::Apart => None,
        }
    }

    /// Returns how the file lies to one that was paid without a memo, and whose title is thus not known.
    pub fn overlap_with_undescribed(&self) -> Overlap {
        if self.file.title.has_date {
            return self.overlap(Overlap::Unknown);
        }
        Overlap::Same
    }

    /// Corrects what two titles suggest by what the rows and the user say.
    fn overlap(&self, of_titles: Overlap) -> Overlap {
        let mut columns = names_in(self.file, self.rulings)
            .into_iter()
            .zip(&self.file.columns);
        // Rows with their own dates are the same rows in an export of any period.
        if columns.any(|(name, column)| name == DATE && column.contents.has_days()) {
            return Overlap::Same;
        }
        let may_recur = |column: &ExtraColumn| {
            column.contents.has_dates() || Hint::of(&column.header) == Hint::RowId
        };
        if of_titles == Overlap::Same
            || (of_titles == Overlap::Apart && !self.file.columns.iter().any(may_recur))
        {
            return of_titles;
        }
        match self.rulings.other_titles {
            Some(OtherTitles::Included) => Overlap::Same,
            Some(OtherTitles::Separate) => Overlap::Apart,
            None => Overlap::Unknown,
        }
    }

    fn keying(&self, layout: &Layout, has_doubtful_title: bool) -> Keying {
        let mut columns = Vec::new();
        for name in names_in(layout, self.rulings) {
            let kind = self.kinds.get(&name).copied().unwrap_or(Kind::Doubtful);
            columns.push((ShortHash::of(&name), kind));
        }
        Keying {
            columns,
            has_doubtful_title,
        }
    }

    /// Returns the headers of the file's columns that may change as a row grows, and so change its released key.
    pub fn unsteady_headers(&self) -> Vec<String> {
        let mut headers = Vec::new();
        for ((_, kind), column) in self
            .keying_of_file()
            .columns
            .into_iter()
            .zip(&self.file.columns)
        {
            if matches!(kind, Kind::Figure | Kind::Doubtful) && !has_figure_word(&column.header) {
                headers.push(column.header.clone());
            }
        }
        headers
    }
}

impl Keying {
    pub fn keys(&self, row: &RowHashes) -> Keys {
        // The cells' hashes are added up, so that the order of the columns does not matter.
        let hash = |name: ShortHash, cell: ShortHash| {
            SipHasher13::new()
                .hash([name.0, cell.0].as_flattened())
                .as_u128()
        };
        let mut loose = hash(ShortHash::default(), row.event);
        let mut in_doubt = u128::from(self.has_doubtful_title);
        for cell in &row.cells {
            match self.columns[cell.column] {
                (name, Kind::Id | Kind::Label) => loose = loose.wrapping_add(hash(name, cell.hash)),
                (name, Kind::Doubtful) => in_doubt = in_doubt.wrapping_add(hash(name, cell.hash)),
                (_, Kind::Figure) => {}
            }
        }
        Keys {
            strict: Fingerprint(loose.wrapping_add(in_doubt).to_le_bytes()),
            loose: Fingerprint(loose.to_le_bytes()),
        }
    }

    /// Returns a row's cells that are in doubt, each as its column's index, and the hashes of that name and of its text.
    pub fn doubtful_cells(&self, row: &RowHashes) -> Vec<(usize, [ShortHash; 2])> {
        let mut cells = Vec::new();
        for cell in &row.cells {
            if let (name, Kind::Doubtful) = self.columns[cell.column] {
                cells.push((cell.column, [name, cell.hash]));
            }
        }
        cells
    }
}
