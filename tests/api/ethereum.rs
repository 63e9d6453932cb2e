use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use sha3::{Digest, Keccak256};

use crate::support::*;

pub const CORE: &str = "0x333420fc6a897356e69b62417cd17ff012177d2b";

fn with_node(url: &str, core: &str) -> Sentry {
    Sentry::with_settings(&format!(
        "ethereum = {{ rpc_url = '{url}', relayer_url = '{url}/relayer/', core_address = '{core}', timeout_ms = 3000 }}"
    ))
}

/// Returns an Ethereum token with these claims, signed with the key of [`FOLLOWER`]. With `high_s`, the signature takes
/// its other form, in which `s` is negated.
pub fn token(claims: Value, high_s: bool) -> String {
    let signed = format!(
        "{}.{}",
        BASE64.encode(r#"{"type":"JWT","alg":"ETH"}"#),
        BASE64.encode(with(json!({"id": LEADER}), claims).to_string())
    );
    let digest = Keccak256::new().chain_update(format!(
        "\x19Ethereum Signed Message:\n{}{signed}",
        signed.len()
    ));
    let (signature, v) = k256::ecdsa::SigningKey::from_slice(&[0x22; 32])
        .unwrap()
        .sign_digest_recoverable(digest);
    let s = if high_s {
        -*signature.s()
    } else {
        *signature.s()
    };
    let v = 27 + (v.to_byte() ^ u8::from(high_s));
    format!(
        "{signed}.{}",
        BASE64.encode([&signature.r().to_bytes()[..], &s.to_bytes(), &[v]].concat())
    )
}

fn add_without_id(sentry: &Sentry, channel: &Value) -> std::process::Command {
    sentry.write(
        "channel.json",
        with(channel.clone(), json!({"id": null})).to_string(),
    );
    sentry.command(&["channel", "add", "channel.json"])
}

#[test]
fn the_deposit_is_the_permission() {
    let node = Mock::start();
    let sentry = with_node(&node.url, CORE);
    let body = channel(json!({}));
    sentry
        .post("/channel", &body)
        .refused(400, "channel.id is not valid");
    add_without_id(
        &sentry,
        &with(body.clone(), json!({"creator": CREATOR.to_lowercase()})),
    )
    .fails_with("EIP-55");
    add_without_id(&sentry, &body).fails_with("503: the Ethereum node did not answer");
    node.answer(
        200,
        json!({"error": {"code": -32005, "message": "rate limit"}}),
    );
    add_without_id(&sentry, &body).fails_with("503");
    node.answer(200, json!({"result": format!("0x{:064}", 2)}));
    add_without_id(&sentry, &body).fails_with("400: channel is not Active on ethereum");

    node.answer(200, json!({"result": "0x"}));
    add_without_id(&sentry, &body).fails_with("503: the contract at ethereum.core_address");

    let call: Value = serde_json::from_str(&node.asked()[0].body).unwrap();
    let id = format!("0x{}", &call["params"][0]["data"].as_str().unwrap()[10..]);
    let body = with(body, json!({"id": id}));
    sentry.post("/channel/validate", &body).ok();
    assert_eq!(
        (node.asked().len(), &call["params"][0]["to"]),
        (4, &json!(CORE))
    );
    node.answer(200, json!({"result": format!("0x{:064}", 1)}));
    sentry.post("/channel", &body).ok();
}

#[test]
fn an_identity_claim_needs_the_relayers_word() {
    let relayer = Mock::start();
    let sentry = with_node(&relayer.url, CORE);
    let as_identity = |identity: &str| {
        sentry
            .get("/analytics/for-admin")
            .by(&token(json!({"identity": identity}), false))
    };
    relayer.answer(500, "");
    as_identity(ADMIN).refused_for(503, "upstream_unavailable");
    relayer.answer(200, json!({ADMIN.replace('c', "C"): 2, OTHER: 0}));
    in_parallel(4, |_| as_identity(ADMIN).ok());
    assert_eq!(relayer.asked().len(), 2);
    assert_eq!(
        relayer.asked()[1].path,
        format!("/relayer/identity/by-owner/{FOLLOWER}")
    );
    as_identity(OTHER).refused_for(401, "invalid_token");
    as_identity(PUBLISHER).refused_for(401, "invalid_token");
}

#[test]
fn the_era_is_checked_only_on_request_and_either_form_of_a_signature_counts() {
    let lenient = Sentry::start();
    let strict = Sentry::with_settings("auth.max_era_age_ms = 3600000");
    let id = lenient.register(allow(json!([{"uids": [FOLLOWER]}])));
    for high_s in [false, true] {
        lenient
            .submit(&id, [impression()])
            .by(&token(json!({"era": 1}), high_s))
            .ok();
    }
    strict
        .get("/healthz")
        .by(&token(json!({"era": now_ms() / 60_000 - 61}), false))
        .expect(401);
    strict
        .get("/healthz")
        .by(&token(json!({"era": now_ms() / 60_000}), false))
        .ok();
}

#[test]
fn a_half_given_section_names_what_is_missing() {
    Sentry::stopped("ethereum.rpc_url = 'http://127.0.0.1:1'")
        .command(&["serve"])
        .fails_with("ethereum.core_address: is required");
}

#[test]
#[ignore = "needs Node.js and the packages of tests/interop"]
fn a_channel_opened_on_the_real_contract_registers_and_another_does_not() {
    let chain = Chain::start(&channel(json!({"title": "café ✓"})));
    let opened = &chain.channel;
    let sentry = with_node(&chain.url, &chain.core);
    let unopened = with(opened.clone(), json!({"depositAmount": "1"}));
    add_without_id(&sentry, &unopened).fails_with("channel is not Active on ethereum");
    assert_eq!(
        add_without_id(&sentry, opened).succeeds().trim(),
        opened["id"]
    );
}
