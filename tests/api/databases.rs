//! The ways in which a node reaches PostgreSQL and Redis.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustix::process::Signal;

use crate::support::*;

/// Returns a private authority's certificate, a certificate that it has signed, and the key of the latter. The server
/// and the database role both use that certificate and key.
fn certificates() -> [String; 3] {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let mut params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    params
        .distinguished_name
        .push(DnType::CommonName, "tollgate");
    let key = KeyPair::generate().unwrap();
    let certificate = params.signed_by(&key, &authority).unwrap();
    [authority.pem(), certificate.pem(), key.serialize_pem()]
}

fn node_at(backends: &Backends, postgres_url: &str) -> Sentry {
    Sentry::stopped(
        &backends
            .settings()
            .replace(&backends.ports.postgres_url(), postgres_url),
    )
}

fn assert_limits(mut node: Sentry) {
    node.resume();
    let id = node.register(json!({}));
    node.submit(&id, [impression()]).ok();
    node.submit(&id, [impression()]).expect(429);
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn postgresql_on_its_unix_socket() {
    let backends = Backends::start();
    let folder = backends.folder.path().to_str().unwrap();
    let port = backends.ports.postgres;
    for url in [
        format!(
            "postgres://tollgate@{}:{port}/postgres",
            folder.replace('/', "%2F")
        ),
        format!("postgres:///postgres?host={folder}&port={port}&user=tollgate&sslmode=require"),
    ] {
        assert_limits(node_at(&backends, &url));
    }
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn the_systems_roots_never_allow_plain_text_and_a_client_may_have_a_certificate() {
    let mut backends = Backends::start();
    let [authority, certificate, key] = certificates();
    let node = |backends: &Backends, query: &str| {
        let node = node_at(
            backends,
            &format!("{}?{query}", backends.ports.postgres_url()),
        );
        node.write("ca.crt", &authority);
        node.write("own.crt", &certificate);
        node.write("own.key", &key);
        node
    };
    let fails = |backends: &Backends, query, error| {
        node(backends, query).command(&["serve"]).fails_with(error)
    };
    fails(&backends, "sslrootcert=system", "does not support TLS");
    fails(
        &backends,
        "sslrootcert=system&sslmode=prefer",
        "allows plain text",
    );

    backends.write_for_postgres("ca.crt", &authority);
    backends.write_for_postgres("server.crt", &certificate);
    backends.write_for_postgres("server.key", &key);
    backends.write_for_postgres("pg_hba.conf", "hostssl all all 127.0.0.1/32 cert\n");
    backends.stop_postgres(Signal::INT);
    backends.start_postgres(&["-c", "ssl=on", "-c", "ssl_ca_file=ca.crt"]);
    fails(&backends, "sslrootcert=system", "invalid peer certificate");
    fails(
        &backends,
        "sslrootcert=ca.crt",
        "requires a valid client certificate",
    );
    assert_limits(node(
        &backends,
        "sslmode=verify-full&sslrootcert=ca.crt&sslcert=own.crt&sslkey=own.key",
    ));
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn redis_with_a_private_authority() {
    let mut backends = Backends::start();
    let folder = backends.folder.path().to_owned();
    for (name, text) in ["ca.crt", "redis.crt", "redis.key"]
        .iter()
        .zip(certificates())
    {
        std::fs::write(folder.join(name), text).unwrap();
    }
    let port = backends.ports.redis;
    let flags = format!(
        "--port 0 --tls-port {port} --tls-cert-file redis.crt --tls-key-file redis.key --tls-auth-clients no"
    );
    backends.stop_redis();
    backends.start_redis(&flags.split(' ').collect::<Vec<_>>());
    let settings = backends.settings().replace("redis://", "rediss://");
    let untrusting = Sentry::with_settings(&settings);
    untrusting
        .submit(&untrusting.register(json!({})), [impression()])
        .expect(503);
    assert_limits(Sentry::stopped(&format!(
        "{settings}cluster.redis_ca_file = {:?}",
        folder.join("ca.crt")
    )));
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn the_example_of_a_cluster_serves_with_only_its_ports_changed() {
    let backends = Backends::start();
    backends
        .ports
        .sql("CREATE DATABASE tollgate OWNER tollgate");
    let example = std::fs::read_to_string(project_file("config/cluster.toml")).unwrap();
    let example = example
        .replace(":8005", ":0")
        .replace(":5432", &format!(":{}", backends.ports.postgres))
        .replace(":6379", &format!(":{}", backends.ports.redis))
        .replace("/etc/tollgate", backends.folder.path().to_str().unwrap());
    let mut node = Sentry::stopped("");
    node.write("tollgate.toml", example);
    node.resume();
    node.get("/readyz").ok();
}
