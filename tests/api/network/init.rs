//! `tollgate init`, and the one process that its settings start.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

const FLAGS: [&str; 4] = ["--currency", "USD", "--commission", "30%"];

fn init(folder: &std::path::Path, url: &str) -> std::process::Command {
    let mut command = tollgate(folder, &["init", "my network", "--url", url]);
    command.args(FLAGS);
    command
}

#[test]
fn init_writes_private_keys_and_good_settings_and_never_overwrites() {
    let folder = tempfile::tempdir().unwrap();
    let steps = init(folder.path(), "https://ads.example/").succeeds();
    assert!(steps.contains("/my network/tollgate.toml'"), "{steps}");
    assert!(steps.contains("pass https://ads.example on to http://127.0.0.1:8005"));
    let read = |name: &str| {
        let path = folder.path().join("my network").join(name);
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0);
        std::fs::read_to_string(path).unwrap()
    };
    let files = ["tollgate.toml", "key.pem", "validator.json", "password"];
    let written = files.map(read);
    assert!(
        !written[0].contains("allow_"),
        "a public network pays for no local page"
    );
    tollgate(
        folder.path(),
        &["config", "check", "--config", "my network/tollgate.toml"],
    )
    .succeeds();

    init(folder.path(), "https://other.example").fails_with("never overwrites");
    assert_eq!(files.map(read), written);
}

#[test]
fn init_names_a_bad_flag_and_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (flag, value) in [
        ("--timezone", "Mars/Olympus"),
        ("--minimum-payout", "1,5"),
        ("--listen", "8005"),
    ] {
        let output = init(folder.path(), "https://ads.example")
            .args([flag, value])
            .output()
            .unwrap();
        assert!(!output.status.success());
        assert!(String::from_utf8_lossy(&output.stderr).contains(flag));
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn one_process_serves_the_market_too() {
    let mut sentry = Sentry::initialised(&FLAGS);
    let url = sentry.url.clone();
    sentry.resume();
    assert_eq!(sentry.url, url);
    assert_eq!(
        sentry.get("/market/identity").ok(),
        sentry.get("/identity").ok()
    );
    assert_eq!(
        sentry.get("/market/openapi.json").ok()["servers"],
        json!([{"url": "/market"}])
    );
    sentry.get("/market/tag.js").expect(200);
    assert!(!sentry.path("data/market").exists());
    sentry
        .command(&["market"])
        .fails_with("runs in `tollgate serve`");
    sentry.stop();
}
