//! A seeded year of a closed network: traffic, holds, suspensions, withholdings, closes, kills, prunes and statements.
//! Each statement must equal what `books` expects, to the last decimal.

mod books;

use fastrand::Rng;

use self::books::{Books, Lot, Publisher, of_micros, rows_of, total};
use super::*;
use crate::accounts::{AccountEdit, Directory};
use crate::ledger::prune::Pruner;
use crate::model::account::AccountKind;
use crate::model::identity::Identity;
use crate::model::shape::Field;
use crate::model::time::{DAY, HOUR, UnixMs};
use crate::sentry::statements::AskedPeriod;
use crate::testing::{START, numbered, visitor};

const PUBLISHERS: usize = 8;
const ADVERTISERS: usize = 3;
const CAMPAIGN_DAYS: u32 = 45;
const RATES: [(&str, u128); 4] = [
    ("30%", 300_000),
    ("0%", 0),
    ("33.3333%", 333_333),
    ("100%", 1_000_000),
];

struct Campaign {
    advertiser: usize,
    price: u128,
    left: u128,
    last_day: u32,
    is_approved: bool,
}

struct Year {
    rig: Rig,
    random: Rng,
    day: u32,
    books: Books,
    campaigns: Vec<Campaign>,
    suspended_advertisers: [bool; ADVERTISERS],
    earned: u128,
    statements: Vec<Value>,
    /// How often each rare thing has happened, to show that the year has had them all.
    seen: BTreeMap<&'static str, usize>,
}

fn publisher_id(number: usize) -> Identity {
    numbered(100 + number)
}

fn advertiser_id(number: usize) -> Identity {
    numbered(200 + number)
}

