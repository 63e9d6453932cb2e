use crate::support::*;

/// A channel that allows only the expected uid shows whom the sentry took the token for.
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
