//! The parts of a plan whose changes may wait for approval.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Something that a closed network's operator approves. A change waits while the two versions differ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Versions<T> {
    /// The version that is shown. Null for something new that awaits approval.
    pub running: Option<T>,
    pub latest: T,
}

/// Whether a caller's changes run at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Editor {
    Trusted,
    NeedsApproval,
}

impl<T: Clone + PartialEq> Versions<T> {
    pub fn new(first: T, editor: Editor) -> Self {
        Self {
            running: (editor == Editor::Trusted).then(|| first.clone()),
            latest: first,
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.running.as_ref() != Some(&self.latest)
    }

    pub fn approve(&mut self) {
        self.running = Some(self.latest.clone());
    }

    /// Makes a change. A trusted one is made to each version, so that it approves nothing else that waits.
    pub fn change(&mut self, editor: Editor, change: impl Fn(&mut T)) {
        change(&mut self.latest);
        if editor == Editor::Trusted
            && let Some(running) = &mut self.running
        {
            change(running);
        }
    }
}
