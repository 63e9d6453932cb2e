//! A cluster whose PostgreSQL or Redis is replaced, or comes back with less than it had.

use crate::support::*;

/// Runs SQL in a session that may write, whatever the database's default.
fn sql_as_writer(backends: &Backends, sql: &str) {
    backends
        .ports
        .sql(&format!("SET transaction_read_only = off; {sql}"));
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_node_does_not_stay_with_a_server_that_is_read_only() {
    let backends = Backends::start();
    let node = Sentry::with_settings(&backends.settings());
    let id = node.register(open());
    let status = || node.submit(&id, [impression()]).send().status;
    // A session that begins after this stays read-only, as one on a former primary does.
    backends
        .ports
        .sql("ALTER DATABASE postgres SET default_transaction_read_only = on");
    backends.ports.sql(
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
         WHERE application_name = 'tollgate'",
    );
    for _ in 0..3 {
        assert_eq!(status(), 503);
    }
    sql_as_writer(
        &backends,
        "ALTER DATABASE postgres RESET default_transaction_read_only",
    );
    until("service", || status() == 200);
    assert_eq!(node.impressions(&id), 1);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_node_moves_to_the_other_host_when_its_own_becomes_read_only() {
    let [old, new] = [Backends::start(), Backends::start()];
    // Starting a sentry on the second server creates the tables there, as replication would have.
    let key = old.folder.path().join("key.pem");
    std::fs::copy(key, new.folder.path().join("key.pem")).unwrap();
    let own = channel(open());
    let standby = Sentry::with_settings(&new.settings());
    let id = standby.add(&own);
    let host = |backends: &Backends| format!("127.0.0.1:{}", backends.ports.postgres);
    let both = format!("{},{}", host(&old), host(&new));
    let node = Sentry::with_settings(&old.settings().replace(&host(&old), &both));
    node.add(&own);

    old.ports
        .sql("ALTER SYSTEM SET default_transaction_read_only = on");
    old.ports.sql("SELECT pg_reload_conf()");
    until("an event to reach the other host", || {
        node.submit(&id, [impression()]).send();
        standby.impressions(&id) > 0
    });
    until("reads to move too", || {
        node.impressions(&id) == standby.impressions(&id)
    });
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn redis_back_from_an_old_snapshot_is_not_used_before_it_is_refilled() {
    for nodes_restart_too in [false, true] {
        let mut backends = Backends::start();
        let mut nodes = backends.nodes(2, "");
        let id = nodes[0].register(json!({}));
        let status = |node: &Sentry, host: u8| {
            let request = node.submit(&id, [impression()]);
            request.from(&format!("192.0.2.{host}")).send().status
        };
        backends.ports.redis(&["save"]);
        assert_eq!(status(&nodes[0], 1), 200);
        assert_eq!(nodes[0].impressions(&id), 1);
        nodes[0].kill();
        backends.stop_redis();

        if nodes_restart_too {
            nodes[1].kill();
            backends.start_redis(&[]);
            nodes[1].resume();
            assert_ne!(status(&nodes[1], 1), 200);
        } else {
            // Locking the table makes the refill of Redis from PostgreSQL take two seconds.
            let ports = backends.ports;
            let lock = std::thread::spawn(move || {
                ports.sql("BEGIN; LOCK TABLE windows; SELECT pg_sleep(2); COMMIT")
            });
            until("the lock", || {
                let sql = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
                ports.sql(sql).trim() == "1" || lock.is_finished()
            });
            backends.start_redis(&[]);
            while !lock.is_finished() {
                assert_ne!(status(&nodes[1], 1), 200);
            }
        }
        until("the refill", || status(&nodes[1], 2) == 200);
        assert_eq!(status(&nodes[1], 1), 429);
    }
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_redis_that_may_evict_is_warned_of_and_a_full_one_is_logged_once() {
    let backends = Backends::start();
    let configure = |name, value| backends.ports.redis(&["config", "set", name, value]);
    configure("maxmemory-policy", "allkeys-lru");
    let node = Sentry::with_settings(&backends.settings());
    let id = node.register(json!({}));
    until("the warning", || {
        node.process().output().contains("is allkeys-lru")
    });

    configure("maxmemory-policy", "noeviction");
    configure("maxmemory", "1");
    for _ in 0..15 {
        node.submit(&id, [impression()]).expect(503);
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    let log = node.process().output();
    assert_eq!(log.matches("Redis is failing").count(), 1, "{log}");
    configure("maxmemory", "0");
    until("service", || {
        node.submit(&id, [impression()]).send().status == 200
    });
}
