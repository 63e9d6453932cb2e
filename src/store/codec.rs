//! Stored blobs: postcard, compressed with LZ4, and followed by a CRC-32, since SQLite has no
//! checksum of its own.
//!
//! postcard writes fields by position, so a blob can be read only with the layout that wrote it.
//! Each blob therefore has its layout's version. From version 2 on, a blob begins with [`MARK`] and
//! that number. One without the mark is of version 1.

use postcard::ser_flavors::Flavor;
use serde::{Deserialize, Serialize};

use super::error::{StoreError, Stored};

/// The version of a type's layout. The first is 1.
pub type Version = u8;

/// The prefix of a blob that states its version. An unmarked blob has its length in this position, and
/// these bytes would mean 4 GiB, which no blob reaches.
const MARK: [u8; 4] = [0xff; 4];
/// The most that LZ4 can shrink data by.
const MAX_RATIO: usize = 255;

/// A type that is stored in blobs.
///
/// To change its layout, keep a copy of the old type, raise `VERSION`, and convert from the copy in
/// `upgrade`. The database's format must rise too, so that an older Tollgate refuses to open it.
pub trait Versioned<'a>: Serialize + Deserialize<'a> {
    /// The version that is written.
    const VERSION: Version;

    /// Reads one value of an earlier version.
    fn upgrade(version: Version, _input: &mut Input<'a>) -> Stored<Self> {
        Err(unreadable(format_args!("there is no version {version}")))
    }
}

/// The part of a blob that has not been read yet.
pub struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    /// Reads the next value.
    pub fn take<T: Deserialize<'a>>(&mut self) -> Stored<T> {
        let (value, rest) = postcard::take_from_bytes(self.0).map_err(unreadable)?;
        self.0 = rest;
        Ok(value)
    }
}

/// Encodes a value and appends it to `run`, a sequence of encoded values.
pub fn encode(value: &impl Serialize, run: &mut Vec<u8>) -> Stored<()> {
    match postcard::serialize_with_flavor(value, Appending(run)) {
        Ok(()) => Ok(()),
        Err(error) => Err(StoreError::Unavailable(format!(
            "cannot encode a record: {error}"
        ))),
    }
}

/// The output of postcard, at the end of a buffer. Half of what a record writes is single bytes, for each of which
/// postcard's own outputs would call `memcpy`.
struct Appending<'a>(&'a mut Vec<u8>);

