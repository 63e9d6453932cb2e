//! The rankings of `/analytics/advanced`.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::cell::Dimension::{self, AdSlot, AdUnit, Country, Hostname};
use super::cell::{Cell, POOLED};
use super::read::{ChannelSet, Scope, each_cell};
use super::series::Metric::{self, Count, Paid};
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::tally::Sum;
use crate::model::time::UnixMs;
use crate::store::{Grain, Stored, Tx};

const EPOCH: Duration = Duration::from_millis(2_628_000_000);
/// The most distinct names in one report. Further names are added up under [`POOLED`].
const MAX_NAMES: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Since {
    Ever,
    Epoch,
}

type Report = (&'static str, Dimension, Metric, Since);

const OF_PUBLISHER: &[Report] = &[
    ("reportPublisherToAdUnit", AdUnit, Count, Since::Ever),
    ("reportPublisherToAdUnitPay", AdUnit, Paid, Since::Ever),
    ("reportPublisherToAdSlot", AdSlot, Count, Since::Ever),
    ("reportPublisherToAdSlotPay", AdSlot, Paid, Since::Ever),
    ("reportPublisherToAdSlotEpoch", AdSlot, Count, Since::Epoch),
    ("reportPublisherToCountry", Country, Count, Since::Epoch),
    ("reportPublisherToCountryPay", Country, Paid, Since::Epoch),
    ("reportPublisherToHostname", Hostname, Count, Since::Ever),
];

const OF_CHANNEL: &[Report] = &[
    ("reportChannelToAdUnit", AdUnit, Count, Since::Ever),
    ("reportChannelToHostname", Hostname, Count, Since::Ever),
    ("reportChannelToHostnamePay", Hostname, Paid, Since::Ever),
    ("reportChannelToCountry", Country, Count, Since::Ever),
    ("reportChannelToCountryPay", Country, Paid, Since::Ever),
];

/// A caller's rankings: as a publisher, and for each channel that it created.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Reports {
    publisher_stats: Map<String, Value>,
    by_channel_stats: BTreeMap<ChannelId, Map<String, Value>>,
}

/// Returns a caller's rankings for one event type. `created` holds the channels that the caller created.
pub fn of_caller(
    tx: &mut Tx<'_>,
    caller: Identity,
    created: ChannelSet,
    event_type: &str,
    now: UnixMs,
) -> Stored<Reports> {
    let all_time = UnixMs::MIN..UnixMs::MAX;
    let epoch = now.floor(EPOCH);
    let mut own = Rankings::new(OF_PUBLISHER);
    let mut by_channel: BTreeMap<_, _> = created
        .iter()
        .map(|id| (id.clone(), Rankings::new(OF_CHANNEL)))
        .collect();
    let scope = Scope::Publisher(caller, None);
    each_cell(tx, Grain::Details, &scope, all_time.clone(), |cell, sum| {
        if cell.event_type == event_type {
            own.add(cell, sum, epoch);
        }
    })?;
    let scope = Scope::Channels(created);
    each_cell(tx, Grain::Details, &scope, all_time, |cell, sum| {
        if cell.event_type == event_type
            && let Some(rankings) = by_channel.get_mut(cell.channel)
        {
            rankings.add(cell, sum, epoch);
        }
    })?;
    let by_channel_stats = by_channel
        .into_iter()
        .map(|(id, rankings)| (id, rankings.into_json()))
        .collect();
    Ok(Reports {
        publisher_stats: own.into_json(),
        by_channel_stats,
    })
}

struct Rankings(Vec<(Report, HashMap<String, Amount>)>);

impl Rankings {
    fn new(reports: &[Report]) -> Self {
        let rankings = reports.iter().map(|report| (*report, HashMap::new()));
        Self(rankings.collect())
    }

    fn add(&mut self, cell: &Cell<'_>, sum: &Sum, epoch: UnixMs) {
        for ((_, dimension, metric, since), values) in &mut self.0 {
            let name = dimension.of(cell);
            if name.is_empty() || (*since == Since::Epoch && cell.time.floor(EPOCH) != epoch) {
                continue;
            }
            let amount = metric.of(sum);
            if let Some(value) = values.get_mut(&*name) {
                *value += &amount;
                continue;
            }
            let name = if values.len() >= MAX_NAMES {
                POOLED
            } else {
                &name
            };
            *values.entry(name.to_owned()).or_default() += &amount;
        }
    }

    /// Converts the rankings to JSON, each with its largest value first.
    fn into_json(self) -> Map<String, Value> {
        let mut json = Map::new();
        for ((title, _, metric, _), values) in self.0 {
            let mut ranked: Vec<_> = values.into_iter().collect();
            ranked.sort_by(|left, right| right.1.cmp(&left.1).then_with(|| left.0.cmp(&right.0)));
            let entry = |(name, value)| (name, as_number(metric, &value));
            json.insert(title.to_owned(), ranked.into_iter().map(entry).collect());
        }
        json
    }
}

/// Converts a value for the routes that must answer with JSON numbers. A count stays an integer, and an amount is
/// divided by 10^18 and rounded only once.
pub fn as_number(metric: Metric, value: &Amount) -> Value {
    match metric {
        Count => value.to_string().parse::<u64>().unwrap_or(u64::MAX).into(),
        Paid => format!("{value}e-18")
            .parse::<f64>()
            .unwrap_or_default()
            .into(),
    }
}
