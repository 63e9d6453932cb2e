//! JSON as JavaScript reads and writes it, which is what spec hashes and size limits are defined
//! on.

use std::borrow::Cow;
use std::fmt::{self, Write};

use indexmap::IndexMap;
use serde::de::{self, Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Error, Value};

/// The most values that an untrusted document may hold. Each parsed value takes at least 72 bytes, however short its
/// text is.
const MAX_VALUES: usize = 500_000;
/// `serde_json` reads an object with this key as the JSON that is in its string.
const RESERVED_KEY: &[u8] = b"$serde_json::private::RawValue";

/// Parses an untrusted document. A lone surrogate, as left by a title cut in the middle of an emoji, becomes U+FFFD.
pub fn parse(text: &str) -> Result<Value, Error> {
    screen(text)?;
    parse_trusted(text)
}

/// Rejects text that has too many values to parse cheaply, or that uses the key which `serde_json` treats specially.
/// This check builds no values, and leaves syntax errors to the parser.
pub fn screen(text: &str) -> Result<(), Error> {
    let mut values = 1;
    let mut rest = text;
    while let Some(start) = rest.find(['"', ',', '[', '{']) {
        rest = &rest[start..];
        if rest.starts_with('"') {
            let (string, after) = rest.split_at(string_length(rest));
            if after.trim_start().starts_with(':') && is_reserved(string) {
                return Err(de::Error::custom(format_args!(
                    "the key {string} is reserved"
                )));
            }
            rest = after;
            continue;
        }
        rest = &rest[1..];
        values += 1;
        if values > MAX_VALUES {
            let problem = format_args!("it holds more than {MAX_VALUES} values");
            return Err(de::Error::custom(problem));
        }
    }
    Ok(())
}

/// Returns the length of the JSON string at the start of `text`, or of all of `text` if the string is unterminated.
fn string_length(text: &str) -> usize {
    let mut from = 1;
    while let Some(found) = text
        .as_bytes()
        .get(from..)
        .and_then(|rest| memchr::memchr2(b'"', b'\\', rest))
    {
        if text.as_bytes()[from + found] == b'"' {
            return from + found + 1;
        }
        from += found + 2;
    }
    text.len()
}

fn is_reserved(key: &str) -> bool {
    key.contains(['$', '\\'])
        && serde_json::from_str::<LooseText<'_>>(key).is_ok_and(|key| *key.0 == *RESERVED_KEY)
}

/// Parses a document that was stored or that the user asked for. It skips [`screen`], so that whatever an earlier
/// release accepted still parses.
pub fn parse_trusted(text: &str) -> Result<Value, Error> {
    let error = match serde_json::from_str(text) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    match stringify(text, LoneSurrogate::Replace) {
        Ok(mended) => serde_json::from_str(&mended),
        Err(_) => Err(error),
    }
}

/// Returns `text` with each of `parts` replaced by `stand_in`. The parts must be non-overlapping slices of `text`.
pub fn replace_parts<'a>(text: &'a str, mut parts: Vec<&str>, stand_in: &str) -> Cow<'a, str> {
    if parts.is_empty() {
        return Cow::Borrowed(text);
    }
    parts.sort_by_key(|part| part.as_ptr());
    let mut replaced = String::new();
    let mut from = 0;
    for part in parts {
        let start = part.as_ptr().addr() - text.as_ptr().addr();
        replaced += &text[from..start];
        replaced += stand_in;
        from = start + part.len();
    }
    Cow::Owned(replaced + &text[from..])
}

/// Returns what `JSON.stringify(JSON.parse(text))` returns in JavaScript.
pub fn restringify(text: &str) -> Result<String, Error> {
    stringify(text, LoneSurrogate::Escape)
}

/// A JSON string's bytes, which are UTF-8 except where it holds half a surrogate pair.
#[derive(PartialEq, Eq, Hash)]
pub struct LooseText<'a>(pub Cow<'a, [u8]>);

impl<'de> Deserialize<'de> for LooseText<'de> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Text;
        impl<'de> de::Visitor<'de> for Text {
            type Value = LooseText<'de>;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("a string")
            }

            fn visit_borrowed_bytes<E>(self, bytes: &'de [u8]) -> Result<Self::Value, E> {
                Ok(LooseText(Cow::Borrowed(bytes)))
            }

            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self::Value, E> {
                Ok(LooseText(Cow::Owned(bytes.to_vec())))
            }
        }
        input.deserialize_bytes(Text)
    }
}

/// What to do with half a surrogate pair.
#[derive(Clone, Copy)]
enum LoneSurrogate {
    Escape,
    Replace,
}

/// The deepest nesting that is allowed, which is the same as in `serde_json`.
const MAX_DEPTH: usize = 127;

fn stringify(text: &str, lone: LoneSurrogate) -> Result<String, Error> {
    let mut out = String::with_capacity(text.len());
    write_value(serde_json::from_str(text)?, lone, 0, &mut out)?;
    Ok(out)
}

