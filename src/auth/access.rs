//! What a caller may do.

use std::collections::HashSet;
use std::sync::Arc;

use ed25519_dalek::VerifyingKey;
use parking_lot::RwLock;

use super::key::uid_of;
use crate::config::Config;
use crate::model::identity::Identity;

/// Why a caller may not do what it asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Denied {
    #[error("this route needs a token")]
    TokenRequired,
    /// This means the same as `Forbidden`, but is answered with 401 where the AdEx sentry does so.
    #[error("{0}")]
    Unauthorized(&'static str),
    #[error("{0}")]
    Forbidden(&'static str),
}

/// A service's admins: the identities listed in its settings, and the holder of the service's own key.
#[derive(Clone)]
pub struct Admins {
    ids: Arc<[Identity]>,
    /// Whether an admin may do all that a channel's creator may, as in a closed network.
    act_for_creators: bool,
}

impl Admins {
    pub fn new(config: &Config, own_key: &VerifyingKey) -> Self {
        Self {
            ids: [&config.admins[..], &[uid_of(own_key)]].concat().into(),
            act_for_creators: config.network.is_some(),
        }
    }

    pub fn contains(&self, uid: Identity) -> bool {
        self.ids.contains(&uid)
    }

    /// Whether the caller has the rights of this creator.
    pub fn acts_as(&self, uid: Identity, creator: Identity) -> bool {
        uid == creator || self.act_for_creators && self.contains(uid)
    }
}

/// The identities that each get their own share of the service's limits: the creators and validators of channels, and
/// the holders of static tokens. Clones share the same set.
#[derive(Clone, Default)]
pub struct Members(Arc<RwLock<HashSet<Identity>>>);

impl Members {
    pub fn extend(&self, uids: impl IntoIterator<Item = Identity>) {
        self.0.write().extend(uids);
    }

    pub fn contains(&self, uid: Identity) -> bool {
        self.0.read().contains(&uid)
    }
}
