//! Checks that a closed network's data of each released format still opens whole.
//!
//! The data was written with the clock set to 2100. An impression costs 1.01 in it. Statement 1 has paid Weekly, whose
//! rate is 12.5%, for one, and has deferred one of Suspended. Since then one of Scripted has been withheld, and Weekly
//! has had two, of which one is folded and one is in the journal. The dump is of that folder after `migrate`, with a
//! further impression in its journal.

use std::fs;

use reqwest::Method;

use crate::support::*;

const FORMATS: [&str; 1] = ["format-7-closed"];
const SETTINGS: &str =
    "network = { url = 'http://127.0.0.1:1', currency = 'USD', commission = '30%' }";
const KEY: &str = "tests/data/format-3/key.pem";

/// Checks a sentry that serves this format's data. `weekly` is what the next statement must give Weekly.
fn assert_whole(sentry: &Sentry, format: &str, weekly: &str) {
    let names = fs::read_to_string(project_file(&format!("tests/data/{format}/names.json")));
    let names: Value = serde_json::from_str(&names.unwrap()).unwrap();
    let name = |key: &str| names[key].as_str().unwrap();

    let first = sentry.get("/statements/1").by("admin").ok();
    assert_eq!(
        figures(&first, "Weekly", "payTo payable carried"),
        "pay@weekly.example 0.88 0.00375"
    );
    let suspended = format!("/accounts/0x{:040x}", 4);
    sentry
        .request(Method::PUT, &suspended)
        .body(r#"{"suspended": false}"#)
        .by("admin")
        .ok();
    let second = &sentry.post("/statements", &json!({})).by("admin").ok()["statement"];
    assert_eq!(
        figures(second, "Weekly", "gross broughtForward payable"),
        weekly
    );
    assert_eq!(figures(second, "Scripted", "gross withheld"), "1.01 1.01");
    assert_eq!(
        figures(second, "Suspended", "gross commission"),
        "1.01 0.303"
    );

    let review = |key| {
        sentry
            .get(&format!("/channel/{}/review", name(key)))
            .by(name("token"))
            .ok()
    };
    assert_eq!(review("held")["hold"], "by_operator");
    assert_eq!(review("approved")["hold"], Value::Null);
    let image = review("approved")["ads"][0]["image"]
        .as_str()
        .unwrap()
        .replace("http://127.0.0.1:1", "");
    sentry.get(&image).expect(200);
    let session = sentry.post("/session", &json!({"link": name("link")})).ok();
    sentry
        .get(&format!("/market/slots/{}", name("slot")))
        .by(session["token"].as_str().unwrap())
        .ok();
    assert!(
        sentry
            .get("/changes")
            .by("admin")
            .send()
            .text
            .contains("bots")
    );
}

#[test]
fn every_released_format_of_a_closed_network_opens_whole_from_a_data_folder() {
    for format in FORMATS {
        let mut sentry = Sentry::stopped(SETTINGS);
        fs::create_dir(sentry.path("data")).unwrap();
        fs::copy(project_file(KEY), sentry.path("data/key.pem")).unwrap();
        for name in ["ledger.db", "journal.db"] {
            let file = project_file(&format!("tests/data/{format}/{name}"));
            fs::copy(file, sentry.path("data").join(name)).unwrap();
        }
        sentry.resume();
        assert_whole(&sentry, format, "2.02 0.00375 1.77");
    }
}

#[test]
#[ignore = "needs PostgreSQL and Redis"]
fn every_released_format_of_a_closed_network_opens_whole_in_postgresql() {
    for format in FORMATS {
        let backends = Backends::start();
        let dump = fs::read_to_string(project_file(&format!("tests/data/{format}.sql")));
        backends.ports.sql(&dump.unwrap());
        assert_eq!(
            backends.ports.sql("SELECT count(*) FROM journal").trim(),
            "1"
        );
        fs::copy(project_file(KEY), backends.folder.path().join("key.pem")).unwrap();
        let sentry = Sentry::with_settings(&(backends.settings() + SETTINGS));
        assert_whole(&sentry, format, "3.03 0.00375 2.65");
    }
}
