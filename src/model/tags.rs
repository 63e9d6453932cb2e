//! Which traffic filters fired for an event.

use std::ops::BitOrAssign;

macro_rules! filters {
    ($($variant:ident => $key:literal),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Filter { $($variant),* }

        /// Each filter's tag in a channel's document and in the operator's: its key, behind a prefix.
        const NAMES: &[[&str; 2]] = &[$([concat!("filter:", $key), concat!("operator:", $key)]),*];
    };
}

filters!(
    Ip => "ip", UserAgent => "userAgent", Referrer => "referrer", Bots => "bots", UniqueVisitors => "uniqueVisitors",
    Countries => "countries", Os => "os", Browsers => "browsers", Engines => "engines", Languages => "languages",
    UrlRules => "urlRules", Schedule => "schedule"
);

/// Whose filter document it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Author {
    Channel = 0,
    Operator = 1,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tags(u32);

impl Tags {
    pub fn of(author: Author, filter: Filter) -> Self {
        Self(1 << (2 * filter as u32 + author as u32))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let all = NAMES
            .as_flattened()
            .iter()
            .zip(0..u32::BITS - self.0.leading_zeros());
        all.filter(move |(_, bit)| self.0 >> bit & 1 == 1)
            .map(|(name, _)| *name)
    }
}

impl BitOrAssign for Tags {
    fn bitor_assign(&mut self, more: Self) {
        self.0 |= more.0;
    }
}
