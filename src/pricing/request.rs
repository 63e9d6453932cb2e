//! Pricing all the events of one request.

use super::evaluate::{PricingRules, Step};
use super::inputs::Inputs;
use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::event::{Accepted, Event, EventKind, SkipReason, Skipped};
use crate::model::identity::Identity;
use crate::model::payout::Payout;
use crate::model::spec::Bounds;
use crate::model::spend::Spend;
use crate::model::tally::{Ordered, Sum};
use crate::model::time::UnixMs;
use crate::model::visitor::{Visitor, host_of};

/// The longest ad unit type that analytics record. A longer one is left out, because every row repeats it.
const MAX_UNIT_TYPE_BYTES: usize = 64;

/// Prices the events of one request.
pub struct Pricer<'a, 's> {
    pub channel: &'a Channel,
    pub rules: &'s PricingRules,
    pub visitor: &'a Visitor<'a>,
    pub now: UnixMs,
    /// The channel's spend before this request. It is needed only if the rules read it.
    pub spend: Option<&'s Spend>,
}

/// The payouts of a request, and the response that reports them.
#[derive(Default)]
pub struct Priced<'a> {
    pub payouts: Vec<Payout<'a>>,
    pub answer: Accepted,
}

/// The error when a request's only event pays nothing. It holds the reason that the event was skipped, or `None` for a
/// control event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no event payout")]
pub struct NoPayout(pub Option<SkipReason>);

/// The shared state of a request's identical events. They are priced only once, unless the price depends on the spend.
struct Alike<'a> {
    unit_type: &'a str,
    publisher: Result<Identity, SkipReason>,
    /// The price of each of these events, or `None` until it has been computed.
    price: Option<Result<Amount, SkipReason>>,
    /// The index of these events' entry in the list of payouts.
    place: Option<usize>,
}

