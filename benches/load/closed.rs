//! Measures a closed network's statements.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use crate::speed::HOUR_MS;
use crate::support::*;
use crate::{median, row, scale, threads, typical_spec};

const SENDERS: usize = 8;

/// Returns a network with this many publishers, whose ids and sites are those that `adview.lua` names.
pub fn with_publishers(count: usize) -> Network {
    let sentry = Sentry::initialised(&["--currency", "USD", "--commission", "30%"]);
    sentry.add_settings(&format!("{}\nlimits.requests_per_second = 0", threads()));
    let settings = std::fs::read_to_string(sentry.path("tollgate.toml")).unwrap();
    sentry.write(
        "tollgate.toml",
        settings.replace("[proxy]", "[proxy]\ncountry_header = 'cf-ipcountry'"),
    );
    let network = Network::on(sentry);
    each_in_parallel(count, |site| {
        add_publisher(&network, &network.operator, site)
    });
    network
}

fn publisher_id(site: usize) -> String {
    format!("0x{:040}", site + 1)
}

fn add_publisher(sentry: &Sentry, token: &str, site: usize) {
    let account = json!({"kind": "publisher", "name": format!("News {site}"), "id": publisher_id(site),
                         "sites": [format!("news{site}.example")], "payTo": format!("pay@news{site}.example")});
    sentry.post("/accounts", &account).by(token).ok();
}

/// Registers approved campaigns of Acme that have the typical spec, and returns their ids.
pub fn add_campaigns(network: &Network, count: usize) -> Vec<String> {
    let draft: Value =
        serde_json::from_str(&network.campaign_with("--advertiser Acme --dry-run")).unwrap();
    let mut spec = with(
        typical_spec(HOUR_MS),
        json!({"validators": draft["spec"]["validators"]}),
    );
    spec["eventSubmission"]["allow"][0]["uids"] = json!([network.acme_id]);
    let fields = json!({"creator": network.acme_id, "depositAsset": draft["depositAsset"]});
    let channels = Vec::from_iter((0..count).map(|_| with(channel(spec.clone()), fields.clone())));
    each_in_parallel(count, |index| {
        _ = network
            .post("/channel", &channels[index])
            .by(&network.operator)
            .ok()
    });
    channels
        .iter()
        .map(|channel| channel["id"].as_str().unwrap().to_owned())
        .collect()
}

fn each_in_parallel(count: usize, work: impl Fn(usize) + Sync) {
    in_parallel(SENDERS, |first| {
        (first..count).step_by(SENDERS).for_each(&work)
    });
}

pub fn statement() {
    wide_statement();
    long_statement();
}

/// Times a statement over 5,000 channels, each of which has paid 100 of 10,000 publishers in each of four links.
fn wide_statement() {
    const PUBLISHERS: usize = 10_000;
    let network = with_publishers(PUBLISHERS);
    let ids = add_campaigns(&network, 5_000);
    let post = |path| network.post(path, &json!({})).by(&network.operator).ok();
    for _ in 0..4 {
        each_in_parallel(ids.len(), |index| {
            let event = |turn| json!({"type": "IMPRESSION", "publisher": publisher_id((index * 100 + turn) % PUBLISHERS)});
            network
                .submit(&ids[index], Vec::from_iter((0..100).map(event)))
                .by(&network.acme)
                .ok();
        });
        post("/statements/preview");
    }
    until("the worker to sign the last channel", || {
        let path = format!("/channel/{}/standing", ids.last().unwrap());
        let standing = network.get(&path).by(&network.acme).ok();
        standing["signed"] == standing["earned"]
    });

    let before = event_times_during(&network, &ids[0], || {
        std::thread::sleep(Duration::from_secs(5))
    });
    let mut took = Duration::ZERO;
    let during = event_times_during(&network, &ids[0], || {
        let began = Instant::now();
        network.run("statement new");
        took = began.elapsed();
    });
    let made = network.get("/statements/1").by(&network.operator).ok();
    assert_eq!(made["publishers"].as_array().unwrap().len(), PUBLISHERS + 1);
    row(
        "A statement over 5,000 channels and 10,000 publishers",
        format!("{:.1} s", took.as_secs_f64()),
        "2 million rows of logs".to_owned(),
    );
    let longest = |times: &[f64]| times.iter().copied().fold(0.0, f64::max);
    let [usual, meanwhile] = [&before, &during].map(|times| median(times.iter().copied()));
    row(
        "An event's time during that statement",
        format!("{:.2} × that before it", meanwhile / usual),
        format!(
            "medians of {meanwhile:.2} and {usual:.2} ms; at most {:.0} and {:.0} ms",
            longest(&during),
            longest(&before)
        ),
    );
}

/// Sends an event every few milliseconds while `work` runs, and returns how many milliseconds each took.
fn event_times_during(network: &Network, id: &str, work: impl FnOnce()) -> Vec<f64> {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let sender = scope.spawn(|| {
            let mut times = Vec::new();
            while !is_done.load(SeqCst) {
                let began = Instant::now();
                network.earn(id, &network.weekly_id, 1);
                times.push(began.elapsed().as_secs_f64() * 1e3);
                std::thread::sleep(Duration::from_millis(2));
            }
            times
        });
        work();
        is_done.store(true, SeqCst);
        sender.join().unwrap()
    })
}

/// Times a statement over one channel's long log. A busy channel has a link every five seconds.
fn long_statement() {
    let mut sentry = scale::with_log(200_000);
    sentry.stop();
    sentry.add_settings(&format!(
        "network = {{ url = 'http://127.0.0.1:1', currency = 'USD', commission = '30%' }}\n\
         channels.symbols = {{ {ASSET} = 'USD' }}\nchannels.decimals = {{ {ASSET} = 6 }}"
    ));
    sentry.resume();
    (0..10).for_each(|site| add_publisher(&sentry, "admin", site));
    let began = Instant::now();
    let made = sentry
        .post("/statements", &json!({"from": "2020-01-01"}))
        .by("admin")
        .ok();
    assert_eq!(made["statement"]["advertisers"][0]["spend"], "6");
    row(
        "A statement over 200,000 links of ten publishers",
        format!("{:.1} s", began.elapsed().as_secs_f64()),
        "that is 12 days of a channel that is never idle".to_owned(),
    );
}
