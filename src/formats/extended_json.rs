//! Converting MongoDB's extended JSON, canonical or relaxed, to the plain JSON that the AdEx sentry served.

use anyhow::{Context, Result, ensure};
use jiff::tz::TimeZone;
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Number, Value};

use crate::model::channel::Document;
use crate::model::time::{IsoTime, UnixMs};

const MAX_DEPTH: usize = 128;

/// Converts a document to plain JSON. A value that contains no wrapper such as `$date` keeps its exact text.
pub fn to_plain(json: &RawValue) -> Result<String> {
    Ok(convert(json, 0)?.get().to_owned())
}

fn convert(json: &RawValue, depth: usize) -> Result<Box<RawValue>> {
    ensure!(depth < MAX_DEPTH, "the document is nested too deeply");
    let text = json.get();
    if !text.contains("\"$") {
        return Ok(json.to_owned());
    }
    match text.as_bytes().first() {
        Some(b'[') => {
            let mut items = Vec::new();
            for item in serde_json::from_str::<Vec<&RawValue>>(text)? {
                items.push(convert(item, depth + 1)?);
            }
            Ok(to_raw_value(&items)?)
        }
        Some(b'{') => {
            let mut fields: Document = serde_json::from_str(text)?;
            for value in fields.values_mut() {
                *value = convert(value, depth + 1)?;
            }
            if fields.len() == 1
                && let Some((key, inner)) = fields.first()
            {
                let plain =
                    unwrap(key, inner).with_context(|| format!("{key} holds {inner:.50}"))?;
                if let Some(plain) = plain {
                    return Ok(plain);
                }
            }
            Ok(to_raw_value(&fields)?)
        }
        _ => Ok(json.to_owned()),
    }
}

/// The plain value of a wrapper such as `$date`, or `None` if the key is no wrapper.
fn unwrap(wrapper: &str, inner: &RawValue) -> Result<Option<Box<RawValue>>> {
    let value = || serde_json::from_str::<Value>(inner.get());
    Ok(Some(match wrapper {
        "$oid" => inner.to_owned(),
        "$numberInt" | "$numberLong" | "$numberDouble" | "$numberDecimal" => {
            let digits = value()?.as_str().unwrap_or(inner.get()).to_owned();
            let number = digits
                .parse::<Number>()
                .ok()
                .context("it is not a finite number")?;
            match number.as_f64() {
                Some(double) if wrapper == "$numberDouble" => {
                    RawValue::from_string(ryu_js::Buffer::new().format(double).to_owned())?
                }
                _ => RawValue::from_string(digits)?,
            }
        }
        "$date" => {
            let value = value()?;
            let time = value
                .as_i64()
                .map(UnixMs)
                .or_else(|| UnixMs::from_iso(value.as_str()?, &TimeZone::UTC));
            to_raw_value(&IsoTime(time.context("it is not a time")?))?
        }
        _ => return Ok(None),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(text: &str) -> Result<String> {
        to_plain(serde_json::from_str(text).unwrap())
    }

    #[test]
    fn every_spelling_of_a_date_is_the_same() {
        for date in [
            r#""2026-01-01T00:00:00.5Z""#,
            r#""2026-01-01T02:00:00.500+0200""#,
            "1767225600500",
            r#"{"$numberLong":"1767225600500"}"#,
        ] {
            assert_eq!(
                plain(&format!(r#"{{"$date":{date}}}"#)).unwrap(),
                r#""2026-01-01T00:00:00.500Z""#
            );
        }
    }

    #[test]
    fn numbers_are_unwrapped_and_other_text_is_kept() {
        let exported = r#"{"b":[{"$numberDouble":"1.5581814E+12"},{"$numberInt":"7"},1.50],"a":{"$price":"$5"}}"#;
        assert_eq!(
            plain(exported).unwrap(),
            r#"{"b":[1558181400000,7,1.50],"a":{"$price":"$5"}}"#
        );
        assert!(plain(r#"{"$numberLong":"{}"}"#).is_err());
    }
}
