use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};
use std::time::Duration;

use rustix::process::Signal;

use crate::crashes::Traffic;
use crate::filters::put;
use crate::messages::{listed, message, summary, tell};
use crate::proofs::{send, solve, work};
use crate::support::*;

fn status_of(request: Request) -> u16 {
    request.send().status
}

/// The tests that are not run again on a cluster, since they are about the files of a data folder.
const ONLY_ON_A_DATA_FOLDER: [&str; 15] = [
    "disk::a_damaged_database_is_refused_and_left_as_it_is",
    "disk::a_newer_format_and_a_missing_ledger_are_refused",
    "disk::failing_writes_refuse_events_and_end_without_a_restart",
    "keeping::a_backup_taken_under_load_restores_all_that_was_acknowledged_before_it",
    "keeping::a_worker_that_read_on_after_the_backup_is_not_paid_twice_by_the_restore",
    "keeping::verify_finds_that_a_restore_has_replaced_a_noted_head",
    "lifecycle::a_lost_key_stops_the_start_until_the_change_is_allowed",
    "lifecycle::a_second_process_on_the_folder_is_refused",
    "lifecycle::events_and_windows_survive_a_kill_and_no_address_is_stored",
    "lifecycle::the_production_example_serves_the_sample_channel",
    "network::formats::every_released_format_of_a_closed_network_opens_whole_from_a_data_folder",
    "network::keeping::a_backup_keeps_unsealed_events_that_are_later_than_a_lost_statement_for_the_next",
    "network::keeping::a_copy_of_the_data_folder_with_unsealed_events_does_not_pay_them_twice",
    "network::keeping::a_network_can_be_opened_again_only_until_it_has_an_account",
    "network::keeping::after_a_restore_a_lost_statement_must_be_put_back_and_nothing_is_paid_twice",
];

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn the_suite_passes_on_this_backend_too() {
    let backends = Backends::start();
    let mut tests = std::process::Command::new(std::env::current_exe().unwrap());
    tests.env(
        SHARED_BACKENDS,
        format!("{},{}", backends.ports.postgres, backends.ports.redis),
    );
    tests.args(["--exact", "--test-threads=3"]);
    for name in ONLY_ON_A_DATA_FOLDER {
        tests.args(["--skip", name]);
    }
    let report = tests.succeeds();
    assert!(report.matches(" ... ok").count() > 60, "{report}");
    let left_out = format!("; {} filtered out", ONLY_ON_A_DATA_FOLDER.len());
    assert!(report.contains(&left_out), "{report}");
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn what_is_good_once_is_good_once_across_nodes() {
    let backends = Backends::start();
    let nodes = backends.nodes(3, "");
    let race = |request: &(dyn Fn(&Sentry) -> Request + Sync)| {
        in_parallel(12, |turn| status_of(request(&nodes[turn % 3])))
    };
    let winners = |statuses: Vec<u16>| statuses.into_iter().filter(|status| *status == 200).count();

    let paired = nodes[0].register(allow(json!([limit("ip", 600_000), limit("uid", 600_000)])));
    assert_eq!(
        winners(race(&|node| node
            .submit(&paired, [impression()])
            .by("other")
            .from("192.0.2.1"))),
        1
    );
    nodes[1]
        .submit(&paired, [impression()])
        .by("other")
        .from("192.0.2.2")
        .expect(429);
    nodes[2]
        .submit(&paired, [impression()])
        .by("admin")
        .from("192.0.2.2")
        .ok();

    let calls = || {
        backends
            .ports
            .redis(&["info", "commandstats"])
            .split_once("cmdstat_pttl:")
            .unwrap()
            .1
            .split(',')
            .next()
            .unwrap()
            .to_owned()
    };
    let before = calls();
    nodes[2]
        .submit(&paired, [impression()])
        .by("admin")
        .from("192.0.2.2")
        .expect(429);
    assert_eq!(calls(), before, "a known refusal does not reach Redis");

    let proved = nodes[1].register(allow(json!([work(2)])));
    let proof = json!({"proof": solve(&nodes[2], &proved, "192.0.2.1", 2)});
    assert_eq!(
        winners(race(&|node| send(
            node,
            &proved,
            "192.0.2.1",
            proof.clone()
        ))),
        1
    );

    let unique = nodes[2].register(open());
    nodes
        .iter()
        .for_each(|node| _ = put(node, &unique, json!({"uniqueVisitors": true})).ok());
    assert_eq!(
        winners(race(&|node| node.submit(&unique, [impression()]))),
        1
    );

    let keyed = nodes[0].register(open());
    for key in 0..10 {
        assert_eq!(
            race(&|node| node
                .submit(&keyed, [impression()])
                .by("creator")
                .header("idempotency-key", &key.to_string())),
            [200; 12]
        );
    }
    nodes[1]
        .submit(&keyed, [click()])
        .by("creator")
        .header("idempotency-key", "0")
        .expect(422);
    assert_eq!(nodes[2].impressions(&keyed), 10);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn changes_reach_the_other_nodes() {
    let backends = Backends::start();
    let [here, there] = &backends.nodes(2, "channels.spend_variables = true")[..] else {
        panic!()
    };
    let pacing = json!([{"onlyShowIf": {"lt": [{"get": "publisherEarnedFromCampaign"}, 6]}}]);
    let exhausted = [with(message("Heartbeat", 'a'), json!({"exhausted": true}))];
    type Change<'a> = &'a dyn Fn(&str) -> Request;
    let changes: [(Change<'_>, &str); 7] = [
        (
            &|id| {
                here.submit(
                    id,
                    [json!({"type": "UPDATE_TARGETING", "targetingRules": [{"onlyShowIf": false}]})],
                )
                .by("creator")
            },
            "targeting",
        ),
        (&|id| here.submit(id, times(2, impression())), "targeting"),
        (
            &|id| {
                here.submit(id, times(9, with(click(), json!({"publisher": OTHER}))))
                    .by("creator")
            },
            "channel_exhausted",
        ),
        (
            &|id| here.submit(id, [close()]).by("creator"),
            "channel_exhausted",
        ),
        (
            &|id| {
                (
                    tell(here, id, "leader", &exhausted).ok(),
                    tell(here, id, "follower", &exhausted),
                )
                    .1
            },
            "channel_exhausted",
        ),
        (
            &|id| put(here, id, json!({"countries": ["US"]})),
            "filtered",
        ),
        (&|_| put(here, "", json!({"countries": ["US"]})), "filtered"),
    ];
    for (change, outcome) in changes {
        let id = here.add(&with(
            channel(with(open(), json!({"targetingRules": pacing}))),
            json!({"depositAmount": "7"}),
        ));
        let explained = || {
            there
                .post(
                    &format!("/channel/{id}/explain"),
                    &json!({"event": impression()}),
                )
                .by("creator")
                .ok()["outcome"]
                .take()
        };
        assert_eq!(explained(), "paid", "a new channel is usable at once");
        change(&id).ok();
        until(outcome, || explained() == outcome);
    }
    here.register(open());
    assert_eq!(
        there.get("/channel/list").ok()["channels"]
            .as_array()
            .unwrap()
            .len(),
        8
    );
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn kills_and_restarts_under_load_lose_and_double_nothing() {
    let mut backends = Backends::start();
    let nodes: Vec<_> = backends
        .nodes(3, "log.seal_interval_ms = 30")
        .into_iter()
        .map(RwLock::new)
        .collect();
    let id = nodes[0].read().unwrap().register(open());
    let limited = nodes[0].read().unwrap().register(json!({}));
    let traffic = Traffic::default();
    let done = AtomicBool::new(false);
    let pulled = Mutex::new(Vec::new());
    let clients = AtomicUsize::new(0);
    let backends = Mutex::new(&mut backends);
    let paid_clients = Mutex::new(Vec::new());
    let upheaval = || {
        let mut backends = backends.lock().unwrap();
        let mut random = fastrand::Rng::with_seed(3);
        for round in 0..12 {
            let before = traffic.count();
            until("more load", || traffic.count() > before + 50);
            match round % 4 {
                1 => {
                    (
                        backends.stop_postgres(if round == 1 {
                            Signal::INT
                        } else {
                            Signal::QUIT
                        }),
                        backends.start_postgres(&[]),
                    )
                        .1
                }
                3 => (backends.stop_redis(), backends.start_redis(&[])).1,
                _ => {
                    let node = &nodes[random.usize(..3)];
                    node.read().unwrap().process().signal(Signal::KILL);
                    node.write().unwrap().crash_and_restart();
                }
            }
        }
    };
    in_parallel(8, |thread| {
        let mut random = fastrand::Rng::with_seed(thread as u64);
        if thread == 0 {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(upheaval));
            done.store(true, SeqCst);
            outcome.unwrap();
        }
        while !done.load(SeqCst) {
            let Ok(node) = nodes[random.usize(..3)].try_read() else {
                continue;
            };
            match thread {
                1 => {
                    let mut pulled = pulled.lock().unwrap();
                    let after = pulled
                        .last()
                        .map_or(0, |last: &Value| millis_of(&last["created"]));
                    let page = node
                        .get(&format!("/channel/{id}/events-aggregates?after={after}"))
                        .by("leader")
                        .try_send();
                    pulled.extend(
                        page.filter(|page| page.status == 200)
                            .into_iter()
                            .flat_map(|page| page.json()["events"].as_array().unwrap().clone()),
                    );
                }
                2 | 3 => {
                    let client = clients.fetch_add(1, SeqCst);
                    let address = std::net::Ipv4Addr::from((20 << 24) + client as u32).to_string();
                    let publisher = format!("0x{client:040x}");
                    let reply = node
                        .submit(
                            &limited,
                            [with(impression(), json!({"publisher": publisher}))],
                        )
                        .from(&address)
                        .try_send();
                    paid_clients.lock().unwrap().extend(
                        reply
                            .filter(|reply| reply.status == 200)
                            .map(|_| (address, publisher)),
                    );
                }
                _ => _ = traffic.send(&node, &id),
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    });
    let node = nodes[1].read().unwrap();
    let mut pulled = pulled.into_inner().unwrap();
    until("recovery", || {
        status_of(node.submit(&limited, [click()])) == 200
    });
    node.pull_into(&id, &mut pulled);
    assert!(pulled == nodes[2].read().unwrap().log(&id));
    traffic.check(&pulled);
    node.command(&["verify", "--channel", &id]).succeeds();
    let log = node.log(&limited);
    let counts: std::collections::HashMap<_, _> = rows(&log, "IMPRESSION", "eventCounts").collect();
    assert_eq!(
        counts.len() as u128,
        total(&log, "IMPRESSION", "eventCounts")
    );
    let paid_clients = paid_clients.into_inner().unwrap();
    assert!(
        paid_clients
            .iter()
            .all(|(_, publisher)| counts.contains_key(publisher))
    );
    paid_clients[..20].iter().for_each(|(address, _)| {
        _ = node
            .submit(&limited, [impression()])
            .from(address)
            .expect(429)
    });
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn outages_give_503_and_end_unaided() {
    let mut backends = Backends::start();
    let [strict, lenient] =
        ["", "cluster.local_fallback = true"].map(|settings| backends.nodes(1, settings).remove(0));
    let id = strict.register(json!({}));
    let from = |node: &Sentry, host: u8| {
        node.submit(&id, [impression()])
            .from(&format!("192.0.2.{host}"))
    };
    from(&lenient, 1).ok();

    backends.stop_redis();
    from(&strict, 2).refused_for(503, "upstream_unavailable");
    strict.submit(&id, [impression()]).by("creator").ok();
    strict.get("/readyz").ok();
    from(&lenient, 3).ok();
    from(&lenient, 3).expect(429);
    backends.start_redis(&[]);
    until("Redis", || status_of(from(&strict, 2)) == 200);
    from(&strict, 1).expect(429);
    from(&strict, 3).expect(429);

    backends.stop_postgres(Signal::INT);
    until("the outage to show", || {
        status_of(strict.get("/readyz")) == 503
    });
    from(&strict, 4).expect(503);
    strict.get("/channel/absent/status").expect(503);
    backends.start_postgres(&[]);
    until("PostgreSQL", || status_of(strict.get("/readyz")) == 200);
    from(&strict, 4).ok();
    assert_eq!(lenient.impressions(&id), 5);
}

/// Starts a relay to PostgreSQL, and returns its port. Once `lose_next` is set, the relay drops PostgreSQL's next
/// answer to the commit of a journal row, and closes that connection.
fn lossy_relay(port: u16, lose_next: Arc<AtomicBool>) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let own_port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let mut to_server = server.try_clone().unwrap();
            let mut from_client = client.try_clone().unwrap();
            let lose_next = lose_next.clone();
            std::thread::spawn(move || {
                (
                    std::io::copy(&mut from_client, &mut to_server),
                    to_server.shutdown(Shutdown::Both),
                )
            });
            std::thread::spawn(move || {
                let mut buffer = [0; 65_536];
                while let Ok(length @ 1..) = server.read(&mut buffer) {
                    // These bytes say that one row was inserted, and that the server is ready and in no transaction.
                    let is_commit = buffer[..length].ends_with(b"INSERT 0 1\0Z\0\0\0\x05I");
                    if is_commit && lose_next.swap(false, SeqCst)
                        || client.write_all(&buffer[..length]).is_err()
                    {
                        break;
                    }
                }
                client.shutdown(Shutdown::Both)
            });
        }
    });
    own_port
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_commit_whose_answer_is_lost_is_not_paid_again_by_a_retry() {
    let backends = Backends::start();
    let lose_next = Arc::new(AtomicBool::new(false));
    let relay = lossy_relay(backends.ports.postgres, lose_next.clone());
    let node = Sentry::with_settings(&backends.settings().replace(
        &format!(":{}/", backends.ports.postgres),
        &format!(":{relay}/"),
    ));
    let id = node.register(json!({}));
    lose_next.store(true, SeqCst);
    node.submit(&id, [impression()]).expect(503);
    node.submit(&id, [impression()]).expect(429);
    assert_eq!(node.impressions(&id), 1);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_node_that_does_not_belong_is_refused_with_the_cause() {
    let backends = Backends::start();
    let node = backends.nodes(1, "").remove(0);
    node.command(&["key", "new", "other.pem"]).succeeds();
    let serve = |setting: &str| node.command(&["serve", "--set", setting]);
    serve("key_file=other.pem").fails_with("other.pem is not the key that signed these logs");
    serve(&format!("identity={OTHER}")).fails_with("the cluster's database belongs to 0x19e7");
    let keyless = backends.settings().split_once('\n').unwrap().1.to_owned();
    Sentry::stopped(&keyless)
        .command(&["serve"])
        .fails_with("key_file: a cluster's nodes share one key");
    backends.ports.sql(
        "INSERT INTO tollgate_format SELECT generate_series(count(*) + 1, 99) FROM tollgate_format",
    );
    node.command(&["serve"])
        .fails_with("has format 99, from a newer Tollgate");
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_data_folder_migrates_with_its_chain_windows_and_keys() {
    let backends = Backends::start();
    let mut sentry = Sentry::start();
    let id = sentry.register(json!({}));
    let keyed = |sentry: &Sentry| {
        sentry
            .submit(&id, [impression()])
            .by("creator")
            .header("idempotency-key", "k")
            .ok()
    };
    keyed(&sentry);
    let mut log = sentry.log(&id);
    sentry.submit(&id, [impression()]).ok();
    tell(
        &sentry,
        &id,
        "leader",
        &[message("NewState", 'a'), message("Heartbeat", 'b')],
    )
    .ok();
    put(&sentry, &id, json!({"bots": true})).ok();
    sentry.configure(&backends.settings());
    sentry
        .command(&["migrate"])
        .fails_with("another tollgate process");
    sentry.kill();
    sentry
        .command(&["migrate"])
        .fails_with("is not the key that signed these logs");

    std::fs::copy(
        sentry.path("data/key.pem"),
        backends.folder.path().join("key.pem"),
    )
    .unwrap();
    sentry.command(&["migrate"]).succeeds();
    sentry.command(&["migrate"]).fails_with("already holds");
    let node = backends.nodes(1, "").remove(0);
    keyed(&node);
    node.submit(&id, [impression()])
        .header("user-agent", "Mozilla/5.0 (X11; Linux) Firefox/133.0")
        .expect(429);
    node.pull_into(&id, &mut log);
    assert_eq!(
        (total(&log, "IMPRESSION", "eventCounts"), &node.log(&id)),
        (2, &log)
    );
    assert!(
        node.command(&["verify", "--channel", &id])
            .succeeds()
            .starts_with("ok: 2 links")
    );
    assert_eq!(summary(&listed(&node, &id, "")), "Heartbeat:b NewState:a");
    assert_eq!(
        node.get(&format!("/channel/{id}/filters"))
            .by("creator")
            .ok(),
        json!({"bots": true})
    );
    assert_eq!(
        node.get("/analytics?timeframe=year").ok()["aggr"][0]["value"],
        "2"
    );
    node.register(open());
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn postgresql_over_tls_and_redis_in_cluster_mode() {
    let mut backends = Backends::start();
    let [own, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    backends.write_for_postgres("server.crt", &own.cert.pem());
    backends.write_for_postgres("server.key", &own.signing_key.serialize_pem());
    backends.write_for_postgres("pg_hba.conf", "hostssl all all 127.0.0.1/32 trust\n");
    backends.stop_postgres(Signal::INT);
    backends.start_postgres(&["-c", "ssl=on"]);
    backends.stop_redis();
    let bus_port = free_port().to_string();
    backends.start_redis(&[
        "--cluster-enabled",
        "yes",
        "--cluster-announce-ip",
        "127.0.0.1",
        "--cluster-port",
        &bus_port,
    ]);
    backends
        .ports
        .redis(&["cluster", "addslotsrange", "0", "16383"]);
    until("the slots", || {
        backends
            .ports
            .redis(&["cluster", "info"])
            .contains("cluster_state:ok")
    });

    let node = |query: &str| {
        let node = Sentry::stopped(
            &(backends
                .settings()
                .replace("/postgres'", &format!("/postgres?{query}'"))
                + "cluster.redis_cluster = true"),
        );
        node.write("own.crt", own.cert.pem());
        node.write("other.crt", other.cert.pem());
        node
    };
    node("sslmode=disable")
        .command(&["serve"])
        .fails_with("no encryption");
    node("sslmode=verify-full&sslrootcert=other.crt")
        .command(&["serve"])
        .fails_with("invalid peer certificate");
    let mut nodes = [
        node("sslmode=verify-full&sslrootcert=own.crt"),
        node("sslmode=require"),
    ];
    nodes.iter_mut().for_each(Sentry::resume);
    let id = nodes[0].register(allow(json!([limit("ip", 600_000), limit("uid", 600_000)])));
    nodes[0].submit(&id, [impression()]).by("other").ok();
    nodes[1].submit(&id, [impression()]).by("other").expect(429);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_concurrent_repeat_on_another_node_gets_the_first_success() {
    let backends = Backends::start();
    let provider = Mock::start();
    let tokens_seen = Mutex::new(std::collections::HashSet::new());
    provider.answer_with(move |asked| {
        let is_new = tokens_seen.lock().unwrap().insert(asked.body.clone());
        Some((200, json!({"success": is_new}).to_string()))
    });
    let captcha = format!(
        "captcha = {{ verify_url = '{}', secret = 's' }}",
        provider.url
    );
    let nodes = backends.nodes(2, &captcha);
    for rule in [
        limit("ip", 600_000),
        json!({"rateLimit": {"type": "captcha"}}),
    ] {
        let id = nodes[0].register(allow(json!([rule])));
        for client in 1..=15 {
            let statuses = in_parallel(2, |node| {
                let request = send(
                    &nodes[node],
                    &id,
                    &format!("192.0.2.{client}"),
                    json!({"captcha": "a"}),
                );
                status_of(
                    request
                        .by("other")
                        .header("idempotency-key", &client.to_string()),
                )
            });
            assert_eq!(statuses, [200, 200]);
        }
        assert_eq!(nodes[1].paid(&id, "CLICK"), 15 * 7);
    }
}
