//! Tickets, which tie a click to its impression though the visitor's address has changed.

use std::hash::Hasher;

use serde::{Serialize, Serializer, ser};
use siphasher::sip128::{Hasher128, SipHasher24};

use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};

/// Signs and reads tickets. A ticket carries its impression's window, so issuing one stores nothing.
pub struct Tickets(SipHasher24);

/// An impression's key and expiry, and their keyed hash.
#[derive(Clone, Copy)]
pub struct Ticket([[u8; 16]; 2]);

impl Tickets {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher24::new_with_key(secret))
    }

    pub fn issue(&self, channel: &ChannelId, publisher: Identity, impression: Window) -> Ticket {
        let header = (u128::from(impression.key.0) << 64 | u128::from(impression.expires.0 as u64))
            .to_be_bytes();
        Ticket([header, self.mac(channel, publisher, &header)])
    }

    /// The impression of a ticket that was issued for this channel and publisher.
    pub fn read(&self, text: &str, channel: &ChannelId, publisher: Identity) -> Option<Window> {
        let mut parts = [[0; 16]; 2];
        hex::decode_to_slice(text, parts.as_flattened_mut()).ok()?;
        let [header, mac] = parts;
        // Compared as numbers, so that the time taken says nothing of how near a guess was.
        if u128::from_be_bytes(mac) != u128::from_be_bytes(self.mac(channel, publisher, &header)) {
            return None;
        }
        let header = u128::from_be_bytes(header);
        Some(Window {
            key: WindowKey((header >> 64) as u64),
            expires: UnixMs(header as i64),
        })
    }

    fn mac(&self, channel: &ChannelId, publisher: Identity, header: &[u8; 16]) -> [u8; 16] {
        let mut hasher = self.0;
        hasher.write(header);
        hasher.write(publisher.as_bytes());
        hasher.write(channel.as_str().as_bytes());
        hasher.finish128().as_bytes()
    }
}

impl Serialize for Ticket {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut digits = [0; 64];
        hex::encode_to_slice(self.0.as_flattened(), &mut digits).map_err(ser::Error::custom)?;
        out.serialize_str(str::from_utf8(&digits).map_err(ser::Error::custom)?)
    }
}
