//! JSON and JSON lines: each object is a row, and its keys are its header.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::ops::Range;
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};
use regex::bytes::Regex;
use serde_json::{Map, Value};

use super::columns::{ColumnChoice, Columns};
use super::sink::Sink;
use crate::formats::delimited::MAX_ROW_BYTES;
use crate::formats::json_stream::JsonStream;

/// Matches the start of a JSON file. If the array is wrapped as in a request's body, the capture group
/// is the leading `{"events":`.
static START: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r#"^\s*(?:(\{\s*"events"\s*:\s*)\[|\[\s*[{\]]|\{\s*["}])"#).ok());

/// Whether text that starts like this is JSON.
pub fn is_json(start: &[u8]) -> bool {
    START.as_ref().is_some_and(|json| json.is_match(start))
}

pub fn read(
    start: Vec<u8>,
    rest: impl Read,
    choices: &[ColumnChoice],
    sink: &mut Sink<'_>,
) -> Result<()> {
    let wrapper = START
        .as_ref()
        .and_then(|json| Some(json.captures(&start)?.get(1)?.range()));
    let mut objects = json_objects(start, rest, wrapper);
    let mut columns = Columns::new(&[], &[])?;
    while let Some((line, object)) = objects.next()? {
        let at_line = || format!("line {line}");
        let fields: Map<String, Value> =
            serde_json::from_str(object.get()).with_context(at_line)?;
        if !fields.keys().eq(&columns.headers) {
            let keys: Vec<&str> = fields.keys().map(String::as_str).collect();
            if columns.headers.is_empty() {
                Columns::check_choices(&keys, choices).with_context(at_line)?;
            }
            columns = Columns::new(&keys, choices).with_context(at_line)?;
            sink.take_header(&columns);
        }
        let cells = cells_of(&fields, &columns).with_context(at_line)?;
        let cells: Vec<&str> = cells.iter().map(AsRef::as_ref).collect();
        sink.take(line, &columns, &cells)?;
    }
    Ok(())
}

fn cells_of<'a>(fields: &'a Map<String, Value>, columns: &Columns) -> Result<Vec<Cow<'a, str>>> {
    let mut cells = Vec::new();
    for (index, (name, value)) in fields.iter().enumerate() {
        cells.push(match value {
            Value::String(text) => text.into(),
            Value::Null => "".into(),
            other => {
                let is_unread = columns.unread.iter().any(|column| column.index == index);
                ensure!(
                    other.is_number() || is_unread,
                    "{name:?} must be text or a number"
                );
                other.to_string().into()
            }
        });
    }
    Ok(cells)
}

/// Returns a stream of the objects in a JSON file. `wrapper` is the range of `start` that holds the
/// `{"events":` before their array, if the file has that.
fn json_objects(
    mut start: Vec<u8>,
    rest: impl Read,
    wrapper: Option<Range<usize>>,
) -> JsonStream<impl BufRead> {
    let is_wrapped = wrapper.is_some();
    // The wrapper is replaced with spaces rather than removed, so that line numbers stay right.
    for byte in &mut start[wrapper.unwrap_or_default()] {
        if *byte != b'\n' {
            *byte = b' ';
        }
    }
    let text = BufReader::new(Cursor::new(start).chain(rest));
    let mut stream = JsonStream::new(text, MAX_ROW_BYTES as u64);
    if is_wrapped {
        stream.expect_closing_brace();
    }
    stream
}
