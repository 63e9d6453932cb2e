//! Traffic filters. They decide one thing: whether an event is paid.

mod addresses;
mod document;
mod feed;
mod feed_line;
mod frequency;
mod json_feed;
mod lists;
mod long_lists;
mod macro_pattern;
mod names;
mod networks;
mod origin;
mod params;
mod pattern;
mod publishers;
mod schedule;
mod signals;
mod template;
#[cfg(test)]
mod tests;
mod url_rules;

use std::cell::LazyCell;

pub use self::addresses::{Addresses, MAX_NETWORKS};
pub use self::document::{FilterDocument, MAX_DOCUMENT_BYTES};
pub use self::feed::{FeedReader, MAX_FEED_BYTES};
pub use self::frequency::{Frequency, Per};
use self::lists::ListMatch;
pub use self::networks::Networks;
use self::params::Params;
use self::template::Context;
use super::geo::Geo;
use crate::model::event::Event;
use crate::model::signals::Signals;
use crate::model::tags::{Author, Filter, Tags};
use crate::model::time::UnixMs;
use crate::model::visitor::Visitor;

/// The filter documents that apply to one request, and the facts about the request that they are checked against.
pub struct Screen<'a> {
    pub channel: Option<&'a FilterDocument>,
    pub operator: Option<&'a FilterDocument>,
    pub networks: &'a Networks,
    pub geo: &'a Geo,
    pub visitor: &'a Visitor<'a>,
    pub signals: &'a Signals<'a>,
    pub now: UnixMs,
}

/// The result of running the filters on a request.
#[derive(Default)]
pub struct FilterResult {
    /// Whether a document in `enforce` mode has tagged any event.
    pub refuses: bool,
    /// The first event of each type, for each document that has `uniqueVisitors` on.
    pub first_visits: Vec<FirstVisit>,
}

/// An event that may be paid only if its client has not been paid for that type of event before.
pub struct FirstVisit {
    /// The index of the event in the request.
    pub event: usize,
    /// The tags to add to the event if the client turns out to have been paid before.
    pub tags: Tags,
    pub enforced: bool,
}

/// The result of running one document's filters on one event.
#[derive(Clone, Copy)]
struct Judgement {
    tags: Tags,
    /// Whether a white list in `special` mode exempts the event from the document's other filters.
    is_special: bool,
}

impl Judgement {
    /// Adds the result of a black and a white list, whose filter has this tag.
    fn add(&mut self, found: ListMatch, tag: Tags) {
        match found {
            ListMatch::Passes => {}
            ListMatch::Refused => self.tags |= tag,
            ListMatch::Special => self.is_special = true,
        }
    }
}

