//! Drafting a new channel from its creator's wishes.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::controls::{Controls, countries_warning};
use super::hosts::{Host, Hosts};
use super::level::Level;
use super::offer::Offer;
use super::wishes::{Dates, Money, Wishes};
use crate::model::event_type::{CLICK, IMPRESSION};
use crate::model::link::{NO_CLICK_ID, has_click_id};
use crate::model::message::adex_earners;
use crate::model::rule::Limit;
use crate::model::shape::Shaped;
use crate::model::time::UnixMs;

/// A new channel, and the filters to give it once it is registered.
pub struct Draft {
    pub offer: Offer,
    pub filters: Level,
    /// Warnings about what may keep the campaign from running as its creator expects.
    pub warnings: IndexSet<String>,
}

impl Draft {
    /// Drafts a channel that is created at `now`. The nonce distinguishes it from another channel with the same terms.
    pub fn new(wishes: &Wishes, hosts: &Hosts, now: UnixMs, nonce: u64) -> Shaped<Self> {
        let asset = hosts.asset(wishes.asset.as_deref())?;
        let money = wishes.money(&asset, hosts)?;
        let dates = wishes.dates(now)?;
        if !wishes.sites.are_all() {
            hosts.check_delivery("sites")?;
        }
        let document = json!({
            "creator": wishes.creator.checksummed(),
            "depositAsset": asset.address.checksummed(),
            "depositAmount": money.budget,
            "validUntil": dates.valid_until.seconds(),
            "spec": spec(wishes, hosts, &money, &dates, now, nonce),
        });
        Ok(Self {
            filters: wishes.level(hosts)?,
            offer: Offer::new(document.to_string(), hosts.core())?,
            warnings: warnings(wishes, hosts, &money),
        })
    }
}

fn spec(
    wishes: &Wishes,
    hosts: &Hosts,
    money: &Money,
    dates: &Dates,
    now: UnixMs,
    nonce: u64,
) -> Value {
    let validator =
        |host: &Host, fee| json!({"id": host.id, "url": host.url.to_string(), "fee": fee});
    let fixed = |price| json!({"min": price, "max": price});
    let controls = Controls {
        start: dates.start,
        countries: wishes.countries.clone(),
        sites: wishes.sites.clone(),
        ..Controls::default()
    };
    let mut spec = json!({
        "title": wishes.title,
        "nonce": nonce.to_string(),
        "created": now,
        "activeFrom": dates.start.unwrap_or(now),
        "withdrawPeriodStart": dates.end,
        "validators": [validator(&hosts.leader, &money.leader_fee), validator(&hosts.follower, &money.follower_fee)],
        "pricingBounds": {IMPRESSION: fixed(&money.prices.impression), CLICK: fixed(&money.prices.click)},
        // An AdEx sentry requires these two.
        "minPerImpression": money.prices.impression,
        "maxPerImpression": money.prices.impression,
        "eventSubmission": submission_rules(wishes),
        "adUnits": Vec::from_iter(wishes.ads.iter().map(|ad| ad.unit(wishes.creator, now))),
        "targetingRules": controls.rules(),
    });
    if hosts.check_delivery("cpa").is_ok() {
        spec["conversionPrice"] = json!(money.prices.conversion);
    }
    spec
}

fn submission_rules(wishes: &Wishes) -> Value {
    let mut visitors = json!({"uids": null});
    if !wishes.frequency().is_zero() {
        visitors["rateLimit"] = Limit::PerAddress(wishes.frequency()).to_json();
    }
    let mut submission = json!({"allow": [{"uids": [wishes.creator.checksummed()]}, visitors]});
    // An AdEx sentry does not know this key, so it is there only when it is needed.
    if wishes.pixel {
        submission["pixel"] = json!(true);
    }
    submission
}

