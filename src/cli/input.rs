//! Opening a file that a command reads.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};

use crate::formats::scratch::Scratch;

/// Opens a file, or standard input for `-`. A table is read twice, so a pipe is copied first.
pub fn open(path: &Path) -> Result<File> {
    if path == Path::new("-") {
        return copy_of(io::stdin());
    }
    let file = File::open(path).with_context(|| path.display().to_string())?;
    if file.metadata()?.is_file() {
        return Ok(file);
    }
    copy_of(file).with_context(|| path.display().to_string())
}

fn copy_of(mut pipe: impl Read) -> Result<File> {
    let mut copy = Scratch::new()?;
    io::copy(&mut pipe, &mut copy)?;
    Ok(copy.finish()?)
}
