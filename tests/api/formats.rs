//! Checks that a PostgreSQL database of each released format still opens with all of its data.
//!
//! Each dump was written with the clock set to 2100, so that its windows and receipts are still live.

use crate::support::*;

const FORMATS: [&str; 8] = [
    "format-1", "format-2", "format-3", "format-4", "format-5", "format-6", "format-7", "format-8",
];
const WRITTEN_AT: i64 = 4_102_444_800_000;

/// In formats 1 to 3, one impression is sealed and settled, one is folded, and a third is in the journal, with an
/// update of the rules and the close of another channel. The dump of format 4 continues from that of format 3. It adds
/// a channel with filters, whose second impression and first click are in the journal. That of format 5 continues
/// from there with two uploads that have memos, of which one is in the journal. That of format 6 adds a heartbeat, and a
/// click in the journal. Those of formats 7 and 8 each have another click there.
#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn every_released_format_opens_whole_in_postgresql() {
    for format in FORMATS {
        let backends = Backends::start();
        let dump = std::fs::read_to_string(project_file(&format!("tests/data/{format}.sql")));
        backends.ports.sql(&dump.unwrap());
        let has_uploads = format >= "format-3";
        let unfolded = match format {
            "format-5" | "format-6" | "format-7" | "format-8" => "1",
            "format-4" => "2",
            "format-3" => "4",
            _ => "3",
        };
        assert_eq!(
            backends.ports.sql("SELECT count(*) FROM journal").trim(),
            unfolded
        );
        let key = project_file(&format!("tests/data/{}/key.pem", format.min("format-3")));
        std::fs::copy(key, backends.folder.path().join("key.pem")).unwrap();
        let sentry = Sentry::with_settings(&(backends.settings() + "limits.max_earners = 1"));

        // The stored receipts match only a body with exactly these bytes.
        let body = format!(
            r#"{{"events": [{{"type": "IMPRESSION", "publisher": "{PUBLISHER}", "adSlot": "top"}}]}}"#
        );
        let submit = |address: &str| sentry.submit("a", []).body(&*body).from(address);
        for host in 1..=3 {
            let address = format!("192.0.2.{host}");
            submit(&address)
                .by("other")
                .header("idempotency-key", &host.to_string())
                .ok();
            submit(&address).expect(429);
        }
        assert_eq!(sentry.paid("a", "IMPRESSION"), 3 * 3);
        let end = WRITTEN_AT + DAY_MS;
        let earnings = sentry
            .get(&format!("/channel/a/earnings?start={WRITTEN_AT}&end={end}"))
            .by("creator")
            .ok();
        assert_eq!(earnings["rows"][0]["earned"], "9", "{earnings}");

        submit("198.51.100.1").expect(403);
        submit("192.0.2.4").ok();
        assert_eq!(sentry.paid("a", "IMPRESSION"), 3 * 3 + 20);
        assert_eq!(sentry.paid("closed", "CLOSE"), 1000);
        // Format 1 has no cap on earners, so a channel that was stored in it stays without one.
        let for_other = with(impression(), json!({"publisher": OTHER}));
        let expected = if format == "format-1" { 200 } else { 403 };
        sentry
            .submit("a", [for_other])
            .by("creator")
            .expect(expected);
        if has_uploads {
            let page = sentry.get("/channel/bulk/uploads").by("creator").ok();
            assert_eq!(
                [0, 1].map(|at| page["batches"][at]["rows"][0][1].clone()),
                [1, 2]
            );
            let batches = page["batches"].as_array().unwrap();
            let memos = batches.iter().filter(|batch| batch["memo"] == "bWVtbw==");
            assert_eq!(memos.count(), if format >= "format-5" { 2 } else { 0 });
        }
        if format >= "format-4" {
            for (event, address, status) in [
                (impression(), "192.0.2.10", 403),
                (impression(), "192.0.2.11", 403),
                (click(), "192.0.2.11", 200),
                (click(), "192.0.2.11", 403),
                (impression(), "192.0.2.12", 200),
            ] {
                let event = with(event, json!({"publisher": format!("0x{:040x}", 0xdd)}));
                sentry
                    .submit("filtered", [event])
                    .from(address)
                    .expect(status);
            }
        }
        let messages = sentry.get("/channel/a/validator-messages").ok();
        assert_eq!(messages["validatorMessages"][0]["msg"]["reason"], "a");
        let heartbeats = sentry.get("/heartbeats").by("leader").ok();
        let expected = usize::from(format >= "format-6");
        assert_eq!(heartbeats["channels"].as_array().unwrap().len(), expected);
    }
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn a_migration_may_take_longer_than_any_other_statement() {
    let backends = Backends::start();
    let dump = std::fs::read_to_string(project_file("tests/data/format-5.sql"));
    backends.ports.sql(&dump.unwrap());
    backends.ports.sql(
        "CREATE FUNCTION dawdle() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(6); END';
         CREATE EVENT TRIGGER slow ON ddl_command_end WHEN TAG IN ('CREATE INDEX') EXECUTE FUNCTION dawdle()",
    );
    let key = project_file("tests/data/format-3/key.pem");
    std::fs::copy(key, backends.folder.path().join("key.pem")).unwrap();
    let sentry = Sentry::with_settings(&overridden(
        &backends.settings(),
        "cluster.postgres_timeout_ms = 5000",
    ));
    assert_eq!(sentry.paid("a", "IMPRESSION"), 3 * 3);
}
