//! A sentry whose wall clock jumps.

use std::time::Duration;

use crate::support::*;

/// How long a jump of the clock lasts. This is enough for the sentry to sweep its windows and tidy its ledger.
const JUMP_LENGTH: Duration = Duration::from_secs(6);

fn set_clock(sentry: &Sentry, offset: &str) {
    sentry.write("next", offset);
    std::fs::rename(sentry.path("next"), sentry.path("clock")).unwrap();
}

fn resume_on_a_false_clock(sentry: &mut Sentry) {
    let mut command = sentry.command(&["serve"]);
    command
        .env("LD_PRELOAD", faketime_library())
        .env("FAKETIME_TIMESTAMP_FILE", sentry.path("clock"))
        .envs([
            ("FAKETIME_NO_CACHE", "1"),
            ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
        ]);
    sentry.resume_as(command);
}

fn send_the_same(sentry: &Sentry, id: &str) {
    let upload = sentry.submit(id, times(100, impression())).by("creator");
    upload.header("idempotency-key", "a").ok();
    sentry.submit(id, [impression()]).from("192.0.2.1").send();
}

#[test]
#[ignore = "needs libfaketime"]
fn a_jump_pays_nothing_twice_and_dates_nothing_in_the_future() {
    let mut sentry = Sentry::stopped("");
    set_clock(&sentry, "+0");
    resume_on_a_false_clock(&mut sentry);
    let id = sentry.register(json!({}));
    send_the_same(&sentry, &id);

    set_clock(&sentry, "+2d");
    std::thread::sleep(JUMP_LENGTH);
    send_the_same(&sentry, &id);
    let newcomer = || sentry.submit(&id, [impression()]).from("192.0.2.2");
    newcomer().ok();
    assert!(millis_of(&sentry.log(&id).pop().unwrap()["created"]) <= now_ms() + 2_000);
    set_clock(&sentry, "+0");
    let wait: u64 = newcomer()
        .expect(429)
        .header("retry-after")
        .parse()
        .unwrap();
    assert!(wait <= 7_202);

    // A sentry that starts while the clock is wrong deletes no receipt or window either.
    sentry.stop();
    set_clock(&sentry, "+2d");
    resume_on_a_false_clock(&mut sentry);
    std::thread::sleep(JUMP_LENGTH);
    sentry.crash_and_restart();
    send_the_same(&sentry, &id);
    assert_eq!(sentry.impressions(&id), 102);
}

#[test]
#[ignore = "needs libfaketime"]
fn a_correction_is_followed_in_the_end() {
    let mut sentry = Sentry::stopped("clock_settle_ms = 500");
    set_clock(&sentry, "+0");
    resume_on_a_false_clock(&mut sentry);
    let id = sentry.register(open());
    set_clock(&sentry, "+100d");
    until("the channel to expire", || {
        sentry.submit(&id, [impression()]).send().status == 400
    });
}
