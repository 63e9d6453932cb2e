//! What each column of a file is for.

use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};

use super::header_hint::{Hint, has_figure_word, has_word};
use super::row::{tidy, type_of};
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::vocabulary::plain;

/// What a column is read as.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ColumnRole {
    Type,
    Publisher,
    AdUnit,
    AdSlot,
    Referrer,
    Count,
    /// The count of one event type, in a report that has a column for each.
    CountOf(String),
}

/// Returns each role with the headers that are recognised for it, in [`plain`] form and in order of
/// preference. The first header is the role's own name.
fn usual_headers() -> [(ColumnRole, &'static str); 8] {
    [
        (ColumnRole::Type, "type eventtype event eventname"),
        (
            ColumnRole::Publisher,
            "publisher publisheraddress publisherwallet walletaddress wallet earner payee publishername publisherid address site sitename website domain partner",
        ),
        (
            ColumnRole::AdUnit,
            "adunit adunitid adunitname unit creative creativeid",
        ),
        (
            ColumnRole::AdSlot,
            "adslot adslotid adslotname slot slotid placement placementid zone zoneid",
        ),
        (
            ColumnRole::Referrer,
            "ref referrer referer referrerurl refererurl pageurl url",
        ),
        (
            ColumnRole::Count,
            "count quantity qty events eventcount numberofevents numevents totalevents volume total number",
        ),
        (
            ColumnRole::CountOf(IMPRESSION.to_owned()),
            "impressions impression totalimpressions adserverimpressions adimpressions impressioncount imps impr",
        ),
        (
            ColumnRole::CountOf(CLICK.to_owned()),
            "clicks click totalclicks adserverclicks adclicks clickcount",
        ),
    ]
}

/// Returns the [`plain`] name behind a header that an ad server has qualified, as in `Dimension.SITE_NAME`,
/// `Site (CM360)` or `Column.TOTAL_LINE_ITEM_LEVEL_CLICKS`.
fn unqualified(header: &str) -> String {
    let header = tidy(header);
    let name = match header.split_once('.') {
        Some((prefix, name)) if has_word("dimension column", &plain(prefix)) => name,
        _ => header,
    };
    // Other brackets can make a count another figure, as in `Clicks (unique)`.
    let name = match name.split_once('(') {
        Some((name, product)) if has_word("cm360 dcm dfa sitedirectory", &plain(product)) => name,
        _ => name,
    };
    let name = plain(name).replace("lineitemlevel", "");
    let usual = match &*name {
        "hostname" | "domainname" | "ownedsitedomainname" => "domain",
        "adexchangeimpressions" | "adsenseimpressions" | "publisheradimpressions" => "impr",
        "adexchangeclicks" | "adsenseclicks" | "publisheradclicks" => "clickcount",
        "creativename" => "creative",
        "placementname" => "placement",
        other => other,
    };
    usual.to_owned()
}

/// The value of one `--column NAME=HEADER` flag.
#[derive(Clone)]
pub struct ColumnChoice {
    role: ColumnRole,
    /// The header of the chosen column. An empty string means that no column has the role.
    header: String,
}

impl FromStr for ColumnChoice {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, header) = text.split_once('=').context("expected NAME=HEADER")?;
        let name = name.trim();
        let usual = usual_headers()
            .into_iter()
            .find(|(_, headers)| has_word(headers, &plain(name)));
        let role = match usual {
            Some((role, _)) => role,
            None if name == name.to_uppercase() => ColumnRole::CountOf(type_of(name)?),
            None => bail!(
                "NAME is type, publisher, adUnit, adSlot, ref, count, or an event type such as CLICK"
            ),
        };
        Ok(Self {
            role,
            header: header.trim().to_owned(),
        })
    }
}

/// The columns of one header row, and the role of each.
pub struct Columns {
    /// The headers, spelled and ordered as in the file.
    pub headers: Vec<String>,
    read: Vec<(ColumnRole, usize)>,
    /// The columns that have no role, sorted by normalised header so that their order in the file does
    /// not matter.
    pub unread: Vec<UnreadColumn>,
}

/// A column that is not sent in any event, but is still hashed to recognise a row or a file again.
pub struct UnreadColumn {
    pub index: usize,
    pub name: String,
    /// Whether the column is a part of its rows' released keys.
    pub is_in_key: bool,
    /// Whether the header names a date, or a part of one.
    pub is_period: bool,
}

impl Columns {
    /// Returns whether these cells are a header row.
    pub fn is_header(cells: &[&str], choices: &[ColumnChoice]) -> bool {
        is_enough(&assign(cells, choices))
    }

