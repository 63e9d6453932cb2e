//! Measures the cost of each stage, for one impression and for a batch of 1,000 over 100 publishers.

#![allow(clippy::unwrap_used)]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use serde_json::json;
use tollgate::internals::stages::each_stage;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn stages(criterion: &mut Criterion) {
    for (name, count) in [("one event", 1), ("1,000 events", 1_000)] {
        let event = |index: u64| json!({"type": "IMPRESSION", "publisher": format!("0x{:040}", index % 100)});
        let body = json!({"events": (0..count).map(event).collect::<Vec<_>>()}).to_string();
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(count));
        each_stage(body.as_bytes(), |stage, run| {
            _ = group.bench_function(stage, |bench| bench.iter(|| run().unwrap()))
        })
        .unwrap();
    }
}

criterion_group!(benches, stages);
criterion_main!(benches);
