//! A simulated sentry in memory. It uses the real code to cut payouts at the deposit, and to order its log.

use serde_json::{Value, json};

use crate::ledger::budget::Budget;
use crate::model::aggregate::{OwnRows, Unsealed};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::caught_up::CaughtUp;
use crate::model::channel::Channel;
use crate::model::event_type::CLOSE;
use crate::model::identity::Identity;
use crate::model::payout::Payout;
use crate::model::tally::{Sum, Tally};
use crate::model::time::{IsoTime, UnixMs};

/// One request of events.
#[derive(Default)]
pub struct Events {
    pub payouts: Vec<Payout<'static>>,
    pub closes: bool,
}

impl Events {
    pub fn add(&mut self, event_type: &str, publisher: Identity, count: u64) {
        let (event_type, price) = if event_type == "CLICK" {
            ("CLICK", 7)
        } else {
            ("IMPRESSION", 3)
        };
        self.payouts.push(Payout {
            event_type,
            publisher,
            ad_unit: "",
            unit_type: "",
            ad_slot: "",
            hostname: "".into(),
            sub_id: "",
            sum: Sum {
                count,
                paid: (price * count).into(),
            },
        });
    }
}

/// The whole state of a simulated sentry, so a clone of it serves as a backup.
#[derive(Clone)]
pub struct Sentry {
    budget: Budget,
    spend: Amount,
    is_closed: bool,
    /// For each validator, whether one of its messages has reported the channel exhausted.
    pub exhausted: [bool; 2],
    open: Tally,
    log: Vec<(UnixMs, Tally)>,
    /// The validator messages, oldest first, each with the index of its sender.
    messages: Vec<(usize, Value)>,
    /// The time of the last change.
    mark: UnixMs,
    /// The balances of the last approved state that this sentry has had.
    pub approved: Balances,
}

impl Sentry {
    pub fn new(channel: &Channel) -> Self {
        Self {
            budget: Budget::whole(&channel.deposit),
            spend: Amount::ZERO,
            is_closed: false,
            exhausted: [false; 2],
            open: Tally::default(),
            log: Vec::new(),
            messages: Vec::new(),
            mark: UnixMs(0),
            approved: Balances::default(),
        }
    }

    /// Records a request's events, unless the channel no longer accepts them. Returns whether the request is
    /// acknowledged.
    pub fn submit(&mut self, channel: &Channel, events: &Events, now: UnixMs) -> bool {
        let takes_priced = self.spend < channel.deposit && now < channel.spec.withdraw_period_start;
        if self.exhausted == [true, true]
            || self.is_closed
            || now > channel.valid_until
            || !takes_priced && !events.payouts.is_empty()
        {
            return false;
        }
        let mut payouts = events.payouts.clone();
        self.budget.pay(&mut payouts);
        for payout in &payouts {
            self.spend += &payout.sum.paid;
            self.open
                .add(payout.event_type, payout.publisher, &payout.sum);
        }
        if events.closes {
            let refund = Sum {
                count: 1,
                paid: channel.deposit.clone(),
            };
            self.open.add(CLOSE, channel.creator.identity, &refund);
            self.is_closed = true;
        }
        self.mark = now;
        true
    }

    pub fn seal(&mut self, now: UnixMs) {
        if !self.open.is_empty() {
            self.log.push((now, std::mem::take(&mut self.open)));
            self.mark = now;
        }
    }

    pub fn catch_up(&mut self, books: &CaughtUp) {
        let later = self
            .log
            .iter()
            .filter(|(created, _)| *created > books.last_ev_aggr.0);
        let mut spent = books.spent.clone();
        for tally in later.map(|(_, tally)| tally).chain([&self.open]) {
            spent += &tally.spend();
        }
        self.spend += &self.budget.take(&spent.saturating_sub(&self.spend));
        self.is_closed |= books.closed;
    }

    pub fn store(&mut self, from: usize, message: Value, now: UnixMs) {
        self.exhausted[from] |= message["exhausted"] == true;
        self.messages.push((from, message));
        self.mark = now;
    }

    pub fn latest<'a>(&'a self, from: usize, types: &'a str) -> impl Iterator<Item = &'a Value> {
        let is_wanted = move |(sender, message): &&(usize, Value)| {
            *sender == from && types.split('+').any(|name| message["type"] == name)
        };
        self.messages
            .iter()
            .rev()
            .filter(is_wanted)
            .map(|(_, message)| message)
    }

    pub fn last_approved(&self) -> Option<Value> {
        let approval = self.latest(1, "ApproveState").next()?;
        let mut states = self.latest(0, "NewState");
        let state = states.find(|state| state["stateRoot"] == approval["stateRoot"])?;
        Some(json!({"newState": {"msg": state}, "approveState": {"msg": approval}}))
    }

    pub fn get(&self, channel: &Channel, path: &str) -> Value {
        let (route, number) = path.split_once('=').unwrap_or((path, "0"));
        let number: i64 = number.parse().unwrap();
        match route.split(['/', '?']).collect::<Vec<_>>()[1..] {
            ["marks", "validUntil"] => {
                let mark =
                    json!({"id": channel.id, "mark": self.mark.0.to_string(), "exhausted": false});
                let is_listed = channel.valid_until > UnixMs::from_seconds(number);
                json!({"channels": Vec::from_iter(is_listed.then_some(mark))})
            }
            [_, _, "last-approved"] => json!({"lastApproved": self.last_approved()}),
            [_, _, "unsealed"] => json!(Unsealed {
                after: IsoTime(self.log.last().map_or(UnixMs(0), |(created, _)| *created)),
                events: self.open.clone(),
            }),
            [_, _, "events-aggregates", _] => {
                let later = self.log.iter().filter(|(created, _)| created.0 > number);
                let short_page = later.take(3).cloned().map(|(created, tally)| {
                    let mut aggregate = json!(OwnRows { created, tally });
                    aggregate["channelId"] = json!(channel.id);
                    aggregate
                });
                json!({"events": Vec::from_iter(short_page)})
            }
            [_, _, "validator-messages", from, types, _] => {
                let from = channel.spec.role_of(from.parse().unwrap()).unwrap() as usize;
                let found = self.latest(from, types).take(number as usize);
                json!({"validatorMessages": Vec::from_iter(found.map(|message| json!({"msg": message})))})
            }
            _ => panic!("{path}"),
        }
    }
}
