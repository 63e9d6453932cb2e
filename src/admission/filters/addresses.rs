//! A list of addresses, prefixes, ranges and AS numbers, as sorted ranges.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use serde_json::value::RawValue;

use super::lists::{each_text, entry_taker, lines};
use super::long_lists::each_item;
use crate::model::json;
use crate::model::network_name::NetworkName;
use crate::model::shape::{Field, ShapeError, Shaped};

pub(super) const MAX_ENTRIES: usize = 2_000_000;
/// The most named network lists that a sentry can have.
pub const MAX_NETWORKS: usize = 256;
const DASHES: [char; 3] = ['-', '–', '—'];

/// A set of addresses and autonomous systems.
#[derive(Default)]
pub struct Addresses {
    v4: Ranges<u32>,
    v6: Ranges<u128>,
    systems: Ranges<u32>,
    /// The named lists that this set includes. They are looked up for each request instead of being copied, so each is
    /// in memory only once.
    named: BTreeSet<NetworkName>,
}

/// A set of inclusive ranges. After `merge` they are sorted and do not overlap, so a binary search finds the only range
/// that can hold a value.
#[derive(Default)]
struct Ranges<T>(Vec<(T, T)>);

impl<T: Copy + Ord> Ranges<T> {
    fn merge(&mut self) {
        self.0.sort_unstable();
        self.0.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            if overlaps {
                kept.1 = kept.1.max(next.1);
            }
            overlaps
        });
        self.0.shrink_to_fit();
    }

    fn contains(&self, value: T) -> bool {
        self.0
            .get(self.0.partition_point(|range| range.1 < value))
            .is_some_and(|range| range.0 <= value)
    }
}

impl Addresses {
    /// Parses an address list, which is pasted text or a JSON array. If the array was cut out of the document to save
    /// memory, it is passed as `array`, and `list` only gives the location for errors.
    pub fn parse(
        list: &Field<'_>,
        array: Option<&RawValue>,
        has_asn_database: bool,
    ) -> Shaped<Self> {
        let mut addresses = Self::default();
        let mut take = entry_taker(list, MAX_ENTRIES, |entry| {
            if entry.starts_with('@') {
                return addresses.add_named(entry);
            }
            addresses.add(entry, has_asn_database)
        });
        let mut take_text = |place: &Field<'_>, text: &str| {
            for line in lines(text) {
                let line = without_comment(line).map_err(|problem| place.error(problem))?;
                for entry in entries(&close_up_ranges(&line)) {
                    take(place, entry)?;
                }
            }
            Ok(())
        };

        if let Some(array) = array {
            each_item(array, |index, item| {
                let value = json::parse(item.get()).map_err(ShapeError::not_json)?;
                let item = list.child(index, Some(&value));
                take_text(&item, &item.text_or_number()?)
            })?;
        } else {
            each_text(list, take_text)?;
        }
        drop(take);
        addresses.merge();
        Ok(addresses)
    }

    pub(super) fn merge(&mut self) {
        self.v4.merge();
        self.v6.merge();
        self.systems.merge();
    }

    pub(super) fn named(&self) -> impl Iterator<Item = &NetworkName> {
        self.named.iter()
    }

    /// Returns the ranges and AS numbers as text, one per line. Two lists that merge into the same ranges give the same
    /// text.
    pub fn to_lines(&self) -> String {
        let mut text = String::new();
        for &(first, last) in &self.v4.0 {
            text += &format!("{}-{}\n", Ipv4Addr::from(first), Ipv4Addr::from(last));
        }
        for &(first, last) in &self.v6.0 {
            text += &format!("{}-{}\n", Ipv6Addr::from(first), Ipv6Addr::from(last));
        }
        for (number, _) in &self.systems.0 {
            text += &format!("AS{number}\n");
        }
        text
    }

    /// Returns the number of ranges and AS numbers in the set.
    pub fn size(&self) -> usize {
        self.v4.0.len() + self.v6.0.len() + self.systems.0.len()
    }

    fn add_named(&mut self, entry: &str) -> Result<(), &'static str> {
        self.named.insert(entry.parse()?);
        if self.named.len() > MAX_NETWORKS {
            return Err("exceeds the limit on named lists");
        }
        Ok(())
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.v4.0[..]) + size_of_val(&self.v6.0[..]) + size_of_val(&self.systems.0[..])
    }

    pub(super) fn add(&mut self, entry: &str, has_asn_database: bool) -> Result<(), &'static str> {
        if let Some(number) = as_number(entry) {
            self.systems.0.push((number, number));
            if !has_asn_database {
                return Err("is an AS number, and this sentry has no geo.asn_db");
            }
            return Ok(());
        }
        let (first, last) =
            ends(entry).ok_or("is not an address, a prefix, a range or an AS number")?;
        match ((first.to_canonical(), last.to_canonical()), (first, last)) {
            ((IpAddr::V4(first), IpAddr::V4(last)), _) if first <= last => {
                self.v4.0.push((first.into(), last.into()))
            }
            (_, (IpAddr::V6(first), IpAddr::V6(last))) if first <= last => {
                self.v6.0.push((first.into(), last.into()))
            }
            _ => return Err("ends before it begins, or mixes IPv4 and IPv6"),
        }
        Ok(())
    }

    /// Returns whether the set holds this address, without looking in the named lists that it includes. `asn` is called
    /// only if the set has AS numbers.
    pub fn contains(&self, ip: IpAddr, asn: impl FnOnce() -> Option<u32>) -> bool {
        let is_listed = match ip {
            IpAddr::V4(ip) => self.v4.contains(ip.into()),
            IpAddr::V6(ip) => self.v6.contains(ip.into()),
        };
        is_listed
            || !self.systems.0.is_empty() && asn().is_some_and(|asn| self.systems.contains(asn))
    }
}