    pub fn new(cells: &[&str], choices: &[ColumnChoice]) -> Result<Self> {
        let headers: Vec<String> = cells.iter().map(|cell| tidy(cell).to_owned()).collect();
        let mut columns = Self {
            read: assign(cells, choices),
            headers,
            unread: Vec::new(),
        };
        columns.choose_shape(choices)?;
        let has_counts = columns.has_counts();
        for (index, header) in columns.headers.iter().enumerate() {
            let name = plain(header);
            match columns
                .read
                .iter()
                .find(|(_, read)| plain(&columns.headers[*read]) == name)
            {
                Some((_, read)) => ensure!(*read == index, "the column {header:?} is there twice"),
                None => columns.unread.push(UnreadColumn {
                    index,
                    is_in_key: !(has_counts && has_figure_word(header)),
                    is_period: Hint::of(header) == Hint::Period,
                    name,
                }),
            }
        }
        columns
            .unread
            .sort_by(|one, other| one.name.cmp(&other.name));
        Ok(columns)
    }

    /// Fails if a `--column` names a header that is not here.
    pub fn check_choices(cells: &[&str], choices: &[ColumnChoice]) -> Result<()> {
        for ColumnChoice { header, .. } in choices {
            let is_there =
                header.is_empty() || cells.iter().any(|cell| plain(cell) == plain(header));
            ensure!(
                is_there,
                "--column names {header:?}, and the header has no such column"
            );
        }
        Ok(())
    }

    /// Chooses between the two layouts of a report, and drops the other layout's columns. A row has
    /// either a type and a count, or a count for each type.
    fn choose_shape(&mut self, choices: &[ColumnChoice]) -> Result<()> {
        let is_by_type = |role: &ColumnRole| matches!(role, ColumnRole::CountOf(_));
        let Some(&(_, by_type)) = self.read.iter().find(|(role, _)| is_by_type(role)) else {
            return Ok(());
        };
        let is_chosen = choices
            .iter()
            .any(|choice| is_by_type(&choice.role) && !choice.header.is_empty());
        match (
            self.index_of(&ColumnRole::Type),
            self.index_of(&ColumnRole::Count),
        ) {
            (Some(_), Some(_)) if !is_chosen => self.read.retain(|(role, _)| !is_by_type(role)),
            (Some(of_type), None) if !is_chosen => {
                let [of_type, by_type] = [of_type, by_type].map(|index| &self.headers[index]);
                bail!(
                    "both {of_type:?} and {by_type:?} could give the event type: add \
                     --column count={by_type:?} to go by the first, or --column type= for the second"
                );
            }
            _ => self
                .read
                .retain(|(role, _)| !matches!(role, ColumnRole::Type | ColumnRole::Count)),
        }
        Ok(())
    }

    pub fn index_of(&self, role: &ColumnRole) -> Option<usize> {
        self.read
            .iter()
            .find(|(read, _)| read == role)
            .map(|(_, index)| *index)
    }

    pub fn has_counts(&self) -> bool {
        self.counts().next().is_some()
    }

    /// The columns of counts, each with its event type if it has one of its own.
    pub fn counts(&self) -> impl Iterator<Item = (Option<&str>, usize)> {
        self.read.iter().filter_map(|(role, index)| match role {
            ColumnRole::Count => Some((None, *index)),
            ColumnRole::CountOf(event_type) => Some((Some(event_type.as_str()), *index)),
            _ => None,
        })
    }
}

/// Returns whether these roles make events: there is a publisher, and either a type or the count of some event type.
fn is_enough(read: &[(ColumnRole, usize)]) -> bool {
    let has = |is_wanted: fn(&ColumnRole) -> bool| read.iter().any(|(role, _)| is_wanted(role));
    has(|role| *role == ColumnRole::Publisher)
        && has(|role| matches!(role, ColumnRole::Type | ColumnRole::CountOf(_)))
}

/// Assigns each role a column. Qualified headers count only where the plain ones are not enough. If a file that an
/// earlier release could read gave other events now, its paid rows would look new.
fn assign(cells: &[&str], choices: &[ColumnChoice]) -> Vec<(ColumnRole, usize)> {
    let read = assign_by(plain, cells, choices);
    if is_enough(&read) {
        return read;
    }
    assign_by(unqualified, cells, choices)
}

/// Assigns each role the column chosen with `--column`, or else the first match among its usual headers.
fn assign_by(
    name_of: fn(&str) -> String,
    cells: &[&str],
    choices: &[ColumnChoice],
) -> Vec<(ColumnRole, usize)> {
    let mut read = Vec::new();
    for ColumnChoice { role, header } in choices {
        read.retain(|(other, _)| other != role);
        let wanted = plain(header);
        let found = cells.iter().position(|cell| plain(cell) == wanted);
        if !wanted.is_empty() {
            read.extend(found.map(|index| (role.clone(), index)));
        }
    }
    let names: Vec<String> = cells.iter().map(|cell| name_of(cell)).collect();
    let find = |wanted: &str| names.iter().position(|name| name == wanted);
    for (role, headers) in usual_headers() {
        if choices.iter().all(|choice| choice.role != role) {
            let mut found = headers.split_whitespace().filter_map(find);
            let free = found.find(|index| read.iter().all(|(_, taken)| taken != index));
            read.extend(free.map(|index| (role, index)));
        }
    }
    read
}
