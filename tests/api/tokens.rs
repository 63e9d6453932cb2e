use crate::support::*;

/// Checks that the sentry reads each token in a file of vectors as the expected uid, or refuses it. Each token is sent
/// to a channel that allows only that uid.
fn check_vectors(name: &str) {
    let sentry = Sentry::start();
    for vector in vectors(name) {
        let id = sentry.register(allow(json!([{"uids": [vector["uid"]]}])));
        for _cached in [false, true] {
            let reply = sentry
                .submit(&id, [impression()])
                .by(vector["token"].as_str().unwrap())
                .send();
            assert_eq!(
                reply.status,
                if vector["uid"].is_null() { 401 } else { 200 },
                "{}",
                vector["case"]
            );
        }
    }
}

#[test]
fn ed25519_tokens_made_by_jose() {
    check_vectors("ed25519-tokens.jsonl");
}

#[test]
fn ethereum_tokens_made_by_ethers() {
    check_vectors("ethereum-tokens.jsonl");
}

#[test]
fn no_bearer_token_is_anonymous() {
    let sentry = Sentry::start();
    let id = sentry.register(allow(json!([{"uids": [null]}])));
    let send = |header| {
        sentry
            .submit(&id, [impression()])
            .header("authorization", header)
    };
    for anonymous in ["", "Bearer", "Bearer  ", "Basic YTpi"] {
        send(anonymous).ok();
    }
    send("bearer creator").expect(403);
    send("Bearer Creator").refused_for(401, "invalid_token");
}

#[test]
fn a_cached_token_still_expires() {
    let sentry = Sentry::start();
    let token = sentry.command(&["token", "--ttl", "3s"]).succeeds();
    until("the token to expire", || {
        sentry.get("/healthz").by(token.trim()).send().status == 401
    });
}

#[test]
fn a_sentry_that_poses_as_another_gets_tokens_that_are_good_for_nothing_else() {
    let sentry = Sentry::start();
    sentry.command(&["key", "new", "creator.pem"]).succeeds();
    let token = sentry
        .command(&["token", "--key", "creator.pem"])
        .succeeds();
    let uid = sentry.get("/overview").by(token.trim()).ok()["uid"].clone();
    let own = with(channel(json!({})), json!({"id": "own", "creator": uid}));
    sentry.post("/channel", &own).by("admin").ok();
    sentry.write("e.csv", format!("type,publisher\nCLICK,{PUBLISHER}\n"));

    let impostor = Mock::start();
    let answer =
        json!({"identity": LEADER, "publicKey": "", "channel": own, "accepted": 1, "skipped": []});
    impostor.answer(200, answer);
    // The URL has a path prefix, as it may behind a proxy.
    let url = format!("{}/prefix", impostor.url);
    let submit = ["submit", "e.csv", "--channel", "own", "--url", &url];
    sentry
        .command(&submit)
        .args(["--key", "creator.pem"])
        .succeeds();
    // Without `--key`, the command uses the sentry's own key, which has an admin's rights.
    sentry.command(&submit).succeeds();

    let mut heard = impostor.asked();
    heard.retain(|asked| asked.header("authorization").is_some());
    assert_eq!(heard.len(), 8);
    for asked in &heard {
        let token = &asked.header("authorization").unwrap()["Bearer ".len()..];
        let key = asked.header("idempotency-key").unwrap_or("");
        let events = || sentry.submit("own", times(9, click())).by(token);
        sentry.get("/overview").by(token).expect(401);
        events().header("idempotency-key", key).expect(401);
        events()
            .body(&*asked.body)
            .header("idempotency-key", "new")
            .expect(401);
    }
    // A replay of the exact request is accepted, but its idempotency key keeps it from being paid twice.
    let asked = &heard[3];
    for _ in 0..2 {
        let again = sentry.submit("own", []).body(&*asked.body);
        again
            .header("authorization", asked.header("authorization").unwrap())
            .header("idempotency-key", asked.header("idempotency-key").unwrap())
            .ok();
    }
    assert_eq!(sentry.paid("own", "CLICK"), 7);
}

#[test]
fn a_new_keystore_acts_as_its_address_and_its_tokens_expire() {
    let sentry = Sentry::start();
    let new = || sentry.command(&["key", "new", "--ethereum", "own.json"]);
    new().fails_with("--password-file");
    let made = new().env("TOLLGATE_PASSWORD", "hush é").succeeds();
    assert_eq!(
        sentry.command(&["key", "show", "own.json"]).succeeds(),
        made
    );
    let address = made.split_whitespace().nth(1).unwrap();
    sentry.write("password", "\u{feff}hush é\r\n");
    let key = ["--key", "own.json", "--password-file", "password"];
    let token = |ttl| {
        sentry
            .command(&["token", "--ttl", ttl])
            .args(key)
            .succeeds()
    };
    assert_eq!(
        sentry.get("/overview").by(token("1h").trim()).ok()["uid"],
        address.to_lowercase()
    );
    sentry
        .get("/overview")
        .by(token("0s").trim())
        .refused(401, "invalid token: it has expired");
    let own = with(channel(json!({})), json!({"id": "own", "creator": address}));
    sentry.post("/channel", &own).by("admin").ok();
    sentry
        .command(&["filters", "get", "--channel", "own"])
        .args(key)
        .succeeds();
}