/// Returns a line without its comment, which begins at `#` or `;`. A semicolon that only entries follow is a comma. One
/// between an address and other text that begins with an address is an error, since that would be lost as a comment.
pub(super) fn without_comment(line: &str) -> Result<Cow<'_, str>, String> {
    let line = line.split('#').next().unwrap_or_default();
    let Some((kept, comment)) = line.split_once(';') else {
        return Ok(line.into());
    };
    let comment = close_up_ranges(comment);
    let mut words = comment.split(';').flat_map(entries).peekable();
    let begins_with_address = words.peek().is_some_and(|word| ends(word).is_some());
    let Some(first) = entries(kept).next() else {
        return Ok(kept.into());
    };
    let is_entry = |word: &str| match as_number(word) {
        // An AS number after an address says whose that is, and a bare number after `AS1` may be a year.
        Some(_) => {
            as_number(first).is_some()
                && (word.starts_with(['A', 'a']) || !first.starts_with(['A', 'a']))
        }
        None => Addresses::default().add(word, true).is_ok(),
    };
    if words.all(is_entry) {
        return Ok(line.replace(';', ",").into());
    }
    if begins_with_address && kept.ends_with(|last: char| !last.is_whitespace()) {
        return Err(format!(
            "has the line \"{line:.80}\", where ; begins a comment: put commas between addresses"
        ));
    }
    Ok(kept.into())
}

pub(super) fn entries(line: &str) -> impl Iterator<Item = &str> {
    let parts = line.split(|character: char| character == ',' || character.is_whitespace());
    parts.filter(|entry| !entry.is_empty())
}

/// Removes the spaces around each dash, so that a range such as `192.0.2.1 - 192.0.2.9` stays one entry.
pub(super) fn close_up_ranges(pasted: &str) -> Cow<'_, str> {
    if !pasted.contains(DASHES) {
        return pasted.into();
    }
    let mut text = String::with_capacity(pasted.len() + 1);
    for part in pasted.split(DASHES) {
        text += part.trim();
        text.push('-');
    }
    text.pop();
    text.into()
}

pub(super) fn ends(entry: &str) -> Option<(IpAddr, IpAddr)> {
    if entry.contains('/') {
        let prefix: IpNet = entry.parse().ok()?;
        return Some((prefix.network(), prefix.broadcast()));
    }
    let (first, last) = entry.split_once(DASHES).unwrap_or((entry, entry));
    first.trim().parse().ok().zip(last.trim().parse().ok())
}

/// Reads an AS number: `65546` or `1.10`, with or without `AS`.
pub(super) fn as_number(entry: &str) -> Option<u32> {
    let digits = entry
        .strip_prefix("AS")
        .or(entry.strip_prefix("as"))
        .unwrap_or(entry);
    if !digits
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.')
    {
        return None;
    }
    match digits.split_once('.') {
        Some((high, low)) => {
            Some(u32::from(high.parse::<u16>().ok()?) << 16 | u32::from(low.parse::<u16>().ok()?))
        }
        None => digits.parse().ok(),
    }
}
