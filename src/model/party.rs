//! Who is charged for what a request takes.

use std::fmt;

use super::identity::Identity;
use super::visitor::ClientKey;

/// Someone who has a share of each limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    /// The service's own identity, which is its worker's, or an admin.
    Operator,
    /// A channel's creator or validator, or the holder of a static token.
    Member(Identity),
    /// Anyone else. It is known by its address, since anyone can make a token.
    Stranger(ClientKey),
}

/// It never shows an address.
impl fmt::Display for Party {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Operator => out.write_str("the operator"),
            Self::Member(uid) => uid.fmt(out),
            Self::Stranger(_) => out.write_str("a client"),
        }
    }
}
