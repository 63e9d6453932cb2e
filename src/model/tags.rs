//! Which traffic filters fired for an event.

use std::collections::BTreeMap;
use std::ops::BitOrAssign;

macro_rules! filters {
    ($($variant:ident => $key:literal,)*) => {
        /// A kind of traffic filter.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Filter { $($variant),* }

        /// The two tag names of each filter: `filter:KEY` for a channel's document, and `operator:KEY` for the
        /// operator's. Outcomes are stored under these names.
        const NAMES: &[[&str; 2]] = &[$([concat!("filter:", $key), concat!("operator:", $key)]),*];
    };
}

filters!(
    Ip => "ip",
    UserAgent => "userAgent",
    Referrer => "referrer",
    Bots => "bots",
    UniqueVisitors => "uniqueVisitors",
    Countries => "countries",
    Os => "os",
    Browsers => "browsers",
    Engines => "engines",
    Languages => "languages",
    UrlRules => "urlRules",
    Schedule => "schedule",
    Prefetch => "prefetch",
    Automation => "automation",
    TinyAds => "tinyAds",
    NoTouch => "noTouch",
    NoWallet => "noWallet",
    Frames => "frames",
    TimeZoneMismatch => "timeZoneMismatch",
    TimeZones => "timeZones",
    NoSignals => "noSignals",
    InApp => "inApp",
    ClicksNeedImpression => "clicksNeedImpression",
    Frequency => "frequency",
    Publishers => "publishers",
);

/// The bit of the one tag that no filter gives, which follows those of the filters.
const NO_SITE_BIT: usize = 2 * NAMES.len();

/// The owner of a filter document: one channel, or the sentry's operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    Channel = 0,
    Operator = 1,
}

/// A bit set of filter tags. Its size follows from the number of filters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tags([u8; (NO_SITE_BIT + 1).div_ceil(8)]);

/// The tags that were added after the events were priced, keyed by the event's index in the request.
pub type LateTags = BTreeMap<usize, Tags>;

impl Tags {
    /// Returns the set that holds only the tag of this author and filter.
    pub fn of(author: Author, filter: Filter) -> Self {
        Self::only(2 * filter as usize + author as usize)
    }

    /// Returns the set that holds only `no_site`, which a closed network gives to a visitor's event that names no page.
    pub fn no_site() -> Self {
        Self::only(NO_SITE_BIT)
    }

    fn only(bit: usize) -> Self {
        let mut tags = Self::default();
        tags.0[bit / 8] = 1 << (bit % 8);
        tags
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// The tags' names, such as `filter:bots`.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let all = NAMES.as_flattened().iter().chain(&["no_site"]).enumerate();
        all.filter(move |(bit, _)| self.has(*bit))
            .map(|(_, name)| *name)
    }

    fn has(self, bit: usize) -> bool {
        self.0[bit / 8] & (1 << (bit % 8)) != 0
    }
}

impl BitOrAssign for Tags {
    fn bitor_assign(&mut self, more: Self) {
        for (own, other) in self.0.iter_mut().zip(more.0) {
            *own |= other;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_in_different_bytes_keep_their_names() {
        let mut tags = Tags::of(Author::Operator, Filter::Schedule);
        tags |= Tags::of(Author::Channel, Filter::Ip);
        tags |= Tags::of(Author::Channel, Filter::UniqueVisitors);
        let names: Vec<_> = tags.names().collect();
        assert_eq!(
            names,
            ["filter:ip", "filter:uniqueVisitors", "operator:schedule"]
        );
    }
}
