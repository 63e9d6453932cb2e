//! Validating rows and turning them into events, whatever the file's format.

use std::sync::LazyLock;

use anyhow::{Context, Result, bail, ensure};
use regex::Regex;

use super::cells::Row;
use super::columns::{ColumnRole, Columns};
use super::count::{DecimalMark, MAX_COUNT, parse_count};
use super::layout::{FIELD_HEADERS, LayoutBuilder};
use super::publishers::Publishers;
use super::row::{Event, is_dash, name_of, publisher_of, referrer_of, type_of};
use super::spool::{RowContext, Spool, SpoolWriter};
use super::title::Title;
use super::totals::{self, Stated, Totals};
use crate::formats::spreadsheet::Allowance;
use crate::model::event_type::CLICK;

const MAX_IGNORED_NAMES: usize = 20;

/// The dates that formats 3 and 4 knew. Those of a title are in a file's digest, so this never changes.
static DATE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let numeric = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d";
    let with_month = r"[[:alpha:]]{3}\.? \d\d?, \d{4}|\d\d?[ -][[:alpha:]]{3,9}[ -]\d{4}";
    Regex::new(&format!("{numeric}|{with_month}").replace(r"\d", "[0-9]")).ok()
});

/// The destination of the rows that each format's reader finds. It validates them and writes them to
/// the spool.
pub struct Sink<'a> {
    pub decimal: DecimalMark,
    publishers: &'a Publishers,
    spool: SpoolWriter,
    layout: LayoutBuilder,
    /// Whether a cell has a date anywhere in its text.
    mentions_date: bool,
    totals: Totals,
    run: Run,
    /// The names of the columns that are not read.
    ignored: Vec<String>,
    lacks_counts: bool,
    /// Whether some table has a column of clicks, or of types.
    has_clicks: bool,
    /// The line of the first row that was taken for a total only because its counts are the sums.
    first_unlabelled_total: Option<usize>,
}

/// The latest rows that have one publisher.
#[derive(Default)]
struct Run {
    publisher: String,
    events: u64,
}

impl<'a> Sink<'a> {
    pub fn new(publishers: &'a Publishers, spool_room: Allowance) -> Result<Self> {
        Ok(Self {
            decimal: DecimalMark::Point,
            publishers,
            spool: SpoolWriter::new(spool_room)?,
            layout: LayoutBuilder::default(),
            mentions_date: false,
            totals: Totals::default(),
            run: Run::default(),
            ignored: Vec::new(),
            lacks_counts: false,
            has_clicks: false,
            first_unlabelled_total: None,
        })
    }

    /// Reads the text above the header. Its dates go into the file's digest, because two days' reports may differ in
    /// nothing else.
    pub fn take_title(&mut self, text: &str) {
        for date in DATE.iter().flat_map(|date| date.find_iter(text)) {
            self.spool.add_to_digest(date.as_str());
        }
        self.layout.layout.title = Title::read(text);
    }

    /// Starts a new table, whose rows have these columns.
    pub fn take_header(&mut self, columns: &Columns) {
        self.totals.begin_table();
        let has_counts = columns.has_counts();
        self.lacks_counts |= !has_counts;
        let click_roles = [ColumnRole::Type, ColumnRole::CountOf(CLICK.to_owned())];
        self.has_clicks |= click_roles
            .iter()
            .any(|role| columns.index_of(role).is_some());
        self.layout.layout.has_counts |= has_counts;
        for (index, header) in columns.headers.iter().enumerate() {
            let name = format!("{header:.40}");
            let is_unread = columns.unread.iter().any(|column| column.index == index);
            if is_unread
                && !name.is_empty()
                && self.ignored.len() < MAX_IGNORED_NAMES
                && !self.ignored.contains(&name)
            {
                self.ignored.push(name);
            }
        }
    }

    pub fn take(&mut self, line: usize, columns: &Columns, cells: &[&str]) -> Result<()> {
        let row = Row {
            line,
            columns,
            cells,
        };
        self.take_row(&row).with_context(|| format!("line {line}"))
    }

    /// Checks the remaining totals, and returns the spooled events with warnings of what was not read.
    pub fn finish(mut self) -> Result<(Spool, Vec<String>)> {
        self.totals.finish()?;
        let mut warnings = Vec::new();
        if !self.ignored.is_empty() {
            let mut text = format!(
                "the columns {:?} are not sent, and serve only to recognise rows",
                self.ignored
            );
            if self.lacks_counts {
                text += "; each row is one event, unless --column count=HEADER names its count";
            }
            let is_clicks = |name: &&String| {
                ["clic", "klic", "klik"]
                    .iter()
                    .any(|start| name.to_lowercase().starts_with(start))
            };
            if let Some(name) = self
                .ignored
                .iter()
                .find(is_clicks)
                .filter(|_| !self.has_clicks)
            {
                text += &format!(
                    "; no clicks are paid, unless --column CLICK=HEADER names a column such as {name:?}"
                );
            }
            warnings.push(text);
        }
        if let Some(line) = self.first_unlabelled_total {
            warnings.push(format!(
                "line {line} has no publisher and is the sum of other rows, so it is read as a total"
            ));
        }
        let layout = self.layout.layout;
        let is_lasting = self.mentions_date || layout.has_dates_or_ids();
        Ok((self.spool.finish(layout, is_lasting)?, warnings))
    }

