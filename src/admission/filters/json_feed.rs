//! Finding the entries of a JSON feed without building a tree of its values in memory.

use std::fmt;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

/// The key of an object in a feed.
#[derive(Deserialize)]
#[serde(field_identifier)]
enum Key {
    /// A key whose value is an entry or an array of entries. From `prefixes` on, the value holds further objects to
    /// search.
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

/// A serde visitor that passes each entry of a JSON value to `take`. The parser's limit on nesting bounds the
/// recursion.
struct Walk<F> {
    take: F,
    /// The error that `take` returned, if it refused an entry.
    refusal: Option<String>,
}

/// Calls `take` with each entry of one JSON document, or of several concatenated documents.
pub fn each_entry(feed: &[u8], take: impl FnMut(&str) -> Result<(), String>) -> Result<(), String> {
    let not_json = |cause| format!("it is not valid JSON: {cause}");
    let mut walk = Walk {
        take,
        refusal: None,
    };
    // serde_json's stream deserializer does not accept a `DeserializeSeed`, so it is used only to find where each
    // document ends.
    let mut documents = serde_json::Deserializer::from_slice(feed).into_iter::<IgnoredAny>();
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
        if let Err(problem) = (self.take)(entry.trim()) {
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
        while items.next_element_seed(&mut *self)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<(), A::Error> {
        while let Some(key) = fields.next_key()? {
            match key {
                Key::Searched => fields.next_value_seed(&mut *self)?,
                Key::Other => _ = fields.next_value::<IgnoredAny>()?,
            }
        }
        Ok(())
    }
}