impl Screen<'_> {
    /// Runs the filters, and gives each event its tags and its sub ID. The operator's document and the channel's are
    /// judged separately, so neither can cancel the other's tags. If both set a sub ID, the channel's is kept.
    pub fn apply(
        &self,
        events: &mut [Event<'_>],
        is_exempt: impl Fn(&Event<'_>) -> bool,
    ) -> FilterResult {
        let mut result = FilterResult::default();
        for (author, document) in [
            (Author::Operator, self.operator),
            (Author::Channel, self.channel),
        ] {
            let Some(document) = document else { continue };
            let of_visitor = LazyCell::new(|| self.judge_visitor(author, document));
            let mut seen_types = Vec::new();
            for (index, event) in events.iter_mut().enumerate() {
                if is_exempt(event) {
                    continue;
                }
                let mut judgement = *of_visitor;
                self.judge_referrer(author, document, event, &mut judgement);
                let by_publisher = check_publisher(document, event);
                judgement.add(by_publisher, Tags::of(author, Filter::Publishers));
                // A publisher chooses its referrer and its user agent, so no exemption may lift its own block.
                judgement.is_special &= by_publisher != ListMatch::Refused;
                if judgement.is_special {
                    event.is_special[author as usize] = true;
                    continue;
                }
                if document.unique_visitors {
                    let repeat = Tags::of(author, Filter::UniqueVisitors);
                    if seen_types.contains(&event.kind.name()) {
                        judgement.tags |= repeat;
                    } else {
                        seen_types.push(event.kind.name());
                        result.first_visits.push(FirstVisit {
                            event: index,
                            tags: repeat,
                            enforced: document.enforces,
                        });
                    }
                }
                event.tags |= judgement.tags;
                result.refuses |= document.enforces && !judgement.tags.is_empty();
            }
        }
        result
    }

    /// Runs the filters that look only at the visitor, whose result is the same for all of the request's events.
    fn judge_visitor(&self, author: Author, document: &FilterDocument) -> Judgement {
        let Self { visitor, geo, .. } = self;
        let ip = visitor.address.ip;
        let agent = &visitor.user_agent;
        let by_address = document
            .ip
            .check(|addresses| self.networks.is_listed(addresses, ip, geo));
        let by_agent = document
            .user_agent
            .check(|patterns| patterns.is_match(&visitor.user_agent_header));
        let language = || visitor.language();
        let schedule = document.schedule.as_ref();
        let mut tags = Tags::default();
        for (filter, fires) in [
            (Filter::Ip, by_address == ListMatch::Refused),
            (Filter::UserAgent, by_agent == ListMatch::Refused),
            (Filter::Bots, document.bots && visitor.is_bot()),
            (
                Filter::Countries,
                !document.countries.allows(|| [Some(&visitor.country), None]),
            ),
            (
                Filter::Os,
                !document.os.allows(|| [agent.os(), Some(agent.os_family())]),
            ),
            (
                Filter::Browsers,
                !document.browsers.allows(|| [agent.browser(), None]),
            ),
            (
                Filter::Engines,
                !document.engines.allows(|| [agent.engine(), None]),
            ),
            (
                Filter::Languages,
                !document
                    .languages
                    .allows(|| [Some(language()), language().split('-').next()]),
            ),
            (
                Filter::Schedule,
                schedule.is_some_and(|hours| !hours.includes(self.now)),
            ),
        ] {
            if fires {
                tags |= Tags::of(author, filter);
            }
        }
        for filter in document.signals.fired(visitor, self.signals, self.now) {
            tags |= Tags::of(author, filter);
        }
        Judgement {
            tags,
            is_special: by_address == ListMatch::Special || by_agent == ListMatch::Special,
        }
    }

    /// Runs the filters that look at an event's referrer, and gives the event its sub ID.
    fn judge_referrer(
        &self,
        author: Author,
        document: &FilterDocument,
        event: &mut Event<'_>,
        judgement: &mut Judgement,
    ) {
        let referrer = event.page(&self.visitor.referrer);
        let found = document
            .referrer
            .check(|patterns| patterns.is_match(referrer));
        judgement.add(found, Tags::of(author, Filter::Referrer));
        if document.url_rules.is_empty() && document.sub_id.is_none() {
            return;
        }
        let mut context = Context {
            referrer,
            params: Params::of(referrer),
            visitor: self.visitor,
            geo: self.geo,
        };
        // Every rule runs even after one has failed, so that a refused event has the same sub ID as a paid one would.
        for rule in &document.url_rules {
            if !rule.run(&mut context) {
                judgement.tags |= Tags::of(author, Filter::UrlRules);
            }
        }
        if let Some(template) = &document.sub_id {
            event.sub_id = template.sub_id(&context);
        }
    }
}

/// Looks an event's publisher up in a document's lists. An event with no valid publisher passes, since it pays nobody.
fn check_publisher(document: &FilterDocument, event: &Event<'_>) -> ListMatch {
    if document.publishers.is_off() {
        return ListMatch::Passes;
    }
    match event.publisher.as_deref().map(str::parse) {
        Some(Ok(publisher)) => document.publishers.check(|list| list.contains(publisher)),
        _ => ListMatch::Passes,
    }
}
