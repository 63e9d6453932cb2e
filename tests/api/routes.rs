//! The sentry's table of routes, and its document.

use reqwest::Method;

use crate::messages::{message, tell};
use crate::support::*;

/// Returns a valid request for an operation on the channel with this id. The caller must add a token.
pub fn sample_request(sentry: &Sentry, operation: &Operation, id: &str) -> Request {
    let path = operation
        .path
        .replace("{id}", id)
        .replace("{from}", LEADER)
        .replace("{name}", "hosting")
        .replace("{earner}", PUBLISHER)
        .replace("{types}", "Heartbeat");
    let request = sentry.request(operation.method.clone(), &path);
    if !operation.takes_body {
        return request;
    }
    let body = match &*operation.path {
        "/channel" | "/channel/validate" => channel(json!({})),
        "/channel/{id}/events" => json!({"events": [impression()]}),
        "/channel/{id}/catch-up" => {
            json!({"lastEvAggr": "2026-01-01T00:00:00.000Z", "spent": "0", "closed": false})
        }
        "/channel/{id}/explain" => json!({"event": impression()}),
        "/channel/{id}/validator-messages" => json!({"messages": [message("Heartbeat", 'a')]}),
        "/channel/{id}/filters" | "/filters" => json!({"mode": "observe", "bots": true}),
        "/drafts/channel" => {
            json!({"title": "A", "budget": "5", "cpc": "1", "validators": [{"url": sentry.url}]})
        }
        "/drafts/rules" => json!({"targetingRules": [], "paused": true}),
        "/heartbeats" => json!({"heartbeats": {id: message("Heartbeat", 'a')}}),
        "/networks/{name}" => json!(["192.0.2.0/24"]),
        other => panic!("{other} needs a sample body"),
    };
    request.body(body.to_string())
}

#[test]
fn every_documented_operation_succeeds() {
    // The leader is also an admin and the channel's creator, so that one caller may use every route.
    let sentry = Sentry::with_settings(&format!("admins = ['{LEADER}']\nchannels.creators = []"));
    let own = with(channel(open()), json!({"id": "own", "creator": LEADER}));
    sentry.post("/channel", &own).by("leader").ok();
    let all = operations(&sentry);
    assert_eq!(all.len(), 54);
    for operation in all {
        let reply = sample_request(&sentry, &operation, "own")
            .by("leader")
            .send();
        let Operation { method, path, .. } = operation;
        let expected = match &*path {
            // The channel has no signed state, so there is no claim to serve.
            "/channel/{id}/claims/{earner}" => 404,
            // A token does not stand in for the key.
            "/channel/{id}/conversions" => 401,
            _ => 200,
        };
        assert_eq!(reply.status, expected, "{method} {path}: {}", reply.text);
    }
}

#[test]
fn a_wrong_method_is_told_the_right_ones_and_an_unknown_channel_comes_first() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    for (rest, allowed) in [
        ("events", "POST"),
        ("status", "GET, HEAD"),
        ("filters", "GET, HEAD, PUT"),
        ("validator-messages", "GET, HEAD, POST"),
    ] {
        let delete = |id| sentry.request(Method::DELETE, &format!("/channel/{id}/{rest}"));
        let reply = delete(&*id).expect(405);
        assert_eq!(reply.header("allow"), allowed);
        assert_eq!(reply.json()["reason"], "method_not_allowed");
        delete("absent").refused_for(404, "channel_not_found");
    }
    sentry
        .get(&format!("/channel/{id}/absent"))
        .refused_for(404, "not_found");
    sentry.get("/channel/validate").expect(405);
}

#[test]
fn every_spelling_of_a_path_finds_its_route() {
    let sentry = Sentry::start();
    sentry.add(&with(channel(open()), json!({"id": "a-b"})));
    for path in [
        "/channel/a%2Db/events",
        "//channel//a-b/events/",
        "/channel/a-b/%65vents",
    ] {
        sentry.post(path, &json!({"events": [impression()]})).ok();
    }
    assert_eq!(sentry.impressions("a-b"), 3);
    sentry.get("//channel/a%2db/status/").ok();
    let head = sentry.request(Method::HEAD, "/healthz").expect(200);
    assert_eq!((head.header("content-length"), &*head.text), ("16", ""));
    sentry
        .get("/channel/%ff/status")
        .refused_for(404, "channel_not_found");
}

#[test]
fn the_document_describes_the_sentry_and_not_what_its_client_assumes() {
    let document = Sentry::start().get("/openapi.json").ok();
    let schemas = &document["components"]["schemas"];
    assert_eq!(
        schemas["SkipReason"]["enum"],
        json!([
            "no_publisher",
            "invalid_publisher",
            "targeting",
            "unknown_publisher",
            "foreign_site",
            "held"
        ])
    );
    assert!(!schemas.to_string().contains(r#""default":"#));
}

#[test]
#[ignore = "needs schemathesis"]
fn schemathesis_finds_no_server_error_and_no_reply_outside_the_schema() {
    let sentry = Sentry::with_settings(&format!("admins = ['{CREATOR}']"));
    let id = sentry.add(&with(
        channel(json!({"title": "Sample"})),
        json!({"id": "sample"}),
    ));
    sentry
        .submit(
            &id,
            [impression(), with(click(), json!({"publisher": CREATOR}))],
        )
        .by("creator")
        .ok();
    tell(&sentry, &id, "leader", &[message("Heartbeat", 'a')]).ok();
    sentry.write(
        "schemathesis.toml",
        "[parameters]\n\"path.id\" = \"sample\"\n",
    );
    let report = schemathesis(&sentry);
    assert!(report.contains("Tested: 54"), "{report}");
}
