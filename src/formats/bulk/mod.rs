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
    static JSON: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r#"^\s*(?:(\{\s*"events"\s*:\s*)\[|\[\s*[{\]]|\{\s*["}])"#).ok()
    });
    match JSON
        .as_ref()
        .and_then(|json| json.captures(&start))
        .map(|found| found.get(1).map(|wrapper| wrapper.range()))
    {
        None => table::read(start, text, &mut sink)?,
        Some(wrapper) => {
            // Blanked and not cut, so that line numbers stay right.
            wrapper
                .iter()
                .flat_map(Clone::clone)
                .for_each(|at| start[at] = if start[at] == b'\n' { b'\n' } else { b' ' });
            let stream = JsonStream::new(
                BufReader::new(Cursor::new(start).chain(text)),
                MAX_ROW_BYTES as u64,
            );
            read_json(
                if wrapper.is_some() {
                    stream.inside_object()
                } else {
                    stream
                },
                &mut sink,
            )?;
        }
    }
    let ignored =
        (!sink.ignored.is_empty()).then(|| format!("ignoring the columns {:?}", sink.ignored));
    Ok(Checked {
        events: sink.spool.finish()?,
        warnings: warning.into_iter().chain(ignored).collect(),
    })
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