impl Year {
    async fn begin(seed: u64) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let settings = format!(
            "[network]\nurl = 'http://127.0.0.1:1'\ncurrency = 'USD'\ncommission = '30%'\nminimum_payout = 5\n\
             statements_dir = {:?}",
            folder.path().join("statements")
        );
        let mut year = Self {
            rig: Rig::in_folder(folder, &settings),
            random: Rng::with_seed(seed),
            day: 0,
            books: Books::default(),
            campaigns: Vec::new(),
            suspended_advertisers: [false; ADVERTISERS],
            earned: 0,
            statements: Vec::new(),
            seen: BTreeMap::new(),
        };
        for number in 0..PUBLISHERS {
            year.add_account(AccountKind::Publisher, number, publisher_id(number))
                .await;
            year.books.publishers.push(Publisher {
                rate: RATES[0].1,
                ..Publisher::default()
            });
        }
        for number in 0..ADVERTISERS {
            year.add_account(AccountKind::Advertiser, number, advertiser_id(number))
                .await;
            year.books.advertisers_carried.insert(number, 0);
        }
        year.new_campaign().await;
        year
    }

    fn directory(&self) -> (Arc<Directory>, Identity) {
        let directory = self.rig.sentry.frontend.directory.clone().unwrap();
        let operator = directory.operator;
        (directory, operator)
    }

    async fn add_account(&self, kind: AccountKind, number: usize, id: Identity) {
        let (directory, operator) = self.directory();
        let fields = json!({"name": format!("{} {number}", kind.name())});
        let edit = AccountEdit::parse(&Field::root(&fields), kind, &[]).unwrap();
        directory
            .add_account(operator, kind, Some(id), edit)
            .await
            .unwrap();
    }

    async fn edit(&self, id: Identity, fields: Value) {
        let (directory, operator) = self.directory();
        let edit = AccountEdit::parse(
            &Field::root(&fields),
            directory.account(id).unwrap().kind,
            &[],
        )
        .unwrap();
        directory.edit_account(operator, id, edit).await.unwrap();
    }

    fn note(&mut self, what: &'static str) {
        *self.seen.entry(what).or_default() += 1;
    }

    /// Returns one of the newest campaigns.
    fn some_campaign(&mut self) -> usize {
        self.random
            .usize(self.campaigns.len().saturating_sub(4)..self.campaigns.len())
    }

    async fn live_a_day(&mut self) {
        let noon = START + self.day * DAY + 12 * HOUR;
        self.rig.clock.step(noon.0 - self.rig.clock.clock().now().0);
        for _ in 0..12 {
            // The clock also stands still and goes back, as it seems to among the nodes of a cluster.
            self.rig.clock.step(self.random.i64(-1..3) * 1_000);
            let (publisher, campaign) = (self.random.usize(..PUBLISHERS), self.some_campaign());
            match self.random.usize(..200) {
                0..6 => self.new_campaign().await,
                6..22 => self.approve_or_hold(campaign).await,
                22..36 => self.edit_publisher(publisher).await,
                36..39 => self.suspend_or_resume_advertiser().await,
                39..43 => self.withhold(publisher, campaign).await,
                43..49 => self.undo(publisher).await,
                49..51 => self.close(campaign).await,
                51..54 => self.statement().await,
                _ => self.traffic(campaign, publisher).await,
            }
        }
        self.rig.sentry.ledger.seal_all().await.unwrap();
        self.day += 1;
    }

    async fn new_campaign(&mut self) {
        let campaign = Campaign {
            advertiser: self.random.usize(..ADVERTISERS),
            price: self.random.u128(1..200_000),
            left: self.random.u128(5_000_000..90_000_000),
            last_day: self.day + CAMPAIGN_DAYS - 1,
            is_approved: false,
        };
        let (creator, end) = (
            advertiser_id(campaign.advertiser),
            START + (campaign.last_day + 1) * DAY,
        );
        let validator = json!({"id": LEADER, "url": "http://127.0.0.1:1", "fee": "0"});
        let price = campaign.price.to_string();
        let spec = json!({"validators": [validator, validator], "withdrawPeriodStart": end,
            "pricingBounds": {"IMPRESSION": {"min": price, "max": price}}});
        let document = json!({"id": self.campaigns.len().to_string(), "creator": creator,
            "depositAsset": self.directory().0.settings.asset.address, "depositAmount": campaign.left.to_string(),
            "validUntil": (end + 300 * DAY).seconds(), "spec": spec});
        let registered = self
            .rig
            .sentry
            .channels
            .register(document.to_string().into(), Some(creator))
            .await;
        assert_eq!(
            registered.is_err(),
            self.suspended_advertisers[campaign.advertiser]
        );
        if registered.is_ok() {
            self.campaigns.push(campaign);
        }
    }

    async fn approve_or_hold(&mut self, campaign: usize) {
        let (directory, operator) = self.directory();
        let channel = self.rig.sentry.channels.get(&campaign.to_string()).unwrap();
        let approves = self.random.usize(..5) > 0;
        if approves {
            directory.approve(operator, channel.no, None).await.unwrap();
        } else {
            directory
                .hold(operator, channel.terms.id.clone())
                .await
                .unwrap();
        }
        self.campaigns[campaign].is_approved = approves;
    }

    async fn edit_publisher(&mut self, number: usize) {
        let (text, rate) = RATES[self.random.usize(..RATES.len())];
        let publisher = &mut self.books.publishers[number];
        publisher.rate = rate;
        publisher.has_address = self.random.usize(..4) > 0;
        publisher.is_suspended = self.random.usize(..4) == 0;
        let address = publisher.has_address.then_some("pay@news.example");
        let fields =
            json!({"commission": text, "payTo": address, "suspended": publisher.is_suspended});
        self.edit(publisher_id(number), fields).await;
    }

    async fn suspend_or_resume_advertiser(&mut self) {
        let (number, is_suspended) = (
            self.random.usize(..ADVERTISERS),
            self.random.usize(..4) == 0,
        );
        self.suspended_advertisers[number] = is_suspended;
        self.edit(advertiser_id(number), json!({"suspended": is_suspended}))
            .await;
    }

    async fn withhold(&mut self, publisher: usize, campaign: usize) {
        let (directory, operator) = self.directory();
        let campaign = self.random.bool().then_some(campaign);
        let channel = campaign.map(|number| number.to_string().parse().unwrap());
        directory
            .withhold(
                operator,
                publisher_id(publisher),
                channel,
                "bots".parse().unwrap(),
            )
            .await
            .unwrap();
        self.books.withhold(publisher, campaign);
    }

    async fn undo(&mut self, publisher: usize) {
        let (directory, operator) = self.directory();
        if directory
            .undo_withholdings(operator, publisher_id(publisher), None)
            .await
            .is_ok()
        {
            self.note("an undo");
        }
        self.books.undo(publisher);
    }

    async fn close(&mut self, number: usize) {
        let creator = visitor(Some(advertiser_id(self.campaigns[number].advertiser)), 1);
        self.rig
            .submit(&number.to_string(), json!([{"type": "CLOSE"}]), creator)
            .await
            .unwrap();
        self.campaigns[number].left = 0;
    }

    async fn traffic(&mut self, number: usize, publisher: usize) {
        let count = self.random.usize(1..40);
        let campaign = &mut self.campaigns[number];
        let advertiser = campaign.advertiser;
        let events =
            vec![json!({"type": "IMPRESSION", "publisher": publisher_id(publisher)}); count];
        let sender = visitor(Some(advertiser_id(advertiser)), 1);
        let answer = self
            .rig
            .submit(&number.to_string(), events.into(), sender)
            .await;
        let is_running = campaign.is_approved && campaign.left > 0 && self.day <= campaign.last_day;
        let is_paid = is_running
            && !self.suspended_advertisers[advertiser]
            && !self.books.publishers[publisher].is_suspended;
        assert_eq!(
            answer.map_or(0, |answer| answer.accepted),
            if is_paid { count } else { 0 }
        );
        if !is_paid {
            return;
        }
        let micros = campaign.left.min(campaign.price * count as u128);
        campaign.left -= micros;
        if campaign.left == 0 {
            self.note("a budget that runs out");
        }
        self.earned += micros;
        self.books.uncovered.push(Lot {
            day: self.day,
            publisher,
            advertiser,
            campaign: number,
            micros,
            withheld_after: Vec::new(),
        });
    }

    /// Makes a statement up to now, or up to the start of a recent day if that is after the last statement's end.
    async fn statement(&mut self) {
        let day = self.day.saturating_sub(self.random.u32(..5));
        let last_end = self
            .statements
            .last()
            .map(|last| serde_json::from_value(last["until"].clone()).unwrap());
        let midnight = START + day * DAY;
        let is_past = self.random.bool() && last_end < Some(crate::model::time::IsoTime(midnight));
        self.statement_until(is_past.then_some((day, midnight)))
            .await;
    }

    async fn statement_until(&mut self, end: Option<(u32, UnixMs)>) {
        let asked = AskedPeriod {
            from: None,
            until: end.map(|(_, time)| time),
        };
        let Ok(made) = self
            .rig
            .sentry
            .statements
            .as_ref()
            .unwrap()
            .make(asked)
            .await
        else {
            assert!(self.rig.faults.writes_left.lock().is_some());
            return self.note("a kill during a statement");
        };
        let statement = json!(made.statement);
        assert_eq!(
            rows_of(&statement),
            self.books.cover(end.map_or(u32::MAX, |(day, _)| day))
        );
        for (advertisers, publishers) in [("spend", "gross"), ("credited", "withheld")] {
            assert_eq!(
                total(&statement, "advertisers", advertisers),
                total(&statement, "publishers", publishers)
            );
        }
        if total(&statement, "deferred", "gross") > 0 {
            self.note("deferred earnings");
        }
        if total(&statement, "publishers", "withheld") > 0 {
            self.note("withheld earnings");
        }
        self.statements.push(statement);
    }

    /// Kills the sentry with events in its journal, at some point of making a statement.
    async fn kill(mut self) -> Self {
        let campaign = self.some_campaign();
        self.day -= 1;
        self.traffic(campaign, 0).await;
        *self.rig.faults.writes_left.lock() = Some(self.random.u32(..5));
        self.statement().await;
        self.rig = self.rig.restart().await;
        self.rig.sentry.ledger.seal_all().await.unwrap();
        self.day += 1;
        self
    }

    /// Prunes all but the newest campaigns, as far as the statements allow.
    fn prune(&mut self) {
        let oldest_in_use = &self.campaigns[self.campaigns.len() - 4];
        let pruner = Pruner {
            store: &*self.rig.sentry.ledger.store(),
            messages_before: UnixMs::MIN,
            channels_before: START + (oldest_in_use.last_day + 300) * DAY,
            dry_run: false,
        };
        let pruned = pruner.run().unwrap();
        assert!(!pruned.channels.is_empty());
    }
}