fn write_value(
    value: &RawValue,
    lone: LoneSurrogate,
    depth: usize,
    out: &mut String,
) -> Result<(), Error> {
    let text = value.get();
    match text.as_bytes().first() {
        Some(b'{' | b'[') if depth >= MAX_DEPTH => {
            return Err(de::Error::custom("nested too deeply"));
        }
        Some(b'{') => {
            let mut fields: IndexMap<LooseText<'_>, &RawValue> = serde_json::from_str(text)?;
            // JavaScript lists array indexes first, in rising order.
            fields.sort_by_cached_key(|key, _| array_index(&key.0).unwrap_or(u32::MAX));
            out.push('{');
            for (position, (key, value)) in fields.iter().enumerate() {
                if position > 0 {
                    out.push(',');
                }
                write_string(&key.0, lone, out);
                out.push(':');
                write_value(value, lone, depth + 1, out)?;
            }
            out.push('}');
        }
        Some(b'[') => {
            out.push('[');
            for (position, item) in serde_json::from_str::<Vec<&RawValue>>(text)?
                .into_iter()
                .enumerate()
            {
                if position > 0 {
                    out.push(',');
                }
                write_value(item, lone, depth + 1, out)?;
            }
            out.push(']');
        }
        Some(b'"') => write_string(&serde_json::from_str::<LooseText<'_>>(text)?.0, lone, out),
        Some(b't' | b'f' | b'n') => out.push_str(text),
        _ => match text.parse::<f64>() {
            Ok(number) if number.is_finite() => out.push_str(ryu_js::Buffer::new().format(number)),
            _ => out.push_str("null"),
        },
    }
    Ok(())
}

fn array_index(key: &[u8]) -> Option<u32> {
    let index: u32 = str::from_utf8(key).ok()?.parse().ok()?;
    (index.to_string().as_bytes() == key).then_some(index)
}

fn write_string(mut bytes: &[u8], lone: LoneSurrogate, out: &mut String) {
    out.push('"');
    while let Some(chunk) = bytes.utf8_chunks().next() {
        let quoted = Value::from(chunk.valid()).to_string();
        out.push_str(&quoted[1..quoted.len() - 1]);
        // The input was UTF-8, so what is invalid is a surrogate in its three-byte form.
        let [_, high, low, rest @ ..] = &bytes[chunk.valid().len()..] else {
            break;
        };
        let unit = 0xd000 | u16::from(high & 0x3f) << 6 | u16::from(low & 0x3f);
        match lone {
            LoneSurrogate::Escape => _ = write!(out, "\\u{unit:04x}"),
            LoneSurrogate::Replace => out.push(char::REPLACEMENT_CHARACTER),
        }
        bytes = rest;
    }
    out.push('"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_written_as_javascript_writes_it() {
        for (sent, written) in [
            (
                "[1.0, 1.50, 1e3, 0.000001, 1e-7, 1e21, -0, 1e999]",
                "[1,1.5,1000,0.000001,1e-7,1e+21,0,null]",
            ),
            ("9007199254740993", "9007199254740992"),
            (
                r#"{"b":1,"10":2,"02":0,"2":3,"4294967295":5,"b":4}"#,
                r#"{"2":3,"10":2,"b":4,"02":0,"4294967295":5}"#,
            ),
            (
                r#""\u00e9 \/ \ud83d\ude00 \t \u001F \u007f""#,
                "\"é / 😀 \\t \\u001f \u{7f}\"",
            ),
            (r#""cut \uD83D, \ude00""#, r#""cut \ud83d, \ude00""#),
        ] {
            assert_eq!(restringify(sent).unwrap(), written);
        }
    }

    #[test]
    fn half_a_surrogate_pair_parses() {
        assert_eq!(
            parse(r#"{"title":"a\ud83d"}"#).unwrap()["title"],
            "a\u{fffd}"
        );
    }

    #[test]
    fn deep_nesting_is_an_error() {
        let deep = "[".repeat(50_000) + &"]".repeat(50_000);
        assert!(parse(&deep).is_err() && restringify(&deep).is_err());
    }

    #[test]
    fn the_reserved_key_is_refused_however_it_is_spelled_and_wherever_it_is() {
        for text in [
            r#"{"$serde_json::private::RawValue": "1"}"#,
            r#"["\\", {"a": 1, "\u0024serde_json::private::RawValue" : "1"}]"#,
            r#"{"\ud83d": "\"", "b": {"$serde_json::private::RawValue": "1"}}"#,
        ] {
            assert!(
                parse(text)
                    .unwrap_err()
                    .to_string()
                    .ends_with("is reserved"),
                "{text}"
            );
        }
        let as_text = r#"["$serde_json::private::RawValue"]"#;
        assert_eq!(parse(as_text).unwrap()[0], "$serde_json::private::RawValue");
    }

    #[test]
    fn values_are_counted_and_commas_in_text_are_not() {
        let list = |length: usize| format!("[0{}]", ",0".repeat(length - 1));
        assert!(screen(&list(MAX_VALUES - 1)).is_ok());
        assert!(screen(&list(MAX_VALUES)).is_err());
        assert!(screen(&format!("{:?}", list(MAX_VALUES))).is_ok());
    }
}
