//! IPFS content ids.

use sha2::{Digest, Sha256};

/// Returns the CIDv0 that `ipfs add` gives a file. The file must fit in one chunk: 1 byte to 256 KiB.
pub fn cid_of(file: &[u8]) -> String {
    const SHA2_256_OF_32_BYTES: [u8; 2] = [0x12, 0x20];
    let length = varint(file.len());
    // These bytes are the protobuf of UnixFS {Type: File, Data, filesize}, wrapped as the Data of a
    // dag-pb node.
    let unix_fs = [&[0x08, 0x02, 0x12], &length[..], file, &[0x18], &length[..]].concat();
    let node = [&[0x0a], &varint(unix_fs.len())[..], &unix_fs[..]].concat();
    bs58::encode([&SHA2_256_OF_32_BYTES, &Sha256::digest(node)[..]].concat()).into_string()
}

fn varint(mut number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::vectors;

    #[test]
    fn ids_are_those_of_ipfs_only_hash() {
        for vector in vectors("cids.jsonl") {
            let file = vector["text"]
                .as_str()
                .unwrap()
                .repeat(vector["times"].as_u64().unwrap() as usize);
            assert_eq!(
                cid_of(file.as_bytes()),
                vector["cid"],
                "{} bytes",
                file.len()
            );
        }
    }
}