impl Flavor for Appending<'_> {
    type Output = ();

    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match bytes {
            [] => {}
            [byte] => self.0.push(*byte),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

/// Encodes one value as a blob.
pub fn pack<'a, T: Versioned<'a>>(value: &T) -> Stored<Vec<u8>> {
    let mut run = Vec::new();
    encode(value, &mut run)?;
    Ok(pack_run::<T>(&run))
}

/// Makes a blob from a sequence of values that are each already encoded as a `T`.
pub fn pack_run<'a, T: Versioned<'a>>(run: &[u8]) -> Vec<u8> {
    pack_bytes(T::VERSION, run)
}

/// Makes a blob from raw bytes, adding the version, compression and checksum.
pub fn pack_bytes(version: Version, bytes: &[u8]) -> Vec<u8> {
    let mut blob = lz4_flex::compress_prepend_size(bytes);
    if version > 1 {
        blob = [&MARK[..], &[version], &blob].concat();
    }
    blob.extend(crc32fast::hash(&blob).to_le_bytes());
    blob
}

/// Decodes a blob that holds one value.
pub fn unpack<T: for<'a> Versioned<'a>>(blob: &[u8]) -> Stored<T> {
    Unpacked::new(blob)?.value()
}

/// Decodes a blob that holds text.
pub fn unpack_text(blob: &[u8]) -> Stored<String> {
    Ok(String::from_utf8_lossy(Unpacked::new(blob)?.bytes()).into_owned())
}

/// A blob that has been checked and decompressed. Its values may borrow from it.
pub struct Unpacked {
    version: Version,
    bytes: Vec<u8>,
}

impl Unpacked {
    pub fn new(blob: &[u8]) -> Stored<Self> {
        let content = match blob.split_last_chunk() {
            Some((content, sum)) if crc32fast::hash(content).to_le_bytes() == *sum => content,
            _ => return Err(unreadable("its checksum is wrong")),
        };
        let (version, compressed) = match content.strip_prefix(&MARK) {
            Some([version, compressed @ ..]) => (*version, compressed),
            _ => (1, content),
        };
        let (size, data) = lz4_flex::block::uncompressed_size(compressed).map_err(unreadable)?;
        if size / MAX_RATIO > data.len() {
            return Err(unreadable("its length is wrong"));
        }
        let bytes = lz4_flex::decompress(data, size).map_err(unreadable)?;
        Ok(Self { version, bytes })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Decodes the blob as one value.
    pub fn value<'a, T: Versioned<'a>>(&'a self) -> Stored<T> {
        self.next(&mut Input(&self.bytes))
    }

    /// Decodes the blob as a sequence of values, and calls `visit` with each.
    pub fn each<'a, T: Versioned<'a>>(
        &'a self,
        mut visit: impl FnMut(T) -> Stored<()>,
    ) -> Stored<()> {
        let mut input = Input(&self.bytes);
        while !input.0.is_empty() {
            visit(self.next(&mut input)?)?;
        }
        Ok(())
    }

    /// Decodes the blob as a sequence of values. Fails if any of them cannot be decoded.
    pub fn all<'a, T: Versioned<'a>>(&'a self) -> Stored<Vec<T>> {
        let mut values = Vec::new();
        self.each(|value| {
            values.push(value);
            Ok(())
        })?;
        Ok(values)
    }

    fn next<'a, T: Versioned<'a>>(&self, input: &mut Input<'a>) -> Stored<T> {
        let version = self.version;
        if version > T::VERSION {
            // This is not reported as damage, because the blob must stay in place for a newer node to read.
            return Err(StoreError::Unavailable(format!(
                "a stored record cannot be read: it has version {version}, from a newer Tollgate"
            )));
        }
        if version < T::VERSION {
            return T::upgrade(version, input);
        }
        input.take()
    }
}

fn unreadable(cause: impl std::fmt::Display) -> StoreError {
    StoreError::Damaged(format!("a stored record cannot be read: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Before {
        name: String,
    }

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct After {
        count: u64,
        name: String,
    }

    impl Versioned<'_> for Before {
        const VERSION: Version = 1;
    }

    impl<'a> Versioned<'a> for After {
        const VERSION: Version = 2;

        fn upgrade(_: Version, input: &mut Input<'a>) -> Stored<Self> {
            let Before { name } = input.take()?;
            Ok(Self { count: 1, name })
        }
    }

    fn before(name: &str) -> Before {
        Before { name: name.into() }
    }

    fn after(count: u64, name: &str) -> After {
        After {
            count,
            name: name.into(),
        }
    }

    #[test]
    fn a_layout_with_a_new_field_reads_old_blobs_and_its_own() {
        let mut run = Vec::new();
        encode(&before("a"), &mut run).unwrap();
        encode(&before("b"), &mut run).unwrap();
        let mut found: Vec<After> = vec![unpack(&pack(&after(7, "c")).unwrap()).unwrap()];
        let old = Unpacked::new(&pack_run::<Before>(&run)).unwrap();
        old.each(|value| {
            found.push(value);
            Ok(())
        })
        .unwrap();
        assert_eq!(found, [after(7, "c"), after(1, "a"), after(1, "b")]);
    }

    #[test]
    fn a_blob_of_a_newer_version_is_refused_by_name() {
        let error = unpack::<Before>(&pack(&after(0, "")).unwrap()).unwrap_err();
        assert!(
            error
                .to_string()
                .ends_with("it has version 2, from a newer Tollgate")
        );
    }

    #[test]
    fn any_changed_byte_is_noticed() {
        let name = "an impression, an impression";
        for blob in [pack(&before(name)).unwrap(), pack(&after(1, name)).unwrap()] {
            assert_eq!(unpack::<After>(&blob).unwrap(), after(1, name));
            for index in 0..blob.len() {
                let mut changed = blob.clone();
                changed[index] ^= 1;
                assert!(matches!(
                    unpack::<After>(&changed),
                    Err(StoreError::Damaged(_))
                ));
                assert!(unpack::<After>(&blob[..index]).is_err());
            }
        }
    }

    #[test]
    fn the_most_compressible_data_reads_back() {
        let zeroes = vec![0; 4 << 20];
        assert_eq!(
            Unpacked::new(&pack_bytes(1, &zeroes)).unwrap().bytes(),
            zeroes
        );
    }
}
