//! Every route that answers JSON.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Value, json};

use super::schemas::{EventsBody, ExplainBody, Filters, Limits, MessagesBody, NewChannel, Success};
use super::{Describe, Operation};
use crate::admission::work::Challenge;
use crate::analytics::Dimension;
use crate::analytics::outcomes::OutcomeReport;
use crate::analytics::reports::Reports;
use crate::http::routes::analytics::{
    V4_METRICS, V4_TIMEFRAMES, V4Series, V5_METRICS, V5_TIMEFRAMES, V5Series,
};
use crate::http::routes::channels::Status;
use crate::http::routes::dashboard::{Earnings, GROUPINGS};
use crate::http::routes::events::{Log, Submitted};
use crate::http::routes::messages::Messages;
use crate::http::routes::service::SentryIdentity;
use crate::sentry::{ChannelPage, Details, Explanation, LastApproved, Overview};

type Parameters = Vec<(&'static str, Value)>;

fn of<T: JsonSchema>(generator: &mut SchemaGenerator) -> Schema {
    generator.subschema_for::<T>()
}

fn get(path: &'static str, summary: &'static str, query: Parameters, reply: Describe) -> Operation {
    Operation {
        method: "get",
        path,
        summary,
        query,
        body: None,
        reply,
    }
}

fn send(
    method: &'static str,
    path: &'static str,
    summary: &'static str,
    body: Describe,
    reply: Describe,
) -> Operation {
    Operation {
        method,
        path,
        summary,
        query: Vec::new(),
        body: Some(body),
        reply,
    }
}

fn typed(kind: &str, names: &[&'static str]) -> Parameters {
    names
        .iter()
        .map(|name| (*name, json!({"type": kind})))
        .collect()
}

fn choice<T>(name: &'static str, options: &[(&str, T)]) -> Parameters {
    vec![(
        name,
        json!({"enum": options.iter().map(|(option, _)| *option).collect::<Vec<_>>()}),
    )]
}

pub fn all() -> Vec<Operation> {
    let time = json!({"anyOf": [{"type": "integer"}, {"type": "string", "format": "date-time"}]});
    let range = vec![("start", time.clone()), ("end", time)];
    let chart = [
        range.clone(),
        typed("string", &["timezone"]),
        typed("integer", &["limit"]),
    ]
    .concat();
    let series = [chart.clone(), typed("string", &["eventType"])].concat();
    let v4 = || {
        let own = [
            choice("metric", &V4_METRICS),
            choice("timeframe", &V4_TIMEFRAMES),
            typed("integer", &["weekHoursSpan"]),
            typed("boolean", &["segmentByChannel"]),
        ];
        [series.clone(), own.concat()].concat()
    };
    let v5 = || {
        let filters = Dimension::NAMED
            .map(|(name, _)| (name, json!({"type": "array", "items": {"type": "string"}})));
        [
            series.clone(),
            choice("metric", &V5_METRICS),
            choice("timeframe", &V5_TIMEFRAMES),
            choice("segmentBy", &Dimension::NAMED),
            filters.into(),
        ]
        .concat()
    };
    let none = Vec::new;
    let limit = || typed("integer", &["limit"]);
    vec![
        send(
            "post",
            "/channel/{id}/events",
            "Submit events",
            of::<EventsBody>,
            of::<Submitted>,
        ),
        get(
            "/channel/{id}/events-aggregates",
            "Read the log",
            typed("integer", &["after"]),
            of::<Log>,
        ),
        send(
            "post",
            "/channel",
            "Register a channel",
            of::<NewChannel>,
            of::<Success>,
        ),
        send(
            "post",
            "/channel/validate",
            "Check a channel",
            of::<NewChannel>,
            of::<Success>,
        ),
        get(
            "/channel/list",
            "List channels",
            [
                typed("string", &["validator"]),
                typed("integer", &["validUntil", "page"]),
            ]
            .concat(),
            of::<ChannelPage>,
        ),
        get(
            "/channel/{id}/status",
            "Read a channel",
            none(),
            of::<Status>,
        ),
        send(
            "post",
            "/channel/{id}/validator-messages",
            "Post messages, as a validator",
            of::<MessagesBody>,
            of::<Success>,
        ),
        get(
            "/channel/{id}/validator-messages",
            "The latest messages",
            limit(),
            of::<Messages>,
        ),
        get(
            "/channel/{id}/validator-messages/{from}",
            "The latest messages of one validator",
            limit(),
            of::<Messages>,
        ),
        get(
            "/channel/{id}/validator-messages/{from}/{types}",
            "The same, of some types joined by +",
            limit(),
            of::<Messages>,
        ),
        get(
            "/channel/{id}/last-approved",
            "The state that both validators signed",
            typed("boolean", &["withHeartbeat"]),
            of::<LastApproved>,
        ),
        get(
            "/channel/{id}/filters",
            "Read a channel's filters",
            none(),
            of::<Filters>,
        ),
        send(
            "put",
            "/channel/{id}/filters",
            "Set a channel's filters",
            of::<Filters>,
            of::<Success>,
        ),
        get(
            "/filters",
            "Read the operator's filters",
            none(),
            of::<Filters>,
        ),
        send(
            "put",
            "/filters",
            "Set the operator's filters",
            of::<Filters>,
            of::<Success>,
        ),
        get(
            "/channel/{id}/outcomes",
            "What became of submissions",
            [range, typed("string", &["groupBy", "publisher", "subId"])].concat(),
            of::<OutcomeReport>,
        ),
        send(
            "post",
            "/channel/{id}/explain",
            "Try an event, recording nothing",
            of::<ExplainBody>,
            of::<Explanation>,
        ),
        get(
            "/channel/{id}/challenge",
            "A proof-of-work challenge",
            none(),
            of::<Challenge>,
        ),
        get(
            "/overview",
            "The caller's channels and earnings",
            none(),
            of::<Overview>,
        ),
        get(
            "/channel/{id}/summary",
            "A channel's state, spend and head",
            none(),
            of::<Details>,
        ),
        get(
            "/channel/{id}/earnings",
            "Exact earnings",
            [chart, choice("by", &GROUPINGS)].concat(),
            of::<Earnings>,
        ),
        get("/analytics", "Everything over time", v4(), of::<V4Series>),
        get(
            "/analytics/{id}",
            "A channel over time, for its creator",
            v4(),
            of::<V4Series>,
        ),
        get(
            "/analytics/for-publisher",
            "The caller's earnings over time",
            v4(),
            of::<V4Series>,
        ),
        get(
            "/analytics/for-publisher/{id}",
            "The same, on one channel",
            v4(),
            of::<V4Series>,
        ),
        get(
            "/analytics/for-advertiser",
            "The caller's channels over time",
            v4(),
            of::<V4Series>,
        ),
        get(
            "/analytics/for-admin",
            "Any channels over time",
            [v4(), typed("string", &["channels", "earner"])].concat(),
            of::<V4Series>,
        ),
        get(
            "/analytics/advanced",
            "The caller's rankings",
            typed("string", &["eventType"]),
            of::<Reports>,
        ),
        get(
            "/v5/analytics",
            "Everything, segmented",
            v5(),
            of::<V5Series>,
        ),
        get(
            "/v5/analytics/for-publisher",
            "The caller's earnings, segmented",
            v5(),
            of::<V5Series>,
        ),
        get(
            "/v5/analytics/for-advertiser",
            "The caller's channels, segmented",
            v5(),
            of::<V5Series>,
        ),
        get(
            "/v5/analytics/for-admin",
            "All channels, segmented",
            v5(),
            of::<V5Series>,
        ),
        get(
            "/identity",
            "The validator's id and the log's public key",
            none(),
            of::<SentryIdentity>,
        ),
        get("/cfg", "Public limits", none(), of::<Limits>),
        get("/healthz", "Whether it is alive", none(), of::<Success>),
        get(
            "/readyz",
            "Whether events can be stored",
            none(),
            of::<Success>,
        ),
    ]
}
