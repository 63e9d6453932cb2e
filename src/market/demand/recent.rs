//! Replies that can be given again, since nothing that they depend on has changed.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use crate::model::identity::Identity;
use crate::model::time::UnixMs;

const MAX_KEPT_REPLIES: usize = 10_000;
const MAX_KEPT_BYTES: usize = 64 << 20;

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
#[derive(PartialEq, Eq, Hash)]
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
    replies: HashMap<RequestKey, Arc<OnceCell<Bytes>>>,
}

impl RecentReplies {
    /// The cell for a request's reply. Once the cache is full, a new request gets one of its own.
    pub fn cell_for(&self, key: RequestKey, moment: Moment) -> Arc<OnceCell<Bytes>> {
        let kept = &mut *self.0.lock();
        if kept.moment != moment {
            *kept = Kept {
                moment,
                ..Kept::default()
            };
        }
        if kept.replies.len() < MAX_KEPT_REPLIES && kept.bytes < MAX_KEPT_BYTES {
            return Arc::clone(kept.replies.entry(key).or_default());
        }
        kept.replies.get(&key).cloned().unwrap_or_default()
    }

    /// Counts a reply that is about to fill its cell.
    pub fn count_bytes(&self, bytes: usize) {
        self.0.lock().bytes += bytes;
    }

    /// Frees the replies of a second that is over.
    pub fn sweep(&self, now: UnixMs) {
        let kept = &mut *self.0.lock();
        if kept.moment.second != now.seconds() {
            *kept = Kept::default();
        }
    }
}
