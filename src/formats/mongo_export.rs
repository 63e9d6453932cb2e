//! Reading the documents of a `mongoexport` file.

use std::fmt;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use indicatif::ProgressBar;

use super::extended_json;
use crate::formats::json_stream::JsonStream;
use crate::formats::text_file;
use crate::model::channel::Document;

/// The size limit of one document. MongoDB's own limit is 16 MiB, but a document is larger as JSON.
const MAX_DOCUMENT_BYTES: u64 = 64 << 20;

/// An open export.
pub struct Export {
    path: PathBuf,
    documents: JsonStream<BufReader<Box<dyn Read>>>,
    pub progress: ProgressBar,
}

/// How many documents were imported, and how many were there already.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub added: usize,
    already_there: usize,
}

impl Export {
    pub fn open(path: &Path, progress: ProgressBar) -> Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        progress.set_length(file.metadata()?.len());
        let text: Box<dyn Read> = Box::new(text_file::decoded(
            progress.wrap_read(BufReader::with_capacity(1 << 16, file)),
        ));
        Ok(Self {
            path: path.to_owned(),
            documents: JsonStream::new(BufReader::new(text), MAX_DOCUMENT_BYTES),
            progress,
        })
    }

    /// Visits each document as plain JSON, with its line. An error is given the file's name and the
    /// line.
    pub fn for_each(&mut self, mut visit: impl FnMut(usize, Document) -> Result<()>) -> Result<()> {
        while let Some((line, json)) = self
            .documents
            .next()
            .map_err(|error| anyhow::anyhow!("{}, {error}", self.path.display()))?
        {
            let mut read = || {
                let plain = extended_json::to_plain(&json)?;
                visit(line, serde_json::from_str(&plain)?)
            };
            read().with_context(|| self.place(line))?;
        }
        Ok(())
    }

    pub fn place(&self, line: usize) -> String {
        format!("{}, line {line}", self.path.display())
    }
}

impl Counts {
    pub fn note(&mut self, is_new: bool) {
        if is_new {
            self.added += 1;
        } else {
            self.already_there += 1;
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{} imported, {} already there",
            self.added, self.already_there
        )
    }
}
