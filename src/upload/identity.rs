//! Which cells make a row the row that it is.
//!
//! A column is judged by its header, and by what it holds in the file and in all that was paid before. The file's rows
//! and the paid ones then get their keys from that one judgement.

use std::collections::{BTreeMap, BTreeSet};

use super::keying::{Dating, JudgedColumn, Keying, Kind};
use super::rulings::{OtherTitles, Rulings};
use crate::formats::bulk::{DateOrder, ExtraColumn, Hint, Layout, Overlap, ShortHash};
use crate::model::vocabulary::plain;

/// The name of the column that has its rows' own dates, whatever its header is.
const DATE: &str = "date";

/// The columns of a file and of the files that were paid before it.
pub struct Identity<'a> {
    file: &'a Layout,
    rulings: &'a Rulings,
    file_names: BTreeSet<String>,
    /// Each column by its name, with its contents in all files.
    columns: BTreeMap<String, ExtraColumn>,
    /// The columns that the file has and a similar paid one lacks, or the other way round.
    one_sided: BTreeSet<String>,
    /// The headers among the rulings that no column has had so far.
    pub unused_rulings: Vec<&'a str>,
}

impl<'a> Identity<'a> {
    pub fn new(file: &'a Layout, rulings: &'a Rulings) -> Self {
        let ruled = rulings.id_columns.iter().chain(&rulings.figure_columns);
        let mut identity = Self {
            file,
            rulings,
            file_names: names_in(file, rulings).into_iter().collect(),
            columns: BTreeMap::new(),
            one_sided: BTreeSet::new(),
            unused_rulings: ruled.map(String::as_str).collect(),
        };
        identity.add(file);
        identity
    }

    /// Adds the columns of a paid file. All must be added before any keying is asked for.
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
        // A column that only one export has may split the same events more finely. A file that alone has row ids, or alone
        // has dates, is of another kind.
        let names = BTreeSet::from_iter(names);
        let one_sided = Vec::from_iter(names.symmetric_difference(&self.file_names).cloned());
        if one_sided
            .iter()
            .all(|name| Hint::of(name) != Hint::RowId && name != DATE)
        {
            self.one_sided.extend(one_sided);
        }
    }

    fn kind_of(&self, name: &str) -> Kind {
        let Some(column) = self.columns.get(name) else {
            return Kind::Doubtful;
        };
        if self.rulings.calls_figure(column) {
            return Kind::Figure;
        }
        if self.rulings.calls_id(column) || !self.file.has_counts {
            return Kind::Sure;
        }
        // A date beside the row's own may be that of its last change, or of the report.
        let is_second_date =
            column.contents.has_days() && name != DATE && self.columns.contains_key(DATE);
        match kind_by_itself(column) {
            Kind::Sure | Kind::Label if is_second_date || self.one_sided.contains(name) => {
                Kind::Doubtful
            }
            kind => kind,
        }
    }

    pub fn keying_of_file(&self) -> Keying {
        self.keying(self.file)
    }

    /// Returns the keying of a paid file's rows, whatever its title.
    pub fn keying(&self, layout: &Layout) -> Keying {
        let mut keying = Keying {
            columns: Vec::new(),
            dating: layout.title.period().map_or(Dating::None, Dating::Title),
            has_doubtful_title: false,
        };
        for (name, ExtraColumn { contents, .. }) in
            names_in(layout, self.rulings).iter().zip(&layout.columns)
        {
            if name == DATE && contents.has_days() {
                keying.dating = Dating::Days(keying.columns.len());
            } else if name == DATE && contents.months {
                keying.dating = Dating::Months(keying.columns.len());
            }
            let in_all_files = self
                .columns
                .get(name)
                .map_or(*contents, |column| column.contents);
            let date_order = contents.date_order().or(in_all_files.date_order());
            // A guess at the order must not make these days match those of a file that tells its order.
            let is_guess =
                date_order.is_none() && contents.unordered_days && in_all_files.has_mixed_dates();
            keying.columns.push(JudgedColumn {
                name: ShortHash::of(if is_guess { "unordered days" } else { name }),
                kind: self.kind_of(name),
                date_order: date_order.unwrap_or(DateOrder::MonthFirst),
            });
        }
        keying
    }

    /// Returns the keying of a paid file's rows, or `None` if its title shows that it counts other events.
    pub fn keying_of_paid(&self, paid: &Layout) -> Option<Keying> {
        let relation = self.relation_to(paid);
        let has_doubtful_title = relation == Relation::InDoubt;
        (relation != Relation::OtherEvents).then(|| Keying {
            has_doubtful_title,
            ..self.keying(paid)
        })
    }

    pub fn relation_to(&self, paid: &Layout) -> Relation {
        if self.is_separate_from(paid) {
            return Relation::OtherEvents;
        }
        self.relation(self.file.title.overlap_with(&paid.title))
    }

    /// Returns the relation to a file that was paid without a memo, and whose title is thus not known.
    pub fn relation_to_undescribed(&self) -> Relation {
        if self.file.title.has_date {
            return self.relation(Overlap::Unknown);
        }
        Relation::SameRows
    }

    /// Whether a paid file that has this file's digest is this file. The digest leaves out most of a title.
    pub fn has_same_title(&self, paid: &Layout) -> bool {
        let is_same =
            self.has_own_identity() || self.file.title.overlap_with(&paid.title) == Overlap::Same;
        is_same && !self.is_separate_from(paid)
    }

    /// Whether the user has said that a title such as `Country: DE` keeps even dated rows apart from the paid ones.
    fn is_separate_from(&self, paid: &Layout) -> bool {
        self.rulings.other_titles == Some(OtherTitles::Separate)
            && self.file.title.differs_only_in_words(&paid.title)
    }

    /// Whether the rows have the days that they count, or are events with ids. They are then the same under any title.
    fn has_own_identity(&self) -> bool {
        let columns = &self.file.columns;
        let is_own = |column: &ExtraColumn| {
            column.contents.has_days() && !plain(&column.header).contains("created")
        };
        let has_ids = !self.file.has_counts
            && columns
                .iter()
                .any(|column| Hint::of(&column.header) == Hint::RowId);
        has_ids || date_column(self.file, self.rulings).is_some_and(|index| is_own(&columns[index]))
    }

    fn relation(&self, titles: Overlap) -> Relation {
        if titles == Overlap::Same || self.has_own_identity() {
            return Relation::SameRows;
        }
        // Rows with some date or an id of their own may come again under a later title. In a log, any column may be the id.
        let may_recur = |column: &ExtraColumn| {
            let may_be_id = Hint::of(&column.header) == Hint::RowId
                || (!self.file.has_counts && !column.is_field());
            may_be_id || column.contents.has_dates()
        };
        let may_recur = self.file.columns.iter().any(may_recur);
        match (titles, self.rulings.other_titles) {
            (_, Some(OtherTitles::Separate)) => Relation::OtherEvents,
            (Overlap::Unknown | Overlap::LaterDay, Some(OtherTitles::Included)) => {
                Relation::SameRows
            }
            (_, Some(OtherTitles::Included)) if may_recur => Relation::SameRows,
            (Overlap::Apart | Overlap::LaterDay, _) if !may_recur => Relation::OtherEvents,
            _ => Relation::InDoubt,
        }
    }

    /// Whether the rows' own dates have forms that cannot be compared, and this is the header of such a column.
    pub fn has_mixed_dates(&self, header: &str) -> bool {
        let column = self.columns.get(&plain(header)).or(self.columns.get(DATE));
        column.is_some_and(|column| column.contents.has_mixed_dates())
    }

    /// Returns the file's columns, each with its kind, less those that the user has ruled on.
    pub fn unruled_columns(&self) -> impl Iterator<Item = (&ExtraColumn, Kind)> {
        let is_unruled = |column: &ExtraColumn| {
            !self.rulings.calls_figure(column) && !self.rulings.calls_id(column)
        };
        self.columns_of_file()
            .filter(move |(column, _)| is_unruled(column))
    }

    pub fn columns_of_file(&self) -> impl Iterator<Item = (&ExtraColumn, Kind)> {
        let kinds = self
            .keying_of_file()
            .columns
            .into_iter()
            .map(|column| column.kind);
        self.file.columns.iter().zip(kinds)
    }
}

