use rustix::process::Signal;

use crate::support::*;

const TLS: &str = "tls = { cert_file = 'cert.pem', key_file = 'tls.pem' }";

fn write_certificate(sentry: &Sentry, last_year: i32) {
    let mut params = rcgen::CertificateParams::new(["sentry.example".to_owned()]).unwrap();
    params.not_after = rcgen::date_time_ymd(last_year, 1, 1);
    let key = rcgen::KeyPair::generate().unwrap();
    sentry.write("cert.pem", params.self_signed(&key).unwrap().pem());
    sentry.write("tls.pem", key.serialize_pem());
}

fn reload(sentry: &Sentry) {
    let count = || sentry.process().output().matches("reloaded").count();
    let before = count();
    sentry.process().signal(Signal::HUP);
    until("the reload", || count() > before);
}

#[test]
fn sighup_brings_in_a_good_certificate_and_local_commands_know_it() {
    let mut sentry = Sentry::stopped(&format!("{TLS}\nlisten = '127.0.0.1:{}'", free_port()));
    write_certificate(&sentry, 2020);
    sentry.resume();
    until("the warning", || {
        sentry.process().output().contains("expired at 2020-01-01")
    });
    let list = || tollgate(sentry.folder(), &["channel", "list", "-c", "tollgate.toml"]);
    list().succeeds();

    write_certificate(&sentry, 2999);
    list().fails_with("not the one in tls.cert_file");
    reload(&sentry);
    list().succeeds();

    sentry.write("tls.pem", "junk");
    reload(&sentry);
    assert!(
        sentry
            .process()
            .output()
            .contains("keeping the old certificate")
    );
    list().succeeds();
}

#[test]
fn sighup_brings_in_a_good_geo_file() {
    let mut sentry = Sentry::stopped("geo.country_db = 'geo.mmdb'");
    let copy = |sentry: &Sentry, name| {
        std::fs::copy(
            project_file(&format!("tests/data/{name}.mmdb")),
            sentry.path("geo.mmdb"),
        )
        .unwrap()
    };
    copy(&sentry, "ipinfo");
    sentry.resume();
    let id = sentry.register(open());
    let asked = json!({"event": impression(), "ip": "198.51.100.1"});
    let country = || {
        sentry
            .post(&format!("/channel/{id}/explain"), &asked)
            .by("creator")
            .ok()["country"]
            .clone()
    };
    assert_eq!(country(), "");
    for name in ["country", "asn"] {
        copy(&sentry, name);
        reload(&sentry);
        assert_eq!(country(), "US");
    }
}

#[test]
fn the_systemd_unit_reloads_and_never_gives_up() {
    let unit = std::fs::read_to_string(project_file("config/tollgate.service")).unwrap();
    let (general, service) = unit.split_once("[Service]").unwrap();
    assert!(general.contains("\nStartLimitIntervalSec=0\n"));
    assert!(service.contains("\nExecReload=/bin/kill -HUP $MAINPID\n"));
}
