//! The public client, as a program uses it.

use std::net::TcpListener;
use std::time::{Duration, SystemTime};

use tollgate::client::{ChannelId, ErrorKind, Event, GroupBy, SentryClient, SkipReason};

use crate::support::*;
use crate::worker::relay;

/// A runtime for the calls of the client under test. The rest of a test must run outside it, because the tests' own
/// HTTP client blocks.
struct Program(tokio::runtime::Runtime);

impl Program {
    fn new() -> Self {
        Self(tokio::runtime::Runtime::new().unwrap())
    }

    fn run<T>(&self, call: impl Future<Output = T> + Send) -> T {
        self.0.block_on(call)
    }
}

fn creator_at(url: &str) -> SentryClient {
    SentryClient::new(url).unwrap().with_token("creator")
}

fn event(event_type: &str) -> Event {
    Event::new(event_type, PUBLISHER.parse().unwrap())
}

#[test]
fn a_program_submits_events_and_reads_them_back_verified() {
    let sentry = Sentry::start();
    let rule = json!({"onlyShowIf": {"neq": [{"get": "adSlotId"}, "bad"]}});
    let id: ChannelId = sentry
        .register(json!({"targetingRules": [rule]}))
        .parse()
        .unwrap();
    let program = Program::new();
    let client = creator_at(&sentry.url);
    let events = [
        event("CLICK").with_referrer("https://news.example/a"),
        event("CLICK").with_ad_slot("bad"),
        event("CLICK").with_ad_unit("banner"),
    ];
    for is_replay in [false, true] {
        let receipt = program
            .run(client.submit(&id, &events, Some("one")))
            .unwrap();
        let skipped = Vec::from_iter(
            receipt
                .skipped
                .unwrap()
                .iter()
                .map(|one| (one.index, one.reason)),
        );
        assert_eq!(
            (skipped, receipt.is_replay),
            (vec![(1, SkipReason::Targeting)], is_replay)
        );
    }
    let refused = program
        .run(client.submit(&id, &events[..1], Some("one")))
        .unwrap_err();
    assert_eq!(
        (refused.kind(), refused.status(), refused.reason()),
        (ErrorKind::Refused, Some(422), Some("idempotency_conflict"))
    );

    let reader = SentryClient::new(&sentry.url).unwrap().with_token("leader");
    let key = program.run(reader.public_key()).unwrap().unwrap();
    let mut log = reader.log(&id).verified_by(key);
    let first = program.run(log.next_page()).unwrap().unwrap().remove(0);
    let row = first.rows().unwrap().remove(0);
    assert_eq!(
        json!([row.event_type, row.earner, row.count, row.paid]),
        json!(["CLICK", PUBLISHER, 2, "14"])
    );
    assert!(program.run(log.next_page()).unwrap().is_none());
    program
        .run(client.submit(&id, &[event("IMPRESSION")], None))
        .unwrap();
    for mut log in [log, reader.log(&id).after(first.created())] {
        let page = program.run(log.next_page()).unwrap().unwrap();
        assert_eq!(
            (page.len(), &*page[0].rows().unwrap()[0].event_type),
            (1, "IMPRESSION")
        );
    }

    let now = SystemTime::now();
    let hour = Duration::from_secs(3_600);
    let earned = |period| {
        let rows = program
            .run(client.earnings(&id, GroupBy::Hostname, period))
            .unwrap();
        json!(Vec::from_iter(
            rows.iter().map(|row| (&row.name, &row.earned))
        ))
    };
    assert_eq!(
        earned(now - hour..now + hour),
        json!([["", "10"], ["news.example", "7"]])
    );
    assert_eq!(earned(SystemTime::UNIX_EPOCH..now - hour), json!([]));
}

#[test]
fn an_edited_log_fails_every_time_that_it_is_read() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    sentry.submit(&id, [click()]).ok();
    sentry.log(&id);
    let forger = relay(&sentry, |_, (_, body)| {
        if let Some(payouts) = body.pointer_mut("/events/0/events/CLICK/eventPayouts") {
            payouts[PUBLISHER] = json!("70");
        }
    });
    let program = Program::new();
    let (client, id) = (creator_at(&forger.url), id.parse().unwrap());
    let key = program.run(client.public_key()).unwrap().unwrap();
    let mut log = client.log(&id).verified_by(key);
    for _ in 0..2 {
        assert_eq!(
            program.run(log.next_page()).unwrap_err().kind(),
            ErrorKind::BadReply
        );
    }
}

#[test]
fn events_of_unknown_outcome_are_sent_again_only_where_their_key_holds() {
    let program = Program::new();
    let id = "a".parse().unwrap();
    let events = [event("CLICK")];
    for (is_tollgate, token, key, expected_posts) in [
        (true, true, Some("one"), 2),
        (true, true, None, 1),
        (true, true, Some(""), 1),
        (true, false, Some("one"), 1),
        (false, true, Some("one"), 1),
    ] {
        let mock = Mock::start();
        mock.answer_with(move |asked| match &*asked.path {
            "/identity" if is_tollgate => Some((
                200,
                json!({"identity": LEADER, "publicKey": ""}).to_string(),
            )),
            "/identity" | "/channel/-/uploads" => Some((404, String::new())),
            _ => Some((504, "<h1>Gateway Time-out</h1>".to_owned())),
        });
        let mut client = SentryClient::new(&mock.url).unwrap().with_retries(1);
        if token {
            client = client.with_token("creator");
        }
        let error = program.run(client.submit(&id, &events, key)).unwrap_err();
        let posts = mock
            .asked()
            .iter()
            .filter(|asked| !asked.body.is_empty())
            .count();
        assert_eq!(
            (error.kind(), posts),
            (ErrorKind::OutcomeUnknown, expected_posts)
        );
    }

    let mock = Mock::start();
    for answer in [
        json!({"success": false, "accepted": 1}),
        json!({"success": true, "accepted": 0}),
        json!({}),
    ] {
        mock.answer(200, &answer);
        let error = program
            .run(creator_at(&mock.url).submit(&id, &events, None))
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::OutcomeUnknown, "{answer}");
    }

    let closed = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let client = creator_at(&format!("http://{closed}"));
    let error = program.run(client.submit(&id, &events, None)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotReceived);
}

#[test]
fn a_programs_own_json_cannot_make_a_bad_id_and_a_new_reason_is_still_read() {
    assert!(serde_json::from_str::<ChannelId>(r#""../cfg?""#).is_err());
    assert_eq!(
        serde_json::from_str::<SkipReason>(r#""later""#).unwrap(),
        SkipReason::Other
    );
}

#[test]
fn verify_does_not_pass_a_log_that_it_cannot_see() {
    let sentry = Sentry::start();
    let id = sentry.register(open());
    let verify = |token| sentry.command(&["verify", "--channel", &id, "--token", token]);
    assert!(verify("creator").succeeds().starts_with("ok: 0 links"));
    verify("other").fails_with("sees only its own rows");
}
