//! Temporary files whose errors say that they are about the temporary folder.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::os::unix::fs::FileExt;

use rustix::process::{Resource, getrlimit};

const BUFFER_BYTES: usize = 32 << 10;

/// A temporary file that is being written. It is gone once it is closed.
pub struct Scratch {
    file: BufWriter<File>,
    written: u64,
    /// The process's file size limit (`ulimit -f`). A write past it would kill the process with a signal.
    max_bytes: u64,
}

impl Scratch {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile().map_err(blame)?),
            written: 0,
            max_bytes: getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX),
        })
    }

    /// Flushes the file, and returns it rewound to its start.
    pub fn finish(self) -> io::Result<File> {
        let mut file = self
            .file
            .into_inner()
            .map_err(|error| blame(error.into_error()))?;
        file.rewind()?;
        Ok(file)
    }
}

impl Write for Scratch {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.written + bytes.len() as u64 > self.max_bytes {
            let message = format!(
                "a temporary file would be over the limit of {} bytes that `ulimit -f` sets",
                self.max_bytes
            );
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        let length = self.file.write(bytes).map_err(blame)?;
        self.written += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(blame)
    }
}

/// Reads a file from its start. Each reader has a position of its own.
pub fn reread(file: &File) -> BufReader<Rereader<'_>> {
    BufReader::with_capacity(BUFFER_BYTES, Rereader { file, position: 0 })
}

/// A reader of a shared file that keeps its own position. [`reread`] creates it.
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
        "cannot write to the temporary folder {}: {error}; set TMPDIR to use another folder",
        folder.display()
    );
    io::Error::new(error.kind(), message)
}
