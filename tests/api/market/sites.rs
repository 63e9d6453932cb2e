use base64::prelude::{BASE64_URL_SAFE, Engine};

use super::web::proof;
use super::*;

const NEWS: &str = "news.example";
const BLOG: &str = "blog.news.example";
const NEWS_FILE: &str = "news.example/.well-known/adex.txt";

impl Market {
    fn verify(&self, who: &str, host: &str, fields: Value) -> Request {
        self.post(
            "/slots/verify-website",
            &with(json!({"websiteUrl": self.web.url(host)}), fields),
        )
        .by(who)
    }

    fn owns(&self, who: &str, host: &str) -> bool {
        self.verify(who, host, json!({})).ok()["verified"] == true
    }

    pub fn slot_on(&self, who: &str, host: &str) -> String {
        self.slot(who, json!({"website": self.web.url(host)}))
    }

    fn read_slot(&self, slot: &str, field: &str) -> Vec<String> {
        each(&self.get(&format!("/slots/{slot}")).ok()[field], text)
    }

    fn is_accepted(&self, slot: &str) -> bool {
        !self.read_slot(slot, "acceptedReferrers").is_empty()
    }
}

#[test]
fn a_text_record_proves_its_hostname_and_those_under_its_registrable_domain() {
    let market = Market::start("");
    market.web.name_in_dns(BLOG, &[PUBLISHER]);
    market.web.name_in_dns("github.io", &[PUBLISHER]);
    assert!(market.owns("publisher", BLOG));
    for host in [
        NEWS,
        "www.news.example",
        "deep.blog.news.example",
        "someone.github.io",
    ] {
        assert!(!market.owns("publisher", host), "{host}");
    }
    market.web.name_in_dns(NEWS, &[&CREATOR.to_lowercase()]);
    for (host, twin) in [(NEWS, "www.news.example"), ("www.news.example", NEWS)] {
        let referrers = market.read_slot(&market.slot_on("creator", host), "acceptedReferrers");
        assert_eq!(
            referrers,
            [host, twin].map(|name| format!("https://{name}"))
        );
    }
    let plain = json!({"websiteUrl": market.web.url(NEWS).replace("https", "http")});
    market
        .verify("creator", NEWS, plain)
        .names_field("websiteUrl");
    market
        .post(
            "/slots/verify-website",
            &json!({"websiteUrl": market.web.url(NEWS)}),
        )
        .expect(401);
}

#[test]
fn a_file_proves_a_site_within_limits_on_size_redirects_and_time() {
    let market = Market::start("market.fetch_timeout_ms = 3000");
    let web = &market.web;
    let plain = Mock::start();
    plain.answer(200, proof(PUBLISHER));
    let failure = |host: &str| {
        let standing = market.verify("publisher", host, json!({})).ok();
        assert_eq!(standing["verified"], false, "{standing}");
        standing["failures"].to_string()
    };
    for (status, body, cause) in [
        (200, proof(OTHER), "[]"),
        (
            200,
            format!("<html>Not found. A comment: {} </html>", proof(PUBLISHER)),
            "[]",
        ),
        (404, proof(PUBLISHER), "[]"),
        (500, proof(PUBLISHER), "500"),
        (
            200,
            proof(PUBLISHER) + &" ".repeat(70_000),
            "over 65536 bytes",
        ),
        (302, "/.well-known/adex.txt".to_owned(), "more than 5 times"),
        (302, plain.url.clone(), "away from HTTPS"),
    ] {
        web.serve(NEWS_FILE, status, &body);
        assert!(failure(NEWS).contains(cause), "{cause}");
    }
    assert!(plain.asked().is_empty());
    web.hang(NEWS_FILE);
    assert!(failure(NEWS).contains("adex.txt"));
    web.serve(
        "uncertified.example/.well-known/adex.txt",
        200,
        &proof(PUBLISHER),
    );
    assert!(failure("uncertified.example").contains("certificate"));

    web.serve(
        NEWS_FILE,
        301,
        &format!("{}/moved", web.url("www.news.example")),
    );
    web.serve(
        "www.news.example/moved",
        200,
        &format!("\u{feff}# Ours\r\n{}\r\n", proof(PUBLISHER)),
    );
    assert_eq!(
        market.verify("publisher", NEWS, json!({})).ok()["proofs"],
        json!(["file"])
    );
    assert!(!market.owns("publisher", BLOG));
}

