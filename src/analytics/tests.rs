use std::collections::{BTreeMap, HashMap};

use jiff::tz::TimeZone;
use proptest::prelude::*;

use super::series::{Metric, SeriesQuery};
use super::*;
use crate::model::tally::Sum;
use crate::model::time::{HOUR, IsoTime, MINUTE, UnixMs};
use crate::store::folder::DataFolder;
use crate::store::sqlite::Sqlite;
use crate::store::{Access, Store};
use crate::testing::{START, assert_layout, numbered, seeded};

#[test]
fn buckets_follow_the_wall_clock_across_daylight_saving() {
    for (zone, span, time, start) in [
        // Sofia repeats 03:00 to 04:00 on 2026-10-25.
        (
            "Europe/Sofia",
            Span::Hour,
            "2026-10-25T00:30Z",
            "2026-10-25T00:00",
        ),
        (
            "Europe/Sofia",
            Span::Hour,
            "2026-10-25T01:30Z",
            "2026-10-25T01:00",
        ),
        (
            "Europe/Sofia",
            Span::Hours(6),
            "2026-10-25T03:59Z",
            "2026-10-24T21:00",
        ),
        (
            "Europe/Sofia",
            Span::Hours(6),
            "2026-10-25T04:00Z",
            "2026-10-25T04:00",
        ),
        (
            "Europe/Sofia",
            Span::Day,
            "2026-10-25T21:59Z",
            "2026-10-24T21:00",
        ),
        (
            "Europe/Sofia",
            Span::Month,
            "2026-10-31T21:59Z",
            "2026-09-30T21:00",
        ),
        (
            "Europe/Sofia",
            Span::Month,
            "2026-10-31T22:00Z",
            "2026-10-31T22:00",
        ),
        // Santiago has no midnight on 2026-09-06.
        (
            "America/Santiago",
            Span::Day,
            "2026-09-06T12:00Z",
            "2026-09-06T04:00",
        ),
        (
            "Asia/Kathmandu",
            Span::Hour,
            "2026-01-01T00:14Z",
            "2025-12-31T23:15",
        ),
        (
            "Asia/Kathmandu",
            Span::Day,
            "2026-01-01T18:15Z",
            "2026-01-01T18:15",
        ),
    ] {
        let found = span.start_of(
            UnixMs::from_iso(time, &TimeZone::UTC).unwrap(),
            &TimeZone::get(zone).unwrap(),
        );
        assert_eq!(
            IsoTime(found).to_string(),
            format!("{start}:00.000Z"),
            "{zone} {span:?} {time}"
        );
    }
}

const CHANNELS: [&str; 3] = ["a", "b", "c"];
const COUNTRIES: [&str; 2] = ["BG", "US"];

/// One event, given as its minute, the indexes of its channel, publisher and country, and its payout.
type Sample = (u32, usize, usize, usize, u64);

fn check_against_plain_sums(folds: &[Vec<Sample>], settled_minutes: u32, limit: usize) {
    let folder = tempfile::tempdir().unwrap();
    let store = Sqlite::open(DataFolder::lock(folder.path()).unwrap()).unwrap();
    let tx = &mut store.begin(Access::Write).unwrap();
    for fold in folds {
        let mut cells = Cells::default();
        for &(minute, channel, publisher, country, paid) in fold {
            let time = START + minute * MINUTE;
            let channel = CHANNELS[channel];
            let country = COUNTRIES[country];
            let cell = Cell {
                time,
                channel,
                country,
                event_type: "CLICK",
                publisher: numbered(publisher),
                ..Cell::default()
            };
            *cells.entry(cell).or_default() += &Sum {
                count: 1,
                paid: paid.into(),
            };
        }
        save_fresh(tx, &cells).unwrap();
        while !settle_step(tx, START + settled_minutes * MINUTE).unwrap() {}
    }
    let set = |names: &[&str]| names.iter().map(|name| name.parse().unwrap()).collect();
    let scopes = [
        (Scope::Public, (|_| true) as fn(&Sample) -> bool),
        (Scope::Channels(set(&["a", "c"])), |sample| sample.1 != 1),
        (Scope::Publisher(numbered(1), None), |sample| sample.2 == 1),
        (Scope::Publisher(numbered(0), Some(set(&["b"]))), |sample| {
            (sample.1, sample.2) == (1, 0)
        }),
    ];
    for (scope, in_scope) in scopes {
        for segment_by in [None, Some(Dimension::Country)] {
            let query = SeriesQuery {
                event_type: "CLICK".into(),
                metric: Metric::Paid,
                range: START + 30 * MINUTE..START + 4 * HOUR,
                span: Span::Hour,
                zone: TimeZone::get("Asia/Kathmandu").unwrap(),
                segment_by,
                filters: Vec::new(),
                limit,
            };
            let mut expected: BTreeMap<_, u64> = BTreeMap::new();
            for sample in folds
                .iter()
                .flatten()
                .filter(|sample| in_scope(sample) && (30..240).contains(&sample.0))
            {
                // In Kathmandu, local hours begin at a quarter past the UTC hour.
                let bucket = START + ((sample.0 - 15) / 60 * 60 + 15) * MINUTE;
                *expected
                    .entry((bucket, segment_by.map(|_| COUNTRIES[sample.3].to_owned())))
                    .or_default() += sample.4;
            }
            let expected = expected
                .into_iter()
                .filter(|(_, paid)| *paid > 0)
                .take(limit);
            let points = query
                .run(tx, &scope, &HashMap::new())
                .unwrap()
                .points
                .into_iter();
            assert_eq!(
                points
                    .map(|point| (point.time, point.segment, point.value))
                    .collect::<Vec<_>>(),
                expected
                    .map(|((time, segment), paid)| (time, segment, paid.into()))
                    .collect::<Vec<_>>()
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn queries_equal_plain_sums_however_much_is_settled(
        folds in prop::collection::vec(prop::collection::vec((0..300u32, 0..3usize, 0..3usize, 0..2usize, 0..4u64), 1..30), 1..4),
        settled_minutes in 0..360u32,
        limit in 1..9usize,
    ) {
        check_against_plain_sums(&folds, settled_minutes, limit);
    }
}

#[test]
fn a_cell_keeps_its_layout() {
    let cell = Cell {
        time: UnixMs(1),
        channel: "a",
        event_type: "b",
        publisher: numbered(1),
        ad_unit: "c",
        unit_type: "d",
        ad_slot: "e",
        hostname: "f".into(),
        country: "g",
        os: "h",
        sub_id: "i",
        outcome: "j",
    };
    let sum = Sum {
        count: 2,
        paid: 3.into(),
    };
    let names = "0163 0164 0165 0166 0167 0168 0169 016a";
    assert_layout(
        &(cell, sum),
        1,
        &format!("02 0161 0162 14{:040x} {names} 02 080300000000000000", 1),
    );
}
