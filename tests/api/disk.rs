use std::path::Path;

use crate::support::*;

#[test]
#[cfg(target_os = "linux")]
fn failing_writes_refuse_events_and_end_without_a_restart() {
    let sentry = Sentry::start();
    let id = sentry.register(json!({}));
    sentry.submit(&id, [impression()]).from("192.0.2.1").ok();
    let sealed = sentry.log(&id);
    sentry.submit(&id, [impression()]).from("192.0.2.2").ok();

    sentry
        .process()
        .limit(rustix::process::Resource::Fsize, Some(0));
    for _ in 0..2 {
        assert_eq!(
            sentry
                .submit(&id, [impression()])
                .from("192.0.2.3")
                .expect(503)
                .header("retry-after"),
            "1"
        );
    }
    sentry
        .post("/channel", &channel(json!({})))
        .by("creator")
        .expect(503);
    sentry.get("/readyz").expect(503);
    sentry.get("/healthz").ok();
    sentry.get("/analytics").ok();
    assert_eq!(sentry.log(&id), sealed);

    sentry
        .process()
        .limit(rustix::process::Resource::Fsize, None);
    until("readiness", || sentry.get("/readyz").send().status == 200);
    sentry.submit(&id, [impression()]).from("192.0.2.3").ok();
    assert_eq!(sentry.impressions(&id), 3);
    sentry.command(&["verify", "--channel", &id]).succeeds();
}

fn stopped_with_data() -> Sentry {
    let mut sentry = Sentry::start();
    let id = sentry.register(open());
    for _ in 0..3 {
        sentry.submit(&id, [impression()]).ok();
        sentry.log(&id);
    }
    sentry.stop();
    sentry
}

fn change(path: &Path, damage: fn(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = std::fs::read(path).unwrap();
    damage(&mut bytes);
    std::fs::write(path, &bytes).unwrap();
    bytes
}

#[test]
fn a_damaged_database_is_refused_and_left_as_it_is() {
    let damages = [
        Vec::clear as fn(&mut Vec<u8>),
        |bytes| bytes[..100].fill(b'x'),
        |bytes| bytes[4_096..8_192].fill(0xff),
        |bytes| bytes.truncate(bytes.len() - 4_096),
    ];
    let sentry = stopped_with_data();
    for (name, damage) in ["ledger.db", "journal.db"]
        .into_iter()
        .flat_map(|name| damages.map(|damage| (name, damage)))
    {
        let path = sentry.path("data").join(name);
        let whole = std::fs::read(&path).unwrap();
        let damaged = change(&path, damage);
        sentry
            .command(&["serve"])
            .fails_with(&format!("{name} is damaged"));
        assert!(std::fs::read(&path).unwrap() == damaged);
        std::fs::write(&path, whole).unwrap();
    }
}

#[test]
fn a_newer_format_and_a_missing_ledger_are_refused() {
    let sentry = stopped_with_data();
    let ledger = sentry.path("data/ledger.db");
    // This is the last byte of `user_version` in SQLite's file header, which holds the ledger's format.
    change(&ledger, |bytes| bytes[63] = 99);
    sentry
        .command(&["serve"])
        .fails_with("has format 99, from a newer Tollgate");
    std::fs::remove_file(ledger).unwrap();
    sentry
        .command(&["serve"])
        .fails_with("ledger.db is missing or older than");
}