#[test]
fn the_oldest_claim_that_passes_wins() {
    let market = Market::start("");
    let [first, second, third] =
        ["other", "publisher", "creator"].map(|who| market.slot_on(who, NEWS));
    let accepted = || [&first, &second, &third].map(|slot| market.is_accepted(slot));
    for (named, expected) in [
        (&[CREATOR, PUBLISHER][..], [false, true, false]),
        (&[CREATOR, PUBLISHER, OTHER], [true, false, false]),
        (&[CREATOR], [false, false, true]),
        (&[], [false; 3]),
    ] {
        market.web.name_in_dns(NEWS, named);
        market.owns("creator", NEWS);
        assert_eq!(accepted(), expected, "{named:?}");
    }
    let force = json!({"publisher": PUBLISHER, "force": true});
    market.verify("publisher", NEWS, force.clone()).expect(403);
    market
        .verify("other", NEWS, json!({"publisher": PUBLISHER}))
        .expect(403);
    assert_eq!(
        market.verify("admin", NEWS, force).ok()["proofs"],
        json!(["forced"])
    );
    assert_eq!(accepted(), [false, true, false]);
}

#[test]
fn blacklisting_covers_a_hostname_and_not_the_publishers_other_sites() {
    let mut market = Market::start("");
    market.web.name_in_dns(NEWS, &[PUBLISHER, OTHER, CREATOR]);
    let [own, rival, blog] = [("publisher", NEWS), ("other", NEWS), ("publisher", BLOG)]
        .map(|(who, host)| market.slot_on(who, host));
    let decide = |market: &Market, who: &str, flag: &str| {
        market
            .command(&["publisher", "verify", who, &market.web.url(NEWS), flag])
            .succeeds()
    };
    assert_eq!(
        decide(&market, PUBLISHER, "--blacklist"),
        "news.example is blacklisted\n"
    );
    until("the running market to see it", || !market.is_accepted(&own));
    market.crash_and_restart();
    let later = market.slot_on("creator", NEWS);
    assert_eq!(
        [&own, &rival, &later, &blog].map(|slot| market.is_accepted(slot)),
        [false, false, false, true]
    );
    assert_eq!(
        decide(&market, OTHER, "--force"),
        "news.example is blacklisted\n"
    );

    market.service.stop();
    assert_eq!(
        decide(&market, PUBLISHER, "--reset"),
        format!("news.example belongs to {PUBLISHER} (dns)\n")
    );
    market.resume();
    assert!(market.is_accepted(&own));
}

