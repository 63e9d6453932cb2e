//! Where a filter document comes from.

/// Whether a document is being given, or was stored. Limits that came later spare a stored one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Given,
    Stored,
}
