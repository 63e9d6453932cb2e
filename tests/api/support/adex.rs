//! A mock that answers as an AdEx v4 sentry does.

use serde_json::{Value, json};

use super::mock::{Asked, Mock};
use super::sentry::Sentry;

const MAX_BODY_BYTES: usize = 100 << 10;
const CHANNEL_ROUTES: [&str; 5] = [
    "status",
    "events",
    "events-aggregates",
    "validator-messages",
    "last-approved",
];
/// The keys that only Tollgate puts in its replies. The mock removes them.
const ADDED_KEYS: [&str; 9] = [
    "accepted",
    "skipped",
    "ticket",
    "reason",
    "KNOWS_COUNTRIES",
    "SPEND_VARIABLES",
    "ASSET_DECIMALS",
    "ASSET_SYMBOLS",
    "warnings",
];

/// Starts a mock AdEx sentry, which keeps its data in the Tollgate `store`. The mock lets nothing through that AdEx
/// lacks: no added route, header, field or reason, no idempotency key, and no body above 100 kB. `edit` may then change
/// each answer.
pub fn adex_sentry(
    store: &Sentry,
    edit: impl Fn(&str, &mut (u16, Value)) + Send + Sync + 'static,
) -> Mock {
    let mock = Mock::start();
    let url = store.url.clone();
    mock.answer_with(move |asked| {
        if asked.body.len() > MAX_BODY_BYTES {
            return Some((413, "request entity too large".to_owned()));
        }
        if !has_route(&asked.path) {
            return Some((404, "<!DOCTYPE html>\n<pre>Not Found</pre>".to_owned()));
        }
        let mut answer = answer(&url, asked);
        edit(&asked.path, &mut answer);
        Some((answer.0, answer.1.to_string()))
    });
    mock
}

fn has_route(target: &str) -> bool {
    let path = target.split('?').next().unwrap();
    match path.split('/').collect::<Vec<_>>()[1..] {
        ["cfg" | "channel"] | ["channel", "list" | "validate"] => true,
        ["channel", _, route, ..] => CHANNEL_ROUTES.contains(&route),
        _ => false,
    }
}

fn answer(url: &str, asked: &Asked) -> (u16, Value) {
    let body: Value = serde_json::from_str(&asked.body).unwrap_or_default();
    if asked.path.ends_with("/events") && body.as_object().is_none_or(|keys| keys.len() != 1) {
        return (
            400,
            json!({"success": false, "statusCode": 400, "message": "a key is not allowed"}),
        );
    }
    let reply = asked.forward_to(url, &["authorization"]).send();
    let mut json = reply.json();
    let remove = |object: &mut Value, keys: &[&str]| {
        object
            .as_object_mut()
            .unwrap()
            .retain(|key, _| !keys.contains(&&**key))
    };
    remove(&mut json, &ADDED_KEYS);
    if let Some(Value::Array(aggregates)) = json.get_mut("events") {
        for aggregate in aggregates {
            remove(aggregate, &["seq", "prevHash", "hash", "signature"]);
        }
    }
    if let Some(page) = json.get_mut("page") {
        *page = json!(page.to_string());
    }
    (reply.status, json)
}
