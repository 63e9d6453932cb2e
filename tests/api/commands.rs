use crate::support::*;

#[test]
fn a_new_key_signs_tokens_for_its_own_id_and_is_never_overwritten() {
    let sentry = Sentry::start();
    let shown = sentry.command(&["key", "new", "mine.pem"]).succeeds();
    sentry
        .command(&["key", "new", "mine.pem"])
        .fails_with("already exists");
    assert_eq!(
        sentry.command(&["key", "show", "mine.pem"]).succeeds(),
        shown
    );
    let id = sentry.register(allow(json!([{"uids": [shown.split_whitespace().nth(1)]}])));
    let token = |more: &[&str]| {
        sentry
            .command(&["token", "--key", "mine.pem"])
            .args(more)
            .succeeds()
    };
    sentry
        .submit(&id, [impression()])
        .by(token(&[]).trim())
        .ok();
    sentry
        .submit(&id, [impression()])
        .by(token(&["--audience", OTHER]).trim())
        .expect(401);
    sentry.command(&["verify", "--channel", &id]).succeeds();
}

#[test]
fn channels_are_added_from_files_and_listed_harmlessly() {
    let sentry = Sentry::start();
    let body = channel(json!({"title": "Spring\u{1b}[2J\nsale"}));
    let utf16: Vec<u8> = format!("\u{feff}{body:#}\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    sentry.write("channel.json", utf16);
    sentry
        .command(&["channel", "add", "channel.json", "--token", "other"])
        .fails_with("403");
    let id = sentry
        .command(&["channel", "add", "channel.json"])
        .succeeds();
    sentry
        .command(&["channel", "add", "channel.json"])
        .fails_with("channel already exists");
    let table = sentry.command(&["channel", "list"]).succeeds();
    assert!(
        table.contains(id.trim()) && table.ends_with("Spring\\u001b[2J\\u000asale\n"),
        "{table}"
    );
    assert_eq!(
        json_lines(&sentry.command(&["channel", "list", "--json"]).succeeds())[0]["spec"],
        body["spec"]
    );
    sentry.write(
        "seconds.json",
        channel(json!({"withdrawPeriodStart": (now_ms() + DAY_MS) / 1_000})).to_string(),
    );
    let warnings = sentry
        .command(&["channel", "add", "seconds.json"])
        .output()
        .unwrap()
        .stderr;
    assert!(String::from_utf8_lossy(&warnings).contains("in milliseconds, has passed"));
    sentry.write(
        "channel.json",
        with(body, json!({"creator": "me"})).to_string(),
    );
    sentry
        .command(&["channel", "add", "channel.json"])
        .fails_with("channel.json: \"creator\" must be 0x");
}

#[test]
fn aggregates_are_printed_followed_and_verified() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let follower = Process::spawn(&mut sentry.command(&[
        "aggregates",
        "--channel",
        &id,
        "--follow",
        "--interval",
        "20ms",
    ]));
    for lines in 1..=2 {
        sentry.submit(&id, [impression()]).ok();
        until("another line", || {
            follower.output().matches('\n').count() == lines
        });
    }
    let log = sentry.log(&id);
    assert_eq!(json_lines(&follower.output()), log);
    assert_eq!(
        json_lines(&sentry.command(&["aggregates", "--channel", &id]).succeeds()),
        log
    );

    let key_of = |shown: String| shown.split_whitespace().last().unwrap().to_owned();
    let verify = |key: &str| sentry.command(&["verify", "--channel", &id, "--public-key", key]);
    let own = key_of(sentry.command(&["key", "show"]).succeeds());
    assert_eq!(
        verify(&own).succeeds(),
        format!("ok: 2 links, head {}\n", log[1]["hash"].as_str().unwrap())
    );
    verify(&key_of(
        sentry.command(&["key", "new", "other.pem"]).succeeds(),
    ))
    .fails_with("link 1 is bad");
    verify(&own)
        .args(["--token", "publisher"])
        .fails_with("sees only its own rows");
}
