use std::io::Read;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;

use crate::support::*;

#[test]
fn events_and_windows_survive_a_kill_and_no_address_is_stored() {
    let mut sentry = Sentry::start();
    let id = sentry.register(json!({}));
    sentry
        .submit(&id, [impression()])
        .from("198.51.100.77")
        .ok();
    for _ in 0..2 {
        sentry.crash_and_restart();
        sentry
            .submit(&id, [impression()])
            .from("198.51.100.77")
            .expect(429);
        assert_eq!(sentry.impressions(&id), 1);
    }
    for file in std::fs::read_dir(sentry.path("data"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let bytes = std::fs::read(file).unwrap();
        for address in [&b"198.51.100.77"[..], &[198, 51, 100, 77]] {
            assert!(memchr::memmem::find(&bytes, address).is_none());
        }
    }
}

#[test]
fn sigterm_finishes_a_request_in_flight() {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    let body = json!({"events": [impression()]}).to_string();
    let head = format!(
        "POST /channel/{id}/events HTTP/1.1\r\nexpect: 100-continue\r\ncontent-length: {}\r\n\r\n",
        body.len()
    );
    let _idle = RawConnection::open(&sentry.url);
    let mut waiting = RawConnection::open(&sentry.url).write(&head);
    waiting
        .0
        .read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()])
        .unwrap();
    sentry.process().signal(Signal::TERM);
    until("the shutdown to begin", || {
        sentry.process().output().contains("stopping")
    });
    assert!(
        waiting
            .write(&body)
            .read_to_end()
            .starts_with("HTTP/1.1 200")
    );
    sentry.expect_clean_exit();
    sentry.resume();
    assert_eq!(sentry.impressions(&id), 1);
}

#[test]
fn a_second_process_on_the_folder_is_refused() {
    let sentry = Sentry::start();
    sentry
        .command(&["serve"])
        .fails_with("another tollgate process");
    sentry.get("/readyz").ok();
}

#[test]
fn with_no_settings_it_makes_a_private_key_and_takes_its_id() {
    let mut sentry = Sentry::stopped("");
    sentry.resume_as(tollgate(
        sentry.folder(),
        &["serve", "--listen", "127.0.0.1:0"],
    ));
    assert_eq!(
        sentry
            .path("data/key.pem")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
    let shown = tollgate(sentry.folder(), &["key", "show"]).succeeds();
    let served = sentry.get("/identity").ok();
    let [id, key] = ["identity", "publicKey"].map(|name| served[name].as_str().unwrap());
    assert_eq!(shown, format!("id          {id}\npublic key  {key}\n"));
}

#[test]
fn a_lost_key_stops_the_start_until_the_change_is_allowed() {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    sentry.submit(&id, [impression()]).ok();
    sentry.log(&id);
    sentry.stop();
    std::fs::remove_file(sentry.path("data/key.pem")).unwrap();
    sentry
        .command(&["serve"])
        .fails_with("the key that signed these logs, is missing");
    sentry.command(&["key", "new", "data/key.pem"]).succeeds();
    sentry
        .command(&["serve"])
        .fails_with("is not the key that signed these logs");
    sentry.resume_as(sentry.command(&["serve", "--set", "log.allow_key_change=true"]));
    assert_eq!(sentry.impressions(&id), 1);
    sentry
        .command(&["verify", "--channel", &id])
        .fails_with("link 1 is bad: its signature is not by this key");
}

#[test]
fn a_wrong_setting_stops_the_start_and_is_named() {
    let sentry = Sentry::stopped("limits.max_windws = 5");
    sentry
        .command(&["serve"])
        .fails_with("limits.max_windws: is not a setting; did you mean limits.max_windows?");
    sentry.configure("");
    sentry
        .command(&["serve"])
        .env("TOLLGATE_LISTEN", "here")
        .fails_with("listen (from TOLLGATE_LISTEN)");
    sentry
        .command(&["serve", "--set", "key_file=absent.pem"])
        .fails_with("key_file: cannot read absent.pem");
}

#[test]
fn the_production_example_serves_the_sample_channel() {
    let mut sentry = Sentry::stopped("");
    std::fs::copy(
        project_file("config/tollgate.toml"),
        sentry.path("tollgate.toml"),
    )
    .unwrap();
    let identity = format!("identity=0x{}", "1".repeat(40));
    let settings = ["--data-dir", "data", "--set", &identity];
    let mut serve = sentry.command(&["serve", "--listen", "127.0.0.1:0"]);
    serve.args(settings);
    sentry.resume_as(serve);
    let mut sample: Value =
        serde_json::from_slice(&std::fs::read(project_file("config/channel.json")).unwrap())
            .unwrap();
    sample["validUntil"] = json!((now_ms() + 2 * DAY_MS) / 1000);
    sample["spec"]["withdrawPeriodStart"] = json!(now_ms() + DAY_MS);
    sentry.write("channel.json", sample.to_string());
    sentry
        .command(&["channel", "add", "channel.json"])
        .args(settings)
        .succeeds();
    sentry.submit("sample", [impression()]).ok();
}

#[test]
fn the_production_example_is_sound_with_its_worker_uncommented() {
    let sentry = Sentry::stopped("");
    let example = std::fs::read_to_string(project_file("config/tollgate.toml")).unwrap();
    let (start, worker) = example.split_once("# [worker]").unwrap();
    let worker = worker.replace("# ", "").replace("/etc/tollgate/", "");
    sentry.write("tollgate.toml", format!("{start}[worker]{worker}"));
    for (name, fixture) in [
        ("validator.json", "keystore-leader.json"),
        ("password", "keystore-password"),
    ] {
        sentry.write(
            name,
            std::fs::read(project_file(&format!("tests/data/{fixture}"))).unwrap(),
        );
    }
    sentry
        .command(&["config", "check", "--data-dir", "data"])
        .succeeds();
}
