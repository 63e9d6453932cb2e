//! Values in a temporary file, for lists that may be too long for memory.

use std::fs::File;
use std::io::{self, BufRead, Write};
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::scratch::{Scratch, reread};

/// Writes values to a temporary file. Each is its length, and then its postcard encoding.
pub struct RecordWriter<T> {
    file: Scratch,
    buffer: Vec<u8>,
    values: PhantomData<fn(T)>,
}

/// The values that a [`RecordWriter`] has written.
pub struct Records<T> {
    file: File,
    values: PhantomData<fn(T)>,
}

impl<T: Serialize> RecordWriter<T> {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: Scratch::new()?,
            buffer: Vec::new(),
            values: PhantomData,
        })
    }

    /// Appends a value, and returns the number of bytes that it takes.
    pub fn add(&mut self, value: &T) -> io::Result<usize> {
        self.buffer.clear();
        postcard::to_io(value, &mut self.buffer).map_err(io::Error::other)?;
        let length = u32::try_from(self.buffer.len()).map_err(io::Error::other)?;
        self.file.write_all(&length.to_le_bytes())?;
        self.file.write_all(&self.buffer)?;
        Ok(size_of::<u32>() + self.buffer.len())
    }

    pub fn finish(self) -> io::Result<Records<T>> {
        Ok(Records {
            file: self.file.finish()?,
            values: PhantomData,
        })
    }
}

impl<T: DeserializeOwned> Records<T> {
    /// Returns the values in the order in which they were written.
    pub fn iter(&self) -> impl Iterator<Item = io::Result<T>> {
        let mut file = reread(&self.file);
        let mut buffer = Vec::new();
        std::iter::from_fn(move || read(&mut file, &mut buffer).transpose())
    }
}

fn read<T: DeserializeOwned>(
    file: &mut impl BufRead,
    buffer: &mut Vec<u8>,
) -> io::Result<Option<T>> {
    if file.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut length = [0; 4];
    file.read_exact(&mut length)?;
    buffer.resize(u32::from_le_bytes(length) as usize, 0);
    file.read_exact(buffer)?;
    postcard::from_bytes(buffer)
        .map_err(io::Error::other)
        .map(Some)
}
