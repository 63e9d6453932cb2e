//! Reading files of events as people really save them.

mod encoding;
mod row;
mod sink;
mod spool;
mod table;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::ops::Range;
use std::sync::LazyLock;

use anyhow::{Context, Result, bail};
use encoding_rs::Encoding;
use indicatif::ProgressBar;
use regex::bytes::Regex;
use serde_json::{Map, Value};

use self::row::{Cells, Column};
use self::sink::{MAX_ROW_BYTES, Sink};
use self::spool::SpoolWriter;
pub use self::spool::{Batch, Spool};
use crate::formats::json_stream::JsonStream;

/// The format is told from this much of the text.
const START_BYTES: u64 = 64 << 10;

/// A file whose every row is good.
pub struct Checked {
    pub events: Spool,
    pub warnings: Vec<String>,
}

/// Checks the whole file, and keeps its events in a temporary one. An error names its line.
pub fn check(
    file: &File,
    encoding: Option<&'static Encoding>,
    progress: &ProgressBar,
) -> Result<Checked> {
    let (mut text, warning) = encoding::open(file, encoding, progress)?;
    let mut start = Vec::new();
    text.by_ref().take(START_BYTES).read_to_end(&mut start)?;
    let mut sink = Sink {
        spool: SpoolWriter::new()?,
        ignored: Vec::new(),
    };
    // The group is the `{"events":` of a request's body, if the array is inside one.
    static JSON: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r#"^\s*(?:(\{\s*"events"\s*:\s*)\[|\[\s*[{\]]|\{\s*["}])"#).ok()
    });
    let json_start = JSON.as_ref().and_then(|json| json.captures(&start));
    match json_start.map(|found| found.get(1).map(|wrapper| wrapper.range())) {
        None => table::read(start, text, &mut sink)?,
        Some(wrapper) => read_json(json_objects(start, text, wrapper), &mut sink)?,
    }
    let ignored =
        (!sink.ignored.is_empty()).then(|| format!("ignoring the columns {:?}", sink.ignored));
    Ok(Checked {
        events: sink.spool.finish()?,
        warnings: warning.into_iter().chain(ignored).collect(),
    })
}

/// The objects of a JSON file. `wrapper` is where `start` has the text before their array.
fn json_objects(
    mut start: Vec<u8>,
    rest: impl Read,
    wrapper: Option<Range<usize>>,
) -> JsonStream<impl BufRead> {
    let is_wrapped = wrapper.is_some();
    // Blanked and not cut, so that line numbers stay right.
    for byte in &mut start[wrapper.unwrap_or_default()] {
        if *byte != b'\n' {
            *byte = b' ';
        }
    }
    let text = BufReader::new(Cursor::new(start).chain(rest));
    let stream = JsonStream::new(text, MAX_ROW_BYTES as u64);
    if is_wrapped {
        stream.inside_object()
    } else {
        stream
    }
}

fn read_json(mut objects: JsonStream<impl BufRead>, sink: &mut Sink) -> Result<()> {
    while let Some((line, object)) = objects.next()? {
        let fields: Map<String, Value> =
            serde_json::from_str(object.get()).with_context(|| format!("line {line}"))?;
        let mut cells = Cells::default();
        let mut seen = Vec::new();
        for (name, value) in &fields {
            let Some(column) = Column::named(name) else {
                sink.ignore(name);
                continue;
            };
            if seen.contains(&column) {
                bail!("line {line}: {name:?} is there twice");
            }
            seen.push(column);
            cells[column as usize] = match value {
                Value::String(text) => text.into(),
                Value::Number(number) => number.to_string().into(),
                Value::Null => "".into(),
                _ => bail!("line {line}: {name:?} must be text or a number"),
            };
        }
        sink.take(line, &cells)?;
    }
    Ok(())
}
