//! Temporary files whose errors say that they are about the temporary folder.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::os::unix::fs::FileExt;

const BUFFER_BYTES: usize = 32 << 10;

/// A temporary file that is being written. It is gone once it is closed.
pub struct Scratch(BufWriter<File>);

impl Scratch {
    pub fn new() -> io::Result<Self> {
        Ok(Self(BufWriter::with_capacity(
            BUFFER_BYTES,
            tempfile::tempfile().map_err(blame)?,
        )))
    }

    /// The file, whole and at its start.
    pub fn finish(self) -> io::Result<File> {
        let mut file = self
            .0
            .into_inner()
            .map_err(|error| blame(error.into_error()))?;
        file.rewind()?;
        Ok(file)
    }
}

impl Write for Scratch {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(blame)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(blame)
    }
}

/// Reads a file from its start. Each reader has a position of its own.
pub fn reread(file: &File) -> BufReader<Rereader<'_>> {
    BufReader::with_capacity(BUFFER_BYTES, Rereader { file, position: 0 })
}

/// What [`reread`] reads from.
pub struct Rereader<'a> {
    file: &'a File,
    position: u64,
}

impl Read for Rereader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read_at(buffer, self.position)?;
        self.position += length as u64;
        Ok(length)
    }
}

fn blame(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    let message = format!(
        "cannot write to the temporary folder {}: {error}; TMPDIR names another",
        folder.display()
    );
    io::Error::new(error.kind(), message)
}