impl<'a> Pricer<'a, '_> {
    /// Prices a request's events, and skips those that cannot be paid. Fails if the request has a single event, which
    /// names a publisher and gets no payout.
    pub fn price_all(&self, events: &'a [Event<'a>]) -> Result<Priced<'a>, NoPayout> {
        let mut priced = Priced::default();
        // Growing the lists step by step would leave behind as much memory as they take.
        let distinct = events
            .iter()
            .filter(|event| event.same_as.is_none())
            .count();
        priced.payouts.reserve_exact(distinct);
        let mut spent_here = Spend::default();
        let mut seen = Ordered::default();
        // `places` holds each event's index in `seen`. A request with a single event uses neither.
        let mut places = Vec::new();
        if events.len() > 1 {
            seen.reserve(distinct);
            places.resize(events.len(), 0);
        }
        for (index, event) in events.iter().enumerate() {
            let EventKind::Priced(bounds) = event.kind else {
                continue;
            };

            let mut lone;
            let alike = if events.len() == 1 {
                lone = self.alike(event);
                &mut lone
            } else {
                places[index] = match event.same_as {
                    Some(first) => places[first as usize],
                    None => {
                        let entry = seen.entry(likeness(event));
                        let place = entry.index();
                        entry.or_insert_with(|| self.alike(event));
                        place
                    }
                };
                &mut seen[places[index]]
            };
            if let Err(reason) =
                self.pay(event, bounds, alike, &mut priced.payouts, &mut spent_here)
            {
                priced.answer.skipped.push(Skipped { index, reason });
            }
        }
        if matches!(events, [lone] if lone.publisher.is_some()) && priced.payouts.is_empty() {
            return Err(NoPayout(
                priced.answer.skipped.first().map(|skipped| skipped.reason),
            ));
        }
        priced.answer.accepted = events.len() - priced.answer.skipped.len();
        Ok(priced)
    }

    /// Returns the price of an event after each rule.
    pub fn steps(&self, event: &'a Event<'a>) -> Vec<Step> {
        let EventKind::Priced(bounds) = event.kind else {
            return Vec::new();
        };
        let alike = self.alike(event);
        let publisher = alike.publisher.unwrap_or_default();
        let inputs = self.inputs(event, bounds, publisher, alike.unit_type, &Spend::default());
        self.rules.steps(&inputs)
    }

    fn pay(
        &self,
        event: &'a Event<'a>,
        bounds: &'a Bounds,
        alike: &mut Alike<'a>,
        payouts: &mut Vec<Payout<'a>>,
        spent_here: &mut Spend,
    ) -> Result<(), SkipReason> {
        let publisher = alike.publisher?;
        if let Some(reason) = event.barred {
            return Err(reason);
        }
        if self.spend.is_some() {
            alike.price = None;
        }
        let price = alike.price.get_or_insert_with(|| {
            let inputs = self.inputs(event, bounds, publisher, alike.unit_type, spent_here);
            self.rules.price(&inputs).ok_or(SkipReason::Targeting)
        });
        let price = price.as_ref().map_err(|reason| *reason)?;
        match alike.place {
            Some(place) => {
                payouts[place].sum.count += 1;
                payouts[place].sum.paid += price;
            }
            None => {
                alike.place = Some(payouts.len());
                payouts.push(self.payout(event, bounds, publisher, alike.unit_type, price));
            }
        }
        if self.spend.is_some() {
            spent_here.add_earning(publisher, price);
        }
        Ok(())
    }

    fn inputs(
        &self,
        event: &'a Event<'a>,
        bounds: &'a Bounds,
        publisher: Identity,
        unit_type: &'a str,
        spent_here: &Spend,
    ) -> Inputs<'a> {
        let spend = self.spend.map(|before| {
            let mut total = before.total.clone();
            let mut earned = before.earned_by(publisher);
            total += &spent_here.total;
            earned += &spent_here.earned_by(publisher);
            (total, earned)
        });
        Inputs {
            channel: self.channel,
            bounds,
            visitor: self.visitor,
            now: self.now,
            publisher: event.publisher.as_deref().unwrap_or_default(),
            ad_unit: &event.ad_unit,
            unit_type,
            ad_slot: &event.ad_slot,
            spend,
            placement: None,
        }
    }

    fn alike(&self, event: &Event<'_>) -> Alike<'a> {
        let named = event.publisher.as_deref().ok_or(SkipReason::NoPublisher);
        let unit_type = self.channel.spec.unit_types.get(&*event.ad_unit);
        Alike {
            unit_type: unit_type.map_or("", String::as_str),
            publisher: named
                .and_then(|text| text.parse().map_err(|_| SkipReason::InvalidPublisher)),
            price: None,
            place: None,
        }
    }

    fn payout(
        &self,
        event: &'a Event<'a>,
        bounds: &'a Bounds,
        publisher: Identity,
        mut unit_type: &'a str,
        price: &Amount,
    ) -> Payout<'a> {
        if unit_type.len() > MAX_UNIT_TYPE_BYTES {
            unit_type = "";
        }
        Payout {
            event_type: &bounds.event_type,
            publisher,
            ad_unit: &event.ad_unit,
            unit_type,
            ad_slot: &event.ad_slot,
            hostname: host_of(event.page(&self.visitor.referrer)),
            sub_id: &event.sub_id,
            sum: Sum {
                count: 1,
                paid: price.clone(),
            },
        }
    }
}

/// Returns the fields that must be equal for events to be priced together. Empty text becomes `None`, because comparing
/// an empty string goes through a dangling pointer, which stalls `memcmp` on some processors.
fn likeness<'a>(event: &'a Event<'_>) -> (&'a str, Option<&'a str>, [Option<&'a str>; 3]) {
    let placement = [&*event.ad_unit, &event.ad_slot, &event.referrer]
        .map(|text| Some(text).filter(|text| !text.is_empty()));
    (event.kind.name(), event.publisher.as_deref(), placement)
}

impl Priced<'_> {
    /// Returns the total of the payouts. With `by_publisher`, the result also has each publisher's total.
    pub fn spend(&self, by_publisher: bool) -> Spend {
        Spend::of(&self.payouts, by_publisher)
    }
}
