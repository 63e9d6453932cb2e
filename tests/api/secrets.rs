//! The process's log holds no secret and no client address, whatever is asked and whatever fails.

use crate::ethereum::{CORE, token};
use crate::routes::sample_request;
use crate::support::*;

const CLIENT: &str = "198.51.100.77";

#[test]
fn no_route_and_no_failing_service_puts_a_secret_in_the_log() {
    let services = Mock::start();
    let url = services.url.replace("://", "://user:hush-password@") + "/hush-key";
    let logging = "logging.level = 'trace'";
    let tokens = format!("auth.tokens = {{ creator = '{CREATOR}', hush-token = '{ADMIN}' }}");
    let captcha = format!("captcha = {{ verify_url = '{url}', secret = 'hush-secret' }}");
    let ethereum = format!(
        "ethereum = {{ rpc_url = '{url}', relayer_url = '{url}', core_address = '{CORE}' }}"
    );
    let mut sentry = Sentry::with_settings(&format!("{tokens}\n{captcha}"));
    let id = sentry.register(open());
    let guarded = sentry.register(allow(json!([{"rateLimit": {"type": "captcha"}}])));
    sentry.stop();
    sentry.configure(&[logging, &tokens, &captcha, &ethereum].join("\n"));
    sentry.resume();

    let signed = sentry.command(&["token"]).succeeds().trim().to_owned();
    let forged = format!("{}AAAA", &signed[..signed.len() - 4]);
    let for_identity = token(json!({"identity": ADMIN}), false);
    services.answer(500, "");
    for operation in operations(&sentry) {
        for token in [
            "hush-token",
            "hush-unknown",
            &signed,
            &forged,
            &for_identity,
        ] {
            let request = sample_request(&sentry, &operation, &id)
                .by(token)
                .from(CLIENT);
            request.header("idempotency-key", "hush-key").send();
        }
    }
    sentry.write(
        "channel.json",
        with(channel(open()), json!({"id": null})).to_string(),
    );
    let with_captcha = json!({"events": [click()], "captcha": "hush-captcha"});
    // The outside services fail in three ways: with an error status, with text that is not JSON, and with a redirect.
    for (status, body) in [(500, ""), (200, "<html>"), (302, "/elsewhere")] {
        services.answer(status, body);
        sentry
            .post(&format!("/channel/{guarded}/events"), &with_captcha)
            .from(CLIENT)
            .expect(503);
        sentry
            .command(&["channel", "add", "channel.json"])
            .fails_with("503");
    }
    // This server hangs up on every connection, which causes the kind of error that could quote the URL.
    let rude = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = rude.local_addr().unwrap().port().to_string();
    std::thread::spawn(move || rude.incoming().for_each(drop));
    let mut log = sentry.process().output();
    sentry.stop();
    let closed = captcha.replace(services.port(), &port);
    sentry.configure(&[logging, &closed].join("\n"));
    sentry.resume();
    sentry
        .post(&format!("/channel/{guarded}/events"), &with_captcha)
        .from(CLIENT)
        .expect(503);
    log += &sentry.process().output();

    for failure in [
        "the relayer failed",
        "the Ethereum node failed",
        "the captcha provider failed",
        "error sending request",
    ] {
        assert!(log.contains(failure), "{failure} is not in {log}");
    }
    let signature = |token: &str| token.rsplit('.').next().unwrap()[..20].to_owned();
    for secret in [
        "hush",
        CLIENT,
        &signature(&signed),
        &signature(&for_identity),
    ] {
        assert!(!log.contains(secret), "{secret} is in {log}");
    }
}
