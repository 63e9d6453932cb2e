//! Finding the entries of a JSON feed without building a tree of its values in memory.

use std::borrow::Cow;
use std::fmt;
use std::net::IpAddr;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::addresses::ends;

/// The key of an object in a feed.
#[derive(Deserialize)]
#[serde(field_identifier)]
enum Key {
    /// A key whose value is known to be an entry or an array of entries. From `prefixes` on, the value holds further
    /// objects to search.
    #[serde(
        rename = "cidr",
        alias = "asn",
        alias = "ip_prefix",
        alias = "ipv6_prefix",
        alias = "ipv4Prefix",
        alias = "ipv6Prefix",
        alias = "addressPrefixes",
        alias = "prefixes",
        alias = "ipv6_prefixes",
        alias = "values",
        alias = "properties"
    )]
    Searched,
    #[serde(other)]
    Other,
}

/// Where a value stands, which decides whether it is an entry.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// Under known keys alone, every text and number is an entry.
    Known,
    /// Under another key, a prefix is one. A lone address there may be a version, or the address of whoever asked.
    Field,
    /// In an array under another key, a prefix or an address is one.
    Array,
}

impl Place {
    fn takes(self, text: &str) -> bool {
        const JOINERS: [char; 2] = ['/', '-'];
        match self {
            Self::Known => true,
            Self::Field => text.contains(JOINERS) && ends(text).is_some(),
            Self::Array => {
                let start = text.split_once(JOINERS).map_or(text, |(start, _)| start);
                start.parse::<IpAddr>().is_ok()
            }
        }
    }
}

/// A serde visitor that passes each entry of a JSON value to `take`. The parser's limit on nesting bounds the
/// recursion.
struct Walk<F> {
    take: F,
    place: Place,
    /// Whether entries are looked for under other keys too.
    searches_all: bool,
    /// The error that `take` returned, if it refused an entry.
    refusal: Option<String>,
}

/// Calls `take` with each entry of one JSON document, or of several concatenated documents. Other keys than the known ones
/// are searched only if those give nothing, since beside them a list of prefixes may be one of exceptions.
pub fn each_entry(
    feed: &[u8],
    mut take: impl FnMut(&str) -> Result<(), String>,
) -> Result<(), String> {
    let mut has_entries = false;
    let take_known = |entry: &str| {
        has_entries = true;
        take(entry)
    };
    search(feed, false, take_known)?;
    if has_entries {
        return Ok(());
    }
    search(feed, true, take)
}

fn search(
    feed: &[u8],
    searches_all: bool,
    take: impl FnMut(&str) -> Result<(), String>,
) -> Result<(), String> {
    let not_json = |cause| format!("it is not valid JSON: {cause}");
    // Only a name could be in another encoding, and no entry needs more than ASCII.
    let mut feed = Cow::Borrowed(feed);
    if searches_all && str::from_utf8(&feed).is_err() {
        feed.to_mut().retain(u8::is_ascii);
    }
    let mut walk = Walk {
        take,
        place: Place::Known,
        searches_all,
        refusal: None,
    };
    // serde_json's stream deserializer does not accept a `DeserializeSeed`, so it is used only to find where each
    // document ends.
    let mut documents = serde_json::Deserializer::from_slice(&feed).into_iter::<IgnoredAny>();
    let mut start = 0;
    while documents.next().transpose().map_err(not_json)?.is_some() {
        let end = documents.byte_offset();
        let mut document = serde_json::Deserializer::from_slice(&feed[start..end]);
        if let Err(cause) = walk.deserialize(&mut document) {
            return Err(walk.refusal.unwrap_or_else(|| not_json(cause)));
        }
        start = end;
    }
    Ok(())
}

impl<'de, F: FnMut(&str) -> Result<(), String>> DeserializeSeed<'de> for &mut Walk<F> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<(), D::Error> {
        value.deserialize_any(self)
    }
}

impl<'de, F: FnMut(&str) -> Result<(), String>> Visitor<'de> for &mut Walk<F> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("entries")
    }

    fn visit_str<E: de::Error>(self, entry: &str) -> Result<(), E> {
        let entry = entry.trim();
        if self.place.takes(entry)
            && let Err(problem) = (self.take)(entry)
        {
            self.refusal = Some(problem);
            return Err(E::custom("an entry is refused"));
        }
        Ok(())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<(), E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<(), E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<(), E> {
        self.visit_str(&format!("{number:?}"))
    }

    fn visit_bool<E>(self, _: bool) -> Result<(), E> {
        Ok(())
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let outer = self.place;
        if outer == Place::Field {
            self.place = Place::Array;
        }
        while items.next_element_seed(&mut *self)?.is_some() {}
        self.place = outer;
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        let outer = self.place;
        while let Some(key) = fields.next_key()? {
            self.place = match (outer, key) {
                (Place::Known, Key::Searched) => Place::Known,
                _ => Place::Field,
            };
            if self.place == Place::Known || self.searches_all {
                fields.next_value_seed(&mut *self)?;
            } else {
                fields.next_value::<IgnoredAny>()?;
            }
        }
        self.place = outer;
        Ok(())
    }
}