fn warnings(wishes: &Wishes, hosts: &Hosts, money: &Money) -> IndexSet<String> {
    let mut warnings = IndexSet::from_iter(wishes.ads.iter().filter_map(|ad| ad.size_warning()));
    warnings.extend(wishes.amount_warnings());
    warnings.extend(wishes.sites.warnings());
    warnings.extend(wishes.ads.iter().flat_map(|ad| ad.link.warnings()));
    if !money.prices.conversion.is_zero()
        && wishes.ads.iter().any(|ad| !has_click_id(ad.link.as_str()))
    {
        warnings.insert(NO_CLICK_ID.to_owned());
    }
    if money.prices.dearest().is_zero() {
        warnings.insert(
            "the campaign has no price, so it is a house ad: it pays nothing, and comes last"
                .to_owned(),
        );
    }
    for host in hosts.both() {
        if host.is_adex {
            warnings.insert(format!(
                "{} seems to be an AdEx sentry, which takes no body above 100 kB: this campaign can be signed for about \
                 {} publishers",
                host.url,
                adex_earners(&money.budget)
            ));
        }
        if !wishes.countries.is_empty() {
            warnings.extend(countries_warning(&host.url, &host.limits));
        }
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::time::{DAY, HOUR};
    use crate::testing::{CREATOR, FOLLOWER, LEADER, START, id, numbered};

    /// Returns a host whose asset is USD with two decimals, and whose minimal fee is five cents.
    fn host(id: &str) -> Host {
        let usd = numbered(1).to_string();
        let limits =
            json!({"MINIMAL_FEE": 5, "ASSET_DECIMALS": {&usd: 2}, "ASSET_SYMBOLS": {&usd: "USD"}});
        Host {
            id: id.parse().unwrap(),
            url: "http://127.0.0.1:1".parse().unwrap(),
            limits: serde_json::from_value(limits).unwrap(),
            is_adex: false,
        }
    }

    fn wishes() -> Wishes {
        Wishes {
            title: "Spring".to_owned(),
            creator: id(CREATOR),
            budget: "500".parse().unwrap(),
            prices: crate::campaign::prices::Prices {
                cpm: "20".parse().ok(),
                ..Default::default()
            },
            days: None,
            start: None,
            claim_days: None,
            countries: Vec::new(),
            sites: Default::default(),
            frequency: None,
            filters: None,
            pixel: false,
            fees: Vec::new(),
            asset: None,
            ads: Vec::new(),
        }
    }

    fn draft(change: impl FnOnce(&mut Wishes, &mut [Host; 2])) -> Shaped<Draft> {
        let mut wishes = wishes();
        let mut hosts = [LEADER, FOLLOWER].map(host);
        change(&mut wishes, &mut hosts);
        Draft::new(&wishes, &Hosts::new(&hosts)?, START, 7)
    }

    #[test]
    fn what_is_left_out_has_its_default() {
        let Draft {
            offer,
            filters,
            warnings,
            ..
        } = draft(|_, _| {}).unwrap();
        let spec = &offer.channel.spec;
        assert_eq!((filters, warnings.len()), (Level::Standard, 0));
        let amounts = [
            &offer.channel.deposit,
            &spec.bounds[0].max,
            &spec.bounds[1].max,
            &spec.validators[1].fee,
        ];
        assert_eq!(json!(amounts), json!(["50000", "2", "0", "5"]));
        assert_eq!(
            [spec.withdraw_period_start, offer.channel.valid_until],
            [START + 30 * DAY, START + 60 * DAY]
        );
        assert_eq!(
            spec.submission_rules.as_ref().unwrap()[1].limit,
            Some(Limit::PerAddress(HOUR))
        );

        let long = draft(|wishes, _| wishes.days = Some(350)).unwrap();
        assert_eq!(long.offer.channel.valid_until, START + 365 * DAY - HOUR);
        let beside_adex = draft(|_, hosts| hosts[1].is_adex = true).unwrap();
        assert_eq!(
            (beside_adex.filters, beside_adex.warnings.len()),
            (Level::Off, 1)
        );
    }

    #[test]
    fn one_validator_takes_one_fee() {
        let fees = |given: &[&str]| {
            let mut wishes = wishes();
            wishes.fees = given.iter().map(|fee| fee.parse().unwrap()).collect();
            let draft =
                Draft::new(&wishes, &Hosts::new(&[host(LEADER)]).unwrap(), START, 7).unwrap();
            draft
                .offer
                .channel
                .spec
                .validators
                .map(|validator| validator.fee.to_string())
        };
        assert_eq!(
            [fees(&[]), fees(&["1.50"]), fees(&["1", "2"])],
            [["5", "0"], ["150", "0"], ["100", "200"]]
        );
    }

    #[test]
    fn a_point_that_could_mark_thousands_is_warned_of() {
        let warnings = |budget: &str| {
            draft(|wishes, _| wishes.budget = budget.parse().unwrap())
                .unwrap()
                .warnings
        };
        assert!(
            warnings("10.000")[0]
                .starts_with("the budget is read as 10, since a point marks decimals; write 10000")
        );
        for plain in ["10.00", "0.500", "1000.000", "10000"] {
            assert!(warnings(plain).is_empty(), "{plain}");
        }
    }

    #[test]
    fn a_wish_that_cannot_work_is_refused_by_its_name() {
        type Change = fn(&mut Wishes, &mut [Host; 2]);
        let cases: [(&str, Change); 13] = [
            ("cpm", |wishes, _| wishes.prices.cpm = "2.50".parse().ok()),
            ("cpm", |wishes, _| wishes.prices.cpm = None),
            ("cpa", |wishes, _| wishes.prices.cpa = "1".parse().ok()),
            ("budget", |wishes, _| {
                wishes.prices.cpc = "500.01".parse().ok()
            }),
            ("fees", |wishes, _| {
                wishes.fees = vec!["0.001".parse().unwrap()]
            }),
            ("start", |wishes, _| wishes.start = Some(START - DAY)),
            ("days", |wishes, _| wishes.claim_days = Some(340)),
            ("asset", |wishes, _| wishes.asset = Some("EUR".to_owned())),
            ("asset", |_, hosts| hosts[1].limits.assets.decimals.clear()),
            ("filters", |wishes, _| {
                (wishes.pixel, wishes.filters) = (true, Some(Level::Strict))
            }),
            ("filters", |wishes, hosts| {
                (hosts[0].is_adex, wishes.filters) = (true, Some(Level::Standard))
            }),
            ("validators", |_, hosts| hosts[1] = host(LEADER)),
            ("validators", |_, hosts| {
                hosts[1].limits.ethereum_core_addr = Some(numbered(2))
            }),
        ];
        for (name, change) in cases {
            assert_eq!(
                draft(change).err().map(|error| error.path).as_deref(),
                Some(name)
            );
        }
    }
}
