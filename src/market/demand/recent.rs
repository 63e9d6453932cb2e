//! Replies that can be given again, since nothing that they depend on has changed.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use crate::model::identity::Identity;
use crate::model::party::Party;
use crate::model::time::UnixMs;

const MAX_KEPT_REPLIES: usize = 10_000;
const MAX_KEPT_BYTES: usize = 64 << 20;
/// A reply counts among its first asker's bytes in flight for as long as it is kept. This is a
/// quarter of a stranger's usual share, so that the cache alone never gets it refused.
const MAX_KEPT_BYTES_EACH: usize = 8 << 20;

/// What a request asks for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Question {
    pub slot: String,
    /// Empty for any.
    pub assets: Vec<Identity>,
    pub asker: Asker,
}

/// Who asks, which decides the form of the reply.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Asker {
    AdView,
    /// The market's own tag, on a page of this host.
    Tag(Option<String>),
}

/// All that a reply depends on in a request.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RequestKey {
    pub question: Question,
    pub country: String,
    pub os: Option<String>,
    pub browser: Option<String>,
}

/// All else that a reply depends on. Rules see time in whole seconds.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Moment {
    pub second: i64,
    pub board_version: u64,
    pub catalog_revision: i64,
}

/// The replies of the latest moment.
#[derive(Default)]
pub struct RecentReplies(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    moment: Moment,
    bytes: usize,
    bytes_by_party: HashMap<Party, usize>,
    replies: HashMap<RequestKey, Arc<OnceCell<Bytes>>>,
}

impl RecentReplies {
    /// The cell for a request's reply. Once the cache or the party's part of it is full, a new
    /// request gets one of its own.
    pub fn cell_for(&self, key: RequestKey, moment: Moment, party: Party) -> Arc<OnceCell<Bytes>> {
        let kept = &mut *self.0.lock();
        if kept.moment != moment {
            *kept = Kept {
                moment,
                ..Kept::default()
            };
        }
        let has_room = kept.replies.len() < MAX_KEPT_REPLIES && kept.bytes < MAX_KEPT_BYTES;
        let own_bytes = kept.bytes_by_party.get(&party).copied().unwrap_or_default();
        if has_room && own_bytes < MAX_KEPT_BYTES_EACH {
            return Arc::clone(kept.replies.entry(key).or_default());
        }
        kept.replies.get(&key).cloned().unwrap_or_default()
    }

    /// Counts a reply that is about to fill its cell, if that is kept.
    pub fn count_bytes(&self, key: &RequestKey, party: Party, bytes: usize) {
        let kept = &mut *self.0.lock();
        if kept.replies.contains_key(key) {
            kept.bytes += bytes;
            *kept.bytes_by_party.entry(party).or_default() += bytes;
        }
    }

    /// Frees the replies of a second that is over.
    pub fn sweep(&self, now: UnixMs) {
        let kept = &mut *self.0.lock();
        if kept.moment.second != now.seconds() {
            *kept = Kept::default();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::numbered;

    #[test]
    fn a_party_keeps_only_its_part_and_still_finds_what_others_keep() {
        let recent = RecentReplies::default();
        let [greedy, other] = [1, 2].map(|number| Party::Member(numbered(number)));
        let key = |slot: &str| RequestKey {
            question: Question {
                slot: slot.to_owned(),
                assets: Vec::new(),
                asker: Asker::AdView,
            },
            country: String::new(),
            os: None,
            browser: None,
        };
        let cell = |slot, party| recent.cell_for(key(slot), Moment::default(), party);
        let is_kept = |slot, party| Arc::ptr_eq(&cell(slot, party), &cell(slot, party));
        assert!(is_kept("a", greedy));
        recent.count_bytes(&key("a"), greedy, MAX_KEPT_BYTES_EACH);
        assert!(!is_kept("b", greedy));
        assert!(is_kept("b", other) && is_kept("b", greedy));
    }
}
