//! The folder in which each statement is also saved, so that it outlives a restore of the data.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::formats::text_file;
use crate::model::statement::{MAX_STATEMENT_BYTES, Statement};
use crate::store::folder::{create_private, create_whole};

/// The folder of `network.statements_dir`. Every method blocks.
#[derive(Clone)]
pub struct Copies(pub PathBuf);

impl Copies {
    pub fn path_of(&self, number: u32) -> PathBuf {
        self.0.join(format!("statement-{number:04}.json"))
    }

    /// Returns the numbers of the statements that the folder has.
    pub fn numbers(&self) -> Result<BTreeSet<u32>> {
        let cannot_read = || format!("cannot read {}", self.0.display());
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(BTreeSet::new()),
            entries => entries.with_context(cannot_read)?,
        };
        let mut numbers = BTreeSet::new();
        for entry in entries {
            let name = entry.with_context(cannot_read)?.file_name();
            numbers.extend(number_in(&name.to_string_lossy()));
        }
        Ok(numbers)
    }

    fn read(&self, number: u32) -> Result<Statement> {
        let path = self.path_of(number);
        let text = text_file::read(&path, MAX_STATEMENT_BYTES)?;
        serde_json::from_str(&text)
            .with_context(|| format!("{} is not a statement", path.display()))
    }

    /// Makes the folder if it is missing, and fails unless a file can be written there.
    pub fn prepare(&self) -> Result<()> {
        let made = create_private(&self.0);
        let written = made.and_then(|()| tempfile::tempfile_in(&self.0));
        written
            .map(drop)
            .with_context(|| format!("cannot write to {}", self.0.display()))
    }

    pub fn save(&self, statement: &Statement) -> Result<()> {
        self.prepare()?;
        let path = self.path_of(statement.number);
        let json = serde_json::to_string_pretty(statement)? + "\n";
        match create_whole(&path, |draft| Ok(fs::write(draft, json)?)) {
            // Nodes may share the folder, and another may have been quicker.
            Err(_)
                if self
                    .read(statement.number)
                    .is_ok_and(|saved| saved == *statement) =>
            {
                Ok(())
            }
            saved => saved.with_context(|| format!("cannot write {}", path.display())),
        }
    }
}

fn number_in(file_name: &str) -> Option<u32> {
    file_name
        .strip_prefix("statement-")?
        .strip_suffix(".json")?
        .parse()
        .ok()
}
