//! Where a filter document comes from.

/// Whether a filter document is newly submitted or is loaded from the store. A stored document is exempt from limits
/// that were introduced after it was accepted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Given,
    Stored,
}
