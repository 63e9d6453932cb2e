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
    // Its start makes the tables, as replication would have.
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
