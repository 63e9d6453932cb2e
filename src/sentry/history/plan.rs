//! Planning which earlier events a request must look up, and what it must record for later requests.

use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

use crate::admission::filters::{FilterDocument, Frequency, Per};
use crate::admission::geo::Geo;
use crate::admission::limiter::{Impression, Increment, Trail, WindowKeys};
use crate::admission::ticket::Tickets;
use crate::model::event::{Event, Skipped};
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::identity::Identity;
use crate::model::tags::{Author, Filter, Tags};
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::sentry::submission::{Submission, publisher_of};
use crate::store::ChannelNo;

/// The most impressions that are remembered from one request, and the most clicks in it that can be matched to one.
const MAX_PER_REQUEST: usize = 64;

/// A filter document that has filters which depend on earlier events, with its author.
pub type Asking = (Author, Arc<FilterDocument>);

/// The impressions to remember, the clicks to match and the counts to increment for one request.
#[derive(Default)]
pub struct HistoryPlan {
    /// The impressions to remember, each with its publisher.
    pub impressions: SmallVec<[(Identity, Impression); 1]>,
    pub clicks: Vec<Click>,
    pub counts: Vec<FrequencyCount>,
}

/// A click that needs an impression.
pub struct Click {
    /// The click's index in the request.
    pub event: usize,
    /// The key under which this visitor's impressions for this publisher are remembered. It is `None` for a click
    /// beyond `MAX_PER_REQUEST`, which therefore matches no impression.
    pub trail: Option<Trail>,
    pub ticket: Option<Window>,
    pub rules: SmallVec<[ClickRule; 2]>,
}

/// One filter document's requirement that a click has a recent enough impression.
pub struct ClickRule {
    pub tag: Tags,
    pub enforced: bool,
    /// An impression satisfies the document only if it expires after this time. Impressions are remembered for the
    /// longer of the two documents' periods, so for the document with the shorter one they become too old before they
    /// expire.
    pub expires_after: UnixMs,
}

/// The events of a request that one `frequency` filter counts.
pub struct FrequencyCount {
    pub increment: Increment,
    pub tag: Tags,
    /// The indexes of the counted events in the request.
    pub events: Vec<usize>,
}

/// Makes the plan for one submission.
pub struct Planner<'a> {
    pub submission: &'a Submission<'a>,
    pub documents: &'a [Asking],
    pub keys: &'a WindowKeys,
    pub tickets: &'a Tickets,
    pub geo: &'a Geo,
    /// The current time, which is later than the submission's own if it waited for a captcha to be verified.
    pub now: UnixMs,
}

impl Planner<'_> {
    /// The plan for the events that are not `skipped`.
    pub fn plan(&self, skipped: &[Skipped]) -> HistoryPlan {
        let Submission {
            channel,
            visitor,
            events,
            ..
        } = self.submission;
        let paid = events.iter().enumerate().filter(|(index, event)| {
            let is_skipped = skipped.binary_search_by_key(index, |one| one.index).is_ok();
            !is_skipped && !channel.skips_filters(visitor.uid, event)
        });
        let mut plan = HistoryPlan::default();
        let periods = self
            .documents
            .iter()
            .filter_map(|(_, document)| document.click_period);
        if let Some(longest) = periods.max() {
            for (index, event) in paid.clone() {
                match event.kind.name() {
                    IMPRESSION => self.add_impression(&mut plan, event, longest),
                    CLICK => self.add_click(&mut plan, index, event, longest),
                    _ => {}
                }
            }
        }
        for (author, document) in self.documents {
            for frequency in &document.frequencies {
                let counted = paid.clone().filter(|(_, event)| {
                    event.kind.name() == frequency.event_type && !event.is_special[*author as usize]
                });
                let events = counted.map(|(index, _)| index).collect();
                plan.counts
                    .extend(self.count(*author, document.enforces, frequency, events));
            }
        }
        plan
    }

    fn add_impression(&self, plan: &mut HistoryPlan, event: &Event<'_>, period: Duration) {
        if plan.impressions.len() == MAX_PER_REQUEST {
            return;
        }
        let publisher = publisher_of(event);
        let mut documents = self.documents.iter();
        let impression = Impression {
            trail: self.trail(publisher),
            expires: self.now + period,
            enforced: documents
                .any(|(_, document)| document.enforces && document.click_period.is_some()),
        };
        plan.impressions.push((publisher, impression));
    }

    fn add_click(
        &self,
        plan: &mut HistoryPlan,
        index: usize,
        event: &Event<'_>,
        longest: Duration,
    ) {
        let mut rules = SmallVec::new();
        for (author, document) in self.documents {
            if let Some(period) = document.click_period
                && !event.is_special[*author as usize]
            {
                rules.push(ClickRule {
                    tag: Tags::of(*author, Filter::ClicksNeedImpression),
                    enforced: document.enforces,
                    expires_after: self.now + (longest - period),
                });
            }
        }
        if rules.is_empty() {
            return;
        }
        let publisher = publisher_of(event);
        let channel = &self.submission.channel.terms.id;
        plan.clicks.push(Click {
            event: index,
            trail: (plan.clicks.len() < MAX_PER_REQUEST).then(|| self.trail(publisher)),
            ticket: self
                .submission
                .ticket
                .and_then(|text| self.tickets.read(text, channel, publisher)),
            rules,
        });
    }

    /// Builds the count for one `frequency` filter. Returns `None` if there are no events to count, or if the filter
    /// counts per network and the visitor's network is unknown.
    fn count(
        &self,
        author: Author,
        enforced: bool,
        frequency: &Frequency,
        events: Vec<usize>,
    ) -> Option<FrequencyCount> {
        if events.is_empty() {
            return None;
        }
        let Submission {
            channel, visitor, ..
        } = *self.submission;
        let counted = match frequency.per {
            Per::Address => visitor.address.key.0,
            Per::Network => u128::from(self.geo.asn(visitor.address.ip)?).to_le_bytes(),
        };
        let (owner, terms) = match author {
            Author::Channel => (channel.no, Some(&channel.terms)),
            Author::Operator => (ChannelNo::OPERATOR, None),
        };
        let increment = Increment {
            owner,
            period: self
                .keys
                .for_frequency(terms, frequency, &counted, self.now),
            events: events.len().try_into().unwrap_or(u32::MAX),
            limit: frequency.count,
            enforced,
        };
        Some(FrequencyCount {
            increment,
            tag: Tags::of(author, Filter::Frequency),
            events,
        })
    }

    fn trail(&self, publisher: Identity) -> Trail {
        let Submission {
            channel, visitor, ..
        } = self.submission;
        self.keys
            .for_trail(&channel.terms.id, publisher, visitor.address.key)
    }
}
