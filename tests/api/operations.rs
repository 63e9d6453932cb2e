use reqwest::Version;

use crate::support::*;

#[test]
fn metrics_count_outcomes_and_take_an_admin_or_their_own_address() {
    let sentry = Sentry::with_settings("metrics_listen = '127.0.0.1:0'");
    let id = sentry.register(json!({}));
    sentry
        .submit(&id, times(3, impression()))
        .by("creator")
        .ok();
    (0..3).for_each(|_| _ = sentry.submit(&id, [impression()]).send());
    sentry.get("/metrics").expect(401);
    sentry.get("/metrics").by("creator").expect(403);
    let open_url = sentry
        .process()
        .output()
        .split_once("metrics at ")
        .unwrap()
        .1
        .lines()
        .next()
        .unwrap()
        .to_owned();
    Request(client().get(open_url.replace("metrics", "cfg"))).expect(404);
    for text in [
        sentry.get("/metrics").by("admin").expect(200).text,
        Request(client().get(open_url)).expect(200).text,
    ] {
        for line in [
            "tollgate_events_total{outcome=\"paid\"} 4",
            "tollgate_events_total{outcome=\"rate_limited\"} 2",
            "tollgate_refusals_total{reason=\"forbidden\"} 1",
            "tollgate_submit_seconds_count 4",
            "tollgate_live_windows 1",
            "tollgate_ready 1",
        ] {
            assert!(
                text.lines().any(|found| found == line),
                "{line} is not in {text}"
            );
        }
        assert!(!text.contains("tollgate_sync_seconds_count 0") && !text.contains(&id));
    }
}

#[test]
fn logs_are_json_warn_once_of_an_untrusted_proxy_and_hold_no_secret() {
    let mut sentry =
        Sentry::with_settings("proxy.trusted = []\nlogging = { format = 'json', level = 'trace' }");
    (0..3).for_each(|_| {
        _ = sentry
            .get("/healthz")
            .from("198.51.100.77")
            .by("hush-hush")
            .send()
    });
    let output = sentry.process().output();
    let warnings: Vec<Value> = json_lines(&output)
        .into_iter()
        .filter(|line| line["level"] == "WARN")
        .collect();
    assert!(
        matches!(&warnings[..], [only] if only["message"].as_str().unwrap().contains("proxy.trusted")),
        "{output}"
    );
    assert!(!output.contains("198.51.100.77") && !output.contains("hush"));
    sentry.stop();
}

#[test]
fn tls_serves_both_versions_of_http() {
    let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let mut sentry = Sentry::stopped("tls = { cert_file = 'cert.pem', key_file = 'tls.pem' }");
    sentry.write("cert.pem", own.cert.pem());
    sentry
        .command(&["config", "check"])
        .fails_with("tls.key_file: cannot read");
    sentry.write("tls.pem", own.signing_key.serialize_pem());
    sentry.command(&["config", "check"]).succeeds();
    sentry.resume();
    sentry.write("channel.json", channel(open()).to_string());
    let id = sentry
        .command(&["channel", "add", "channel.json"])
        .env("SSL_CERT_FILE", "cert.pem")
        .succeeds();
    let builder = || {
        reqwest::blocking::Client::builder()
            .no_proxy()
            .tls_certs_only([reqwest::Certificate::from_der(own.cert.der()).unwrap()])
    };
    let clients = [
        (builder().http1_only(), Version::HTTP_11),
        (builder(), Version::HTTP_2),
    ]
    .map(|(builder, version)| (builder.build().unwrap(), version));
    for (client, version) in &clients {
        let post = |count| {
            client
                .post(format!("{}/channel/{}/events", sentry.url, id.trim()))
                .json(&json!({"events": times(count, impression())}))
        };
        for reply in in_parallel(4, |_| post(1_000).send().unwrap()) {
            assert_eq!((reply.status().as_u16(), reply.version()), (200, *version));
        }
        assert_eq!(post(1_700).send().unwrap().status(), 413);
    }
    sentry.stop();
}

#[test]
fn the_examples_pass_the_check_and_completions_know_the_commands() {
    let folder = tempfile::tempdir().unwrap();
    tollgate(folder.path(), &["key", "new", "key.pem"]).succeeds();
    for name in ["tollgate.toml", "cluster.toml", "market.toml"] {
        tollgate(
            folder.path(),
            &[
                "config",
                "check",
                "-c",
                &project_file(&format!("config/{name}")),
                "--set",
                "key_file=key.pem",
            ],
        )
        .succeeds();
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    assert!(
        tollgate(folder.path(), &["completions", "bash"])
            .succeeds()
            .contains("--dry-run")
    );
}
