//! One line of a feed in text: a list of entries, or a row of a table that has names and other columns too.

use std::net::IpAddr;

use super::addresses::{as_number, close_up_ranges, ends, entries};

/// The number of lines at the start of a feed that show what kind of table it is.
const SAMPLE_LINES: usize = 100;
/// Numbers in this range are not yet anyone's AS number, and are most IPv4 addresses written as one number.
const NUMERIC_ADDRESSES: std::ops::Range<u32> = (1 << 24) - 1..4_200_000_000;

/// What a feed's first lines say about its columns.
pub struct Table {
    /// Whether the first two columns are the first and the last address of a range.
    has_ranges: bool,
    has_heading: bool,
}

impl Table {
    pub fn of(start: &str) -> Self {
        let lines = start
            .split(['\n', '\r'])
            .filter_map(|line| line.split('#').next());
        let mut lines = lines
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with(';'))
            .take(SAMPLE_LINES)
            .peekable();
        let heading = lines
            .next_if(|line| is_heading(line))
            .map(str::to_lowercase);
        let first_name = heading
            .as_deref()
            .and_then(|heading| cells(heading).next())
            .unwrap_or_default();
        let names_a_start = ["first", "start", "begin", "from"]
            .iter()
            .any(|word| first_name.contains(word));
        let pairs = Vec::from_iter(lines.filter(|line| two_addresses(line).is_some()));
        let ranges = pairs.iter().filter(|line| is_surely_range(line)).count();
        Self {
            has_ranges: names_a_start || 2 * ranges > pairs.len(),
            has_heading: heading.is_some(),
        }
    }

    /// Calls `take` with a line's first entry, and with the entries of the same kind that directly follow it. The rest of
    /// the line is ignored, so that neither a name nor a postal code is mistaken for an AS number.
    pub fn each_entry(
        &self,
        line: &str,
        mut take: impl FnMut(&str) -> Result<(), String>,
    ) -> Result<(), String> {
        if self.has_ranges
            && let Some((first, last)) = two_addresses(line)
        {
            return take(&format!("{first}-{last}"));
        }
        let line = close_up_ranges(line);
        let words = || entries(&line).map(|word| word.trim_matches('"'));
        let Some(first) = words().next() else {
            return Ok(());
        };
        take(first)?;
        if as_number(first).is_none() {
            return words()
                .skip(1)
                .take_while(|word| ends(word).is_some())
                .try_for_each(take);
        }
        if is_bare(first) {
            check_is_as_number(&line, words().nth(1))?;
        }
        let is_list = !self.has_heading && words().all(|word| as_number(word).is_some());
        let is_entry = |word: &&str| as_number(word).is_some() && (is_list || !is_bare(word));
        words().skip(1).take_while(is_entry).try_for_each(take)
    }
}

/// Returns whether a line is the header row of a table.
pub fn is_heading(line: &str) -> bool {
    line.split_once([',', '\t']).is_some_and(|(first, _)| {
        let name = first.trim().trim_matches('"');
        name.starts_with(char::is_alphabetic) && !name.contains(':') && as_number(name).is_none()
    })
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split([',', '\t'])
        .map(|cell| cell.trim().trim_matches('"'))
}

fn is_bare(as_number: &str) -> bool {
    as_number.starts_with(|first: char| first.is_ascii_digit())
}

/// Returns the addresses in a line's first two cells, unless a third follows.
fn two_addresses(line: &str) -> Option<(IpAddr, IpAddr)> {
    let mut cells = cells(line);
    let (first, last): (IpAddr, IpAddr) =
        (cells.next()?.parse().ok()?, cells.next()?.parse().ok()?);
    let has_third = cells
        .next()
        .and_then(|cell| entries(cell).next())
        .is_some_and(|word| ends(word).is_some());
    (first.is_ipv4() == last.is_ipv4() && !has_third).then_some((first, last))
}

/// Whether a line has two addresses and a name, or two addresses at which a block begins and ends.
fn is_surely_range(line: &str) -> bool {
    let last_byte = |ip: IpAddr| match ip {
        IpAddr::V4(ip) => ip.octets()[3],
        IpAddr::V6(ip) => ip.octets()[15],
    };
    let has_name = cells(line).skip(2).any(|cell| !cell.is_empty());
    two_addresses(line)
        .is_some_and(|(first, last)| has_name || (last_byte(first), last_byte(last)) == (0, 255))
}

/// Fails if the number that begins a line is more likely the start of a name, or an address.
fn check_is_as_number(line: &str, second_word: Option<&str>) -> Result<(), String> {
    let is_name = cells(line)
        .next()
        .is_some_and(|cell| cell.contains(char::is_alphabetic));
    if is_name
        && line
            .split([',', '\t', ':'])
            .skip(1)
            .any(|cell| ends(cell.trim().trim_matches('"')).is_some())
    {
        return Err("it begins with a name; put the addresses first".to_owned());
    }
    let second_number = second_word.and_then(|word| word.parse().ok());
    if second_number.is_some_and(|number| NUMERIC_ADDRESSES.contains(&number)) {
        return Err(
            "it has addresses that are written as numbers; write them as in 192.0.2.1".to_owned(),
        );
    }
    Ok(())
}