#[tokio::test]
async fn every_unit_of_a_simulated_year_is_in_one_statement_and_no_other() {
    let seeds = std::env::var("SIMULATION_SEEDS").map_or(2, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let mut year = Year::begin(seed).await;
        while year.day < 365 {
            year.live_a_day().await;
            if year.random.usize(..12) == 0 {
                year = year.kill().await;
            }
            if year.day == 250 {
                year.prune();
            }
        }
        for number in 0..PUBLISHERS {
            year.edit(publisher_id(number), json!({"suspended": false}))
                .await;
            year.books.publishers[number].is_suspended = false;
        }
        year.statement_until(None).await;

        let over_all = |key| {
            year.statements
                .iter()
                .map(|one| total(one, "publishers", key))
                .sum::<u128>()
        };
        let carried = total(year.statements.last().unwrap(), "publishers", "carried");
        assert_eq!(over_all("gross"), of_micros(year.earned), "seed {seed}");
        assert_eq!(
            over_all("gross"),
            over_all("withheld") + over_all("commission") + over_all("payable") + carried
        );
        assert_eq!(
            year.seen.len(),
            5,
            "seed {seed} has had only {:?}",
            year.seen
        );
        let statements = year.rig.sentry.statements.as_ref().unwrap();
        for (number, made) in (1..).zip(&year.statements) {
            assert_eq!(json!(statements.get(Some(number)).await.unwrap()), *made);
        }
    }
}
