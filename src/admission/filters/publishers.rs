//! Lists of publishers.

use super::lists::{each_text, entry_taker, lines};
use crate::model::identity::Identity;
use crate::model::shape::{Field, Shaped};

const MAX_PUBLISHERS: usize = 100_000;

/// A set of publishers. It holds identities and not their text, so no change of case gets past it.
pub struct Publishers(Vec<Identity>);

impl Publishers {
    /// Parses an array of ids, or one string of them as it was pasted, in which `#` begins a comment.
    pub fn parse(list: &Field<'_>) -> Shaped<Self> {
        let mut publishers = Vec::new();
        let mut take = entry_taker(list, MAX_PUBLISHERS, |entry| {
            entry.parse().map(|publisher| publishers.push(publisher))
        });
        each_text(list, |place, text| {
            let without_comments = lines(text).filter_map(|line| line.split('#').next());
            let is_separator =
                |character: char| character.is_whitespace() || ",;".contains(character);
            let entries = without_comments.flat_map(|line| line.split(is_separator));
            entries
                .filter(|entry| !entry.is_empty())
                .try_for_each(|entry| take(place, entry))
        })?;
        drop(take);
        publishers.sort_unstable();
        Ok(Self(publishers))
    }

    pub fn contains(&self, publisher: Identity) -> bool {
        self.0.binary_search(&publisher).is_ok()
    }
}
