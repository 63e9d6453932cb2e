//! Finding the stored `NewState` message that an approval refers to.
//!
//! A sentry stores what validators send, so a leader can send an approved root again with other
//! balances. Of several copies, the one that verifies is the approved state.

use quick_cache::sync::Cache;

use crate::ethereum::state::Proposal;
use crate::model::channel::Channel;
use crate::model::message::MessageKind;
use crate::model::spec::Role;
use crate::store::{ChannelNo, MessagePlace, Stored, Tx};

/// The most copies of one state that are examined. This exceeds the largest allowed `limits.messages_kept`.
const MAX_COPIES: usize = 20_000;
const CACHED_VERDICTS: usize = 100_000;

/// Finds approved states, and remembers which copies verify.
pub struct ApprovedStates(Cache<(ChannelNo, MessagePlace), bool>);

impl Default for ApprovedStates {
    fn default() -> Self {
        Self(Cache::new(CACHED_VERDICTS))
    }
}

impl ApprovedStates {
    /// Returns the position of the `NewState` message that the follower approved most recently.
    pub fn last(
        &self,
        tx: &mut Tx<'_>,
        no: ChannelNo,
        channel: &Channel,
    ) -> Stored<Option<MessagePlace>> {
        match tx.latest_root(no, Role::Follower, MessageKind::ApproveState)? {
            Some(root) => self.with_root(tx, no, channel, &root),
            None => Ok(None),
        }
    }

    /// Returns the position of the newest `NewState` with this root that verifies. If none verifies,
    /// returns the position of the newest one with this root.
    pub fn with_root(
        &self,
        tx: &mut Tx<'_>,
        no: ChannelNo,
        channel: &Channel,
        root: &str,
    ) -> Stored<Option<MessagePlace>> {
        let copies = tx.new_state_places(no, root, MAX_COPIES)?;
        if copies.len() > 1 {
            for &place in &copies {
                let verify = || match tx.message(place)? {
                    Some(copy) => Ok(Proposal::verified(channel, copy.json.get(), None).is_ok()),
                    None => Stored::Ok(false),
                };
                if self.0.get_or_insert_with(&(no, place), verify)? {
                    return Ok(Some(place));
                }
            }
        }
        Ok(copies.first().copied())
    }
}
