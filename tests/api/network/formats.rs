//! Checks that a closed network's data of each released format still opens whole.
//!
//! The data was written with the clock set to 2100. An impression costs 1.01 in it. Statement 1 has paid Weekly, whose
//! rate is 12.5%, for one, and has deferred one of Suspended. Since then one of Scripted has been withheld, and Weekly
//! has had two, of which one is folded and one is in the journal. The dump is of that folder after `migrate`, with a
//! further impression in its journal.
//!
//! From format 8 on, Seller has had three clicks at 1 and a conversion at 5 on one day, on a campaign that has a plan and a
//! successor. On the next, it has had another conversion and another click, which are in the folder's journal.

use std::fs;

use reqwest::Method;

use crate::support::*;

const FORMATS: [&str; 2] = ["format-7-closed", "format-8-closed"];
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
    if format >= "format-8" {
        assert_eq!(figures(second, "Seller", "gross broughtForward"), "6 5.6");
        assert_delivery_whole(sentry, &names);
    }
}

fn assert_delivery_whole(sentry: &Sentry, names: &Value) {
    let [id, successor, slot, key] =
        ["planned", "successor", "slot", "key"].map(|key| names[key].as_str().unwrap());
    let read = |path: String| sentry.get(&path).by("admin").ok();
    let mut reply = Value::Null;
    until("the schedule", || {
        reply = sentry
            .get(&format!("/market/campaigns/{id}/plan"))
            .by("admin")
            .ok();
        reply["delivery"]["spentToday"] == "6000000"
    });
    let (plan, ad) = (&reply["plan"], &reply["plan"]["ads"][0]);
    assert_eq!(
        json!([
            plan["pace"],
            plan["dailyCap"],
            plan["keywords"],
            plan["categories"]["running"],
            ad["weight"]
        ]),
        json!(["even", "50000000", ["rust"], ["food"], 30])
    );
    assert_eq!(
        ["running", "latest"].map(|version| &ad["content"][version]["link"]),
        [
            "https://shop.example/?c={clickid}",
            "https://shop.example/waiting"
        ]
    );
    assert_eq!(
        read(format!("/channel/{id}/summary"))["channel"]["renewedBy"],
        successor
    );
    let blocks = read(format!("/market/slots/{slot}/blocks"));
    assert_eq!(
        json!([blocks["advertisers"], blocks["categories"], blocks["floor"]]),
        json!([[format!("0x{:040x}", 1)], ["gambling"], "0.5"])
    );

    let earnings = read(format!(
        "/channel/{id}/earnings?start=4102444800000&end=4102704000000"
    ));
    let row = &earnings["rows"][0];
    assert_eq!(
        json!([row["clicks"], row["conversions"], row["worth"]]),
        json!([4, 2, "59900000"])
    );
    for (click, is_new) in [
        ("sold", false),
        ("soldLate", false),
        ("folded", true),
        ("unfolded", true),
    ] {
        let sale = sentry.get(&format!(
            "/channel/{id}/conversions?key={key}&clickid={click}"
        ));
        assert_eq!(sale.ok()["recorded"], is_new, "{click}");
    }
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
