//! Parsing a filter document's address lists separately from the rest of it. As a tree of JSON values, millions of
//! entries would take many times the memory of their text.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, SeqAccess};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::model::json;
use crate::model::shape::{ShapeError, Shaped};

/// The unparsed `ip.black` and `ip.white` arrays of a filter document.
#[derive(Default, Deserialize)]
pub struct LongLists<'a> {
    #[serde(borrow)]
    black: Option<&'a RawValue>,
    #[serde(borrow)]
    white: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct IpSection<'a> {
    #[serde(borrow)]
    ip: LongLists<'a>,
}

impl<'a> LongLists<'a> {
    /// Returns the address arrays, and the document with `[]` in their places. A document of an unexpected shape is
    /// returned whole, so that the main parser reports the error.
    pub fn cut_from(document: &'a str) -> (Self, Cow<'a, str>) {
        let Ok(IpSection { ip: mut lists }) = serde_json::from_str(document) else {
            return (Self::default(), document.into());
        };
        let is_other = |list: &mut &RawValue| !list.get().starts_with('[');
        lists.black.take_if(is_other);
        lists.white.take_if(is_other);

        let arrays = lists.black.into_iter().chain(lists.white);
        let arrays: Vec<&str> = arrays.map(RawValue::get).collect();
        (lists, json::replace_parts(document, arrays, "[]"))
    }

    /// Returns the `black` or the `white` array, if it was cut out of the document.
    pub fn get(&self, name: &str) -> Option<&'a RawValue> {
        if name == "black" {
            self.black
        } else {
            self.white
        }
    }
}

/// Calls `visit` with the index and the raw JSON of each item of an array.
pub fn each_item(
    array: &RawValue,
    visit: impl FnMut(usize, &RawValue) -> Shaped<()>,
) -> Shaped<()> {
    let mut fault = None;
    let items = Items {
        visit,
        fault: &mut fault,
    };
    let read = serde_json::Deserializer::from_str(array.get()).deserialize_seq(items);
    read.map_err(|error| fault.unwrap_or_else(|| ShapeError::not_json(error)))
}

struct Items<'f, F> {
    visit: F,
    fault: &'f mut Option<ShapeError>,
}

impl<'de, F: FnMut(usize, &RawValue) -> Shaped<()>> de::Visitor<'de> for Items<'_, F> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        let mut index = 0;
        while let Some(item) = items.next_element::<&RawValue>()? {
            if let Err(fault) = (self.visit)(index, item) {
                *self.fault = Some(fault);
                return Err(de::Error::custom("refused"));
            }
            index += 1;
        }
        Ok(())
    }
}
