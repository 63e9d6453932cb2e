//! Tickets, which tie a click to its impression even if the visitor's address has changed in between.

use std::fmt;

use super::stamp::{Stamp, Stamped};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;
use crate::model::window::{Window, WindowKey};

/// Signs and reads tickets. A ticket carries its impression's window, so issuing one stores nothing.
pub struct Tickets(Stamp);

/// An impression's key and expiry, and their keyed hash.
#[derive(Clone, Copy)]
pub struct Ticket(Stamped);

impl Tickets {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(Stamp::new(secret))
    }

    pub fn issue(&self, channel: &ChannelId, publisher: Identity, impression: Window) -> Ticket {
        let header = u128::from(impression.key.0) << 64 | u128::from(impression.expires.0 as u64);
        Ticket(self.0.apply(header, publisher.as_bytes(), channel))
    }

    /// Returns the impression that a ticket names, if the ticket was issued for this channel and publisher.
    pub fn read(&self, text: &str, channel: &ChannelId, publisher: Identity) -> Option<Window> {
        let (header, _) = self.0.verify(text, publisher.as_bytes(), channel)?;
        Some(Window {
            key: WindowKey((header >> 64) as u64),
            expires: UnixMs(header as i64),
        })
    }
}

impl fmt::Display for Ticket {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&hex::encode(self.0.as_flattened()))
    }
}
