//! Stored blobs: postcard, compressed with LZ4, behind a CRC-32, since SQLite has no checksum of its own.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::error::{StoreError, Stored};

/// The most that LZ4 can shrink data by.
const MAX_RATIO: usize = 255;

/// Appends a value to a run of values.
pub fn encode(value: &impl Serialize, out: &mut Vec<u8>) -> Stored<()> {
    let encoded = postcard::to_io(value, out);
    encoded
        .map(drop)
        .map_err(|error| StoreError::Unavailable(format!("cannot encode a record: {error}")))
}

/// Reads a run of values, which may borrow from it.
pub fn decode_each<'a, T: Deserialize<'a>>(
    mut run: &'a [u8],
    mut visit: impl FnMut(T) -> Stored<()>,
) -> Stored<()> {
    while !run.is_empty() {
        let (value, rest) = postcard::take_from_bytes(run).map_err(unreadable)?;
        visit(value)?;
        run = rest;
    }
    Ok(())
}

pub fn decode<T: DeserializeOwned>(plain: &[u8]) -> Stored<T> {
    postcard::from_bytes(plain).map_err(unreadable)
}

pub fn compress(plain: &[u8]) -> Vec<u8> {
    let mut blob = lz4_flex::compress_prepend_size(plain);
    blob.extend(crc32fast::hash(&blob).to_le_bytes());
    blob
}

pub fn decompress(blob: &[u8]) -> Stored<Vec<u8>> {
    let checked = blob
        .split_last_chunk()
        .filter(|(data, sum)| crc32fast::hash(data).to_le_bytes() == **sum);
    let (data, _) = checked.ok_or_else(|| unreadable("its checksum is wrong"))?;
    match lz4_flex::block::uncompressed_size(data).map_err(unreadable)? {
        (size, data) if size / MAX_RATIO <= data.len() => {
            lz4_flex::decompress(data, size).map_err(unreadable)
        }
        _ => Err(unreadable("its length is wrong")),
    }
}

pub fn pack(value: &impl Serialize) -> Stored<Vec<u8>> {
    let mut plain = Vec::new();
    encode(value, &mut plain)?;
    Ok(compress(&plain))
}

pub fn unpack<T: DeserializeOwned>(blob: &[u8]) -> Stored<T> {
    decode(&decompress(blob)?)
}

fn unreadable(cause: impl std::fmt::Display) -> StoreError {
    StoreError::Damaged(format!("a stored record cannot be read: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_changed_byte_is_noticed() {
        let blob = pack(&"an impression, an impression").unwrap();
        assert_eq!(
            unpack::<String>(&blob).unwrap(),
            "an impression, an impression"
        );
        for index in 0..blob.len() {
            let mut changed = blob.clone();
            changed[index] ^= 1;
            assert!(matches!(
                unpack::<String>(&changed),
                Err(StoreError::Damaged(_))
            ));
            assert!(unpack::<String>(&blob[..index]).is_err());
        }
    }

    #[test]
    fn the_most_compressible_data_reads_back() {
        let zeroes = vec![0; 4 << 20];
        assert_eq!(decompress(&compress(&zeroes)).unwrap(), zeroes);
    }
}