    fn take_row(&mut self, row: &Row<'_>) -> Result<()> {
        let given = row.text(&ColumnRole::Publisher);
        let mapped = self.publishers.address_of(given);
        let publisher = match publisher_of(mapped.unwrap_or(given)) {
            Err(_) if row.has_total_label() => return self.take_total(row, true),
            Err(_) if row.is_average() => return Ok(()),
            Err(_) if row.may_be_total() => return self.take_total(row, false),
            publisher => publisher?,
        };
        if self.is_subtotal(row, given)? {
            return Ok(());
        }
        let context = self.context_of(row, mapped.map(|_| given))?;
        let mut event = Event {
            event_type: "",
            publisher: &publisher,
            ad_unit: name_of("adUnit", row.text(&ColumnRole::AdUnit))?,
            ad_slot: name_of("adSlot", row.text(&ColumnRole::AdSlot))?,
            referrer: referrer_of(row.text(&ColumnRole::Referrer))?,
        };
        if row.columns.index_of(&ColumnRole::Type).is_some() {
            let event_type = type_of(row.text(&ColumnRole::Type))?;
            event.event_type = &event_type;
            let count = match row.columns.index_of(&ColumnRole::Count) {
                Some(index) => self.count(row, index, MAX_COUNT)?,
                None => None,
            };
            return self.add(row, &event, count.unwrap_or(1), &context);
        }
        let mut counts = row.columns.counts();
        if counts.all(|(event_type, _)| event_type.is_none()) {
            bail!("type is missing");
        }
        for (event_type, index) in row.columns.counts() {
            event.event_type = event_type.unwrap_or_default();
            match self.count(row, index, MAX_COUNT)? {
                Some(0) | None => self.spool.add_zero(row.line, &event, &context)?,
                Some(count) => self.add(row, &event, count, &context)?,
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        row: &Row<'_>,
        event: &Event<'_>,
        count: u64,
        context: &RowContext,
    ) -> Result<()> {
        self.spool.add(row.line, event, count, context)?;
        self.totals.add(event.event_type, count);
        self.run.events += count;
        Ok(())
    }

    /// Returns whether a row that names its publisher is that publisher's total, as a label in place of its date shows.
    /// It fails for a row that only looks like one.
    fn is_subtotal(&mut self, row: &Row<'_>, publisher: &str) -> Result<bool> {
        if self.run.publisher != publisher {
            self.run = Run {
                publisher: publisher.to_owned(),
                events: 0,
            };
        }
        let mut is_suspect = false;
        for column in &row.columns.unread {
            let cell = row.cell(column.index);
            let is_label = cell.starts_with(char::is_alphabetic) && totals::is_label(cell);
            if is_label && column.is_period {
                return Ok(true);
            }
            is_suspect |= is_label
                || (column.is_period && (cell.is_empty() || is_dash(cell)) && self.mentions_date);
        }
        if is_suspect && row.columns.has_counts() {
            let mut events = 0;
            for (_, index) in row.columns.counts() {
                events += self.count(row, index, MAX_COUNT)?.unwrap_or(0);
            }
            ensure!(
                events == 0 || events != self.run.events,
                "it looks like the subtotal of the rows above it, and would pay them twice; take it out"
            );
        }
        Ok(false)
    }

    fn take_total(&mut self, row: &Row<'_>, is_labelled: bool) -> Result<()> {
        if !is_labelled {
            self.first_unlabelled_total.get_or_insert(row.line);
        }
        let type_cell = row.text(&ColumnRole::Type);
        let mut row_type = None;
        if !totals::is_label(type_cell) {
            row_type = type_of(type_cell).ok();
        }
        for (event_type, index) in row.columns.counts() {
            // A report puts dashes where it cannot give a total.
            if is_dash(row.cell(index)) {
                continue;
            }
            if let Some(count) = self.count(row, index, u64::MAX)? {
                let event_type = event_type.map(str::to_owned).or(row_type.clone());
                self.totals.check(Stated {
                    line: row.line,
                    is_labelled,
                    event_type,
                    count,
                })?;
            }
        }
        Ok(())
    }

    /// The count in a cell, unless that is blank.
    fn count(&self, row: &Row<'_>, index: usize, max: u64) -> Result<Option<u64>> {
        match row.cell(index) {
            "" => Ok(None),
            // Accounting formats show zero as a dash.
            text if is_dash(text) => Ok(Some(0)),
            text => {
                let count = parse_count(text, self.decimal, max);
                count
                    .map(Some)
                    .with_context(|| format!("{} is \"{text:.40}\"", row.columns.headers[index]))
            }
        }
    }

    fn context_of(&mut self, row: &Row<'_>, publisher_name: Option<&str>) -> Result<RowContext> {
        let mut context = RowContext::default();
        if let Some(name) = publisher_name {
            context.publisher_name = format!("\0{}", name.to_lowercase());
        }
        let roles = [ColumnRole::AdUnit, ColumnRole::AdSlot, ColumnRole::Referrer];
        for (name, role) in FIELD_HEADERS.into_iter().zip(roles) {
            if !row.text(&role).is_empty() {
                context
                    .cells
                    .push(self.layout.add_field(name, row.text(&role))?);
            }
        }
        for column in &row.columns.unread {
            let cell = row.cell(column.index);
            if cell.is_empty() {
                continue;
            }
            let target = if column.is_in_key {
                &mut context.in_key
            } else {
                &mut context.beside_key
            };
            target.extend(["\0", &column.name, "=", cell]);
            let header = &row.columns.headers[column.index];
            context
                .cells
                .push(self.layout.add(header, &column.name, cell)?);
            self.mentions_date = self.mentions_date || has_date(cell);
        }
        Ok(context)
    }
}

fn has_date(text: &str) -> bool {
    DATE.as_ref().is_some_and(|date| date.is_match(text))
}