/// Whether the rows of a paid file are those of the new one, where their cells are the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    SameRows,
    OtherEvents,
    InDoubt,
}

fn kind_by_itself(column: &ExtraColumn) -> Kind {
    let contents = column.contents;
    let has_numbers = contents.measures || contents.numbers;
    match Hint::of(&column.header) {
        Hint::RowId => Kind::Sure,
        Hint::Id => Kind::Label,
        Hint::Figure if has_numbers || !contents.text => Kind::Figure,
        _ if contents.has_mixed_dates() => Kind::Doubtful,
        Hint::Period => Kind::Sure,
        _ if contents.has_dates() => Kind::Sure,
        _ if contents.text && !has_numbers => Kind::Label,
        _ if contents.measures && !contents.text => Kind::Figure,
        _ => Kind::Doubtful,
    }
}

/// Returns the index of the column that has the rows' own dates: one of days before one of months, and `Date` before
/// `Report date`.
fn date_column(layout: &Layout, rulings: &Rulings) -> Option<usize> {
    let is_candidate = |column: &ExtraColumn| {
        // Dates that cannot be read must still meet those of other files, to be asked about.
        let is_named_so =
            ["date", "datum", "fecha", "dimensiondate"].contains(&&*plain(&column.header));
        let has_dates = is_named_so || column.contents.has_dates();
        has_dates && Hint::of(&column.header) == Hint::Period && !rulings.calls_figure(column)
    };
    let candidates = layout
        .columns
        .iter()
        .enumerate()
        .filter(|(_, column)| is_candidate(column));
    let rank = |column: &ExtraColumn| {
        (
            !column.contents.has_days(),
            column.header.len(),
            plain(&column.header),
        )
    };
    candidates
        .min_by_key(|(_, column)| rank(column))
        .map(|(index, _)| index)
}

/// Returns the name of each of a layout's columns, by which it is the same column in another file.
fn names_in(layout: &Layout, rulings: &Rulings) -> Vec<String> {
    let mut names = Vec::from_iter(layout.columns.iter().map(|column| plain(&column.header)));
    if let Some(index) = date_column(layout, rulings) {
        names[index] = DATE.to_owned();
    }
    names
}
