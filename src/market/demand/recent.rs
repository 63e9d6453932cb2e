//! A cache of replies, each of which is reused until something that it depends on changes.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use crate::market::delivery::Epoch;
use crate::model::identity::Identity;
use crate::model::party::Party;
use crate::model::time::UnixMs;
use crate::model::word::Word;

const MAX_KEPT_REPLIES: usize = 10_000;
const MAX_KEPT_BYTES: usize = 64 << 20;
/// The most cached bytes for one party. While a reply is cached, it counts towards the bytes in flight of the party
/// that first asked for it. This limit is a quarter of a stranger's default share, so that the cache alone never gets a
/// party refused.
const MAX_KEPT_BYTES_EACH: usize = 8 << 20;

/// What a request for ads asks for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct AdRequest {
    pub slot: String,
    /// The deposit assets that the publisher accepts. An empty list accepts any asset.
    pub assets: Vec<Identity>,
    pub asker: Asker,
    /// The page's keywords.
    pub keywords: BTreeSet<Word>,
    /// The visitor's language, which is empty if it is unknown.
    pub language: String,
}

/// The kind of client that asks for ads, which decides the form of the reply.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Asker {
    AdView,
    /// The market's own tag, with the hostname of its page if it sent one.
    Tag(Option<String>),
}

/// The parts of a request that its reply depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RequestKey {
    pub question: AdRequest,
    pub country: String,
    pub os: Option<String>,
    pub browser: Option<String>,
}

/// The cached replies, all of which belong to the latest [`Epoch`].
#[derive(Default)]
pub struct RecentReplies(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    epoch: Epoch,
    bytes: usize,
    bytes_by_party: HashMap<Party, usize>,
    replies: HashMap<RequestKey, Arc<OnceCell<Bytes>>>,
}

impl RecentReplies {
    /// Returns the cell that holds, or will hold, a request's reply. Once the cache or the party's share of it is full,
    /// a new request gets a cell that is not cached.
    pub fn cell_for(&self, key: RequestKey, epoch: Epoch, party: Party) -> Arc<OnceCell<Bytes>> {
        let kept = &mut *self.0.lock();
        if kept.epoch != epoch {
            *kept = Kept {
                epoch,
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

    /// Counts the size of a new reply against the cache's limits, if its cell is in the cache.
    pub fn count_bytes(&self, key: &RequestKey, party: Party, bytes: usize) {
        let kept = &mut *self.0.lock();
        if kept.replies.contains_key(key) {
            // A request's keywords can be far longer than its reply.
            let keywords = key.question.keywords.iter();
            let bytes = bytes
                + keywords
                    .map(|word| size_of::<Word>() + word.as_str().len())
                    .sum::<usize>();
            kept.bytes += bytes;
            *kept.bytes_by_party.entry(party).or_default() += bytes;
        }
    }

    /// Empties the cache if its replies were built in an earlier second.
    pub fn sweep(&self, now: UnixMs) {
        let kept = &mut *self.0.lock();
        if kept.epoch.second != now.seconds() {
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
            question: AdRequest {
                keywords: BTreeSet::new(),
                language: String::new(),
                slot: slot.to_owned(),
                assets: Vec::new(),
                asker: Asker::AdView,
            },
            country: String::new(),
            os: None,
            browser: None,
        };
        let cell = |slot, party| recent.cell_for(key(slot), Epoch::default(), party);
        let is_kept = |slot, party| Arc::ptr_eq(&cell(slot, party), &cell(slot, party));
        assert!(is_kept("a", greedy));
        recent.count_bytes(&key("a"), greedy, MAX_KEPT_BYTES_EACH);
        assert!(!is_kept("b", greedy));
        assert!(is_kept("b", other) && is_kept("b", greedy));
    }
}
