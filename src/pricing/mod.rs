//! What each event pays.

use std::borrow::Cow;

use crate::model::amount::Amount;
use crate::model::channel::Channel;
use crate::model::event::{Accepted, Event, Kind, SkipReason, Skipped};
use crate::model::payout::Payout;
use crate::model::refusal::Refusal;
use crate::model::spec::Bounds;
use crate::model::tally::{Ordered, Sum};
use crate::model::visitor::{Visitor, host_of};

/// A longer type is left out of analytics, which repeat it in every row.
const MAX_UNIT_TYPE_BYTES: usize = 64;

pub struct Pricer<'a> {
    pub channel: &'a Channel,
    pub visitor: &'a Visitor<'a>,
}

#[derive(Default)]
pub struct Priced<'a> {
    pub payouts: Vec<Payout<'a>>,
    pub answer: Accepted,
}

/// What events that are alike in every field come to: their price, and their place among the payouts.
type Quote = Result<(Amount, usize), SkipReason>;

impl<'a> Pricer<'a> {
    pub fn price_all(&self, events: &'a [Event<'a>]) -> Result<Priced<'a>, Refusal> {
        let mut priced = Priced::default();
        let mut quotes: Ordered<_, Quote> = Ordered::default();
        for (index, event) in events.iter().enumerate() {
            let Kind::Priced(bounds) = event.kind else { continue };
            let likeness =
                (&bounds.event_type, &event.publisher, &event.ad_unit, &event.ad_slot, &event.referrer);
            match quotes.entry(likeness).or_insert_with(|| self.quote(event, bounds, &mut priced.payouts)) {
                Ok((price, place)) => {
                    let sum = &mut priced.payouts[*place].sum;
                    sum.count += 1;
                    sum.paid += price;
                }
                Err(reason) => priced.answer.skipped.push(Skipped { index, reason: *reason }),
            }
        }
        if matches!(events, [lone] if lone.publisher.is_some()) && priced.payouts.is_empty() {
            return Err(Refusal::NoPayout);
        }
        priced.answer.accepted = events.len() - priced.answer.skipped.len();
        Ok(priced)
    }

    fn quote(&self, event: &'a Event<'a>, bounds: &'a Bounds, payouts: &mut Vec<Payout<'a>>) -> Quote {
        let publisher = event.publisher.as_deref().ok_or(SkipReason::NoPublisher)?;
        let publisher = publisher.parse().map_err(|_| SkipReason::InvalidPublisher)?;
        let unit_type = self.channel.spec.unit_types.get(&*event.ad_unit).map_or("", String::as_str);
        let price = bounds.min.clone();
        payouts.push(Payout {
            event_type: &bounds.event_type,
            publisher,
            ad_unit: &event.ad_unit,
            unit_type: if unit_type.len() <= MAX_UNIT_TYPE_BYTES { unit_type } else { "" },
            ad_slot: &event.ad_slot,
            hostname: self.hostname(event),
            sum: Sum::default(),
        });
        Ok((price, payouts.len() - 1))
    }

    fn hostname(&self, event: &'a Event<'a>) -> Cow<'a, str> {
        host_of(if event.referrer.is_empty() { &self.visitor.referrer } else { &event.referrer })
    }
}

impl Priced<'_> {
    pub fn spend(&self) -> Amount {
        let mut total = Amount::ZERO;
        self.payouts.iter().for_each(|payout| total += &payout.sum.paid);
        total
    }
}