#[test]
fn categories_come_from_webshrinker_the_home_page_and_the_admin() {
    let shrinker = Mock::start();
    let scores = json!([{"id": "IAB12", "score": "0.9"}, {"id": "IAB3", "score": 0.11}, {"id": "IAB9", "score": "0.1"}]);
    shrinker.answer(200, json!({"data": [{"categories": scores}]}));
    let market = Market::start(&format!(
        "market.webshrinker_url = '{}'\nmarket.webshrinker_key = 'key:secret'",
        shrinker.url
    ));
    let slot = market.slot_on("publisher", NEWS);
    let url = market.web.url(NEWS);
    let categories = || market.read_slot(&slot, "categories");
    assert_eq!(categories(), ["IAB12", "IAB3"]);

    for page in ["<h1>Bitcoin Faucet</h1>", "<h1>Gardening</h1>"] {
        market.web.serve("news.example/", 200, page);
        market.owns("publisher", NEWS);
        assert_eq!(categories(), ["IAB12", "IAB3", "IAB25-7"]);
    }
    let [asked] = &shrinker.asked()[..] else {
        panic!("a publisher's checks must not be paid for again")
    };
    assert_eq!(
        asked.path,
        format!(
            "/categories/v3/{}",
            BASE64_URL_SAFE.encode("https://news.example")
        )
    );
    assert_eq!(
        asked.header("authorization"),
        Some("Basic a2V5OnNlY3JldA==")
    );

    market
        .verify("publisher", NEWS, json!({"incentivized": false}))
        .expect(403);
    let moderate = [
        "publisher",
        "categories",
        &url,
        "--add",
        "IAB12,IAB1",
        "--remove",
        "IAB3",
        "--incentivized",
        "false",
    ];
    assert_eq!(market.command(&moderate).succeeds(), "IAB12\nIAB1\n");
    market.web.serve("news.example/", 200, "Get paid to click");
    shrinker.answer(500, "");
    market.command(&["publisher", "refresh"]).succeeds();
    market.owns("publisher", NEWS);
    assert_eq!(
        (categories(), shrinker.asked().len()),
        (vec!["IAB12".into(), "IAB1".into()], 2)
    );
    market
        .command(&["publisher", "refresh", &market.web.url(BLOG)])
        .fails_with("nobody has claimed");
}

#[test]
fn sites_are_checked_again_and_a_failed_look_up_is_not_a_lost_proof() {
    let market = Market::start("market.recheck_interval_ms = 100");
    let web = &market.web;
    let by_dns = market.slot_on("publisher", "other.example");
    let by_file = market.slot_on("publisher", NEWS);
    let accepted = || [&by_dns, &by_file].map(|slot| market.is_accepted(slot));
    web.name_in_dns("other.example", &[PUBLISHER]);
    web.serve(NEWS_FILE, 200, &proof(PUBLISHER));
    until("the proofs to be found", || accepted() == [true; 2]);

    web.break_dns("other.example");
    web.serve(NEWS_FILE, 503, "");
    for host in ["other.example", NEWS] {
        let standing = market.verify("publisher", host, json!({})).ok();
        assert!(
            standing["verified"] == true && standing["failures"][0].is_string(),
            "{standing}"
        );
    }
    web.name_in_dns("other.example", &[]);
    web.serve(NEWS_FILE, 404, "");
    until("the proofs to be gone", || accepted() == [false; 2]);
}

#[test]
fn webshrinker_is_asked_again_after_a_202() {
    let shrinker = Mock::start();
    let answer = |id| json!({"data": [{"categories": [{"id": id, "score": 1}]}]});
    shrinker.answer(202, answer("IAB24"));
    let market = Market::start(&format!(
        "market.webshrinker_url = '{}'\nmarket.webshrinker_key = 'key:secret'",
        shrinker.url
    ));
    let slot = market.slot_on("publisher", NEWS);
    assert!(market.read_slot(&slot, "categories").is_empty());
    shrinker.answer(200, answer("IAB12"));
    market.owns("publisher", NEWS);
    assert_eq!(market.read_slot(&slot, "categories"), ["IAB12"]);
}

#[test]
fn the_command_says_why_a_site_is_not_proven() {
    let market = Market::start("");
    let slot = market.slot_on("publisher", NEWS);
    let show = || {
        market
            .command(&[
                "slot",
                "show",
                "--slot",
                &slot,
                "--market",
                &market.url,
                "--token",
                "publisher",
            ])
            .succeeds()
    };
    market.web.serve(NEWS_FILE, 403, "Blocked");
    assert!(show().contains("adex.txt: it answered 403"));

    let later = market.slot_on("other", NEWS);
    market.web.name_in_dns(NEWS, &[PUBLISHER, OTHER]);
    assert!(show().contains("is proven to be yours"));
    let said = market
        .command(&[
            "slot",
            "show",
            "--slot",
            &later,
            "--market",
            &market.url,
            "--token",
            "other",
        ])
        .succeeds();
    assert!(
        said.contains("claimed the site earlier") && !said.contains("Put the line"),
        "{said}"
    );
}
