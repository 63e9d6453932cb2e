//! The party that is charged for the resources that a request uses.

use std::fmt;

use super::identity::Identity;
use super::visitor::ClientKey;

/// A caller, or a group of callers, that has its own share of each resource limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    /// The service's own identity, which its worker also uses, or an admin.
    Operator,
    /// A channel's creator or validator, or the holder of a static token.
    Member(Identity),
    /// Any other caller. It is identified by its IP address, because anyone can create a token for a new identity.
    Stranger(ClientKey),
}

/// The text never includes a client's IP address.
impl fmt::Display for Party {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Operator => out.write_str("the operator"),
            Self::Member(uid) => uid.fmt(out),
            Self::Stranger(_) => out.write_str("a client"),
        }
    }
}
