//! `/openapi.json`. Replies are described by the types that the routes serialise, and choices by the lists
//! that they parse with.

mod operations;
mod schemas;

use std::sync::LazyLock;

use bytes::Bytes;
use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::reply::RefusalBody;

type Describe = fn(&mut SchemaGenerator) -> Schema;

struct Operation {
    method: &'static str,
    path: &'static str,
    summary: &'static str,
    /// Each is a name and its schema.
    query: Vec<(&'static str, Value)>,
    body: Option<Describe>,
    reply: Describe,
}

pub static DOCUMENT: LazyLock<Bytes> = LazyLock::new(|| document().to_string().into());

fn document() -> Value {
    let settings = SchemaSettings::draft2020_12()
        .for_serialize()
        .with(|settings| settings.definitions_path = "/components/schemas".into());
    let generator = &mut settings.into_generator();
    let as_json = |schema: Schema| json!({"application/json": {"schema": schema}});
    let refusal = json!({"description": "A refusal, with a stable `reason`", "content": as_json(generator.subschema_for::<RefusalBody<'_>>())});
    let mut paths: Map<String, Value> = Map::new();
    for Operation {
        method,
        path,
        summary,
        query,
        body,
        reply,
    } in operations::all()
    {
        let in_path = path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}')).map(|name| {
            let example = if name == "id" { "sample" } else { "Heartbeat" };
            json!({"name": name, "in": "path", "required": true, "schema": {"type": "string", "pattern": "^[A-Za-z0-9_+-]{1,66}$"}, "example": example})
        });
        let in_query = query
            .into_iter()
            .map(|(name, schema)| json!({"name": name, "in": "query", "schema": schema}));
        let key = json!({"name": "Idempotency-Key", "in": "header", "schema": {"type": "string", "pattern": "^[!-~]+$"}});
        let parameters: Vec<Value> = in_path
            .chain(in_query)
            .chain(path.ends_with("/events").then_some(key))
            .collect();
        let responses = json!({"200": {"description": "Success", "content": as_json(reply(generator))}, "4XX": refusal, "503": refusal});
        let mut operation =
            json!({"summary": summary, "parameters": parameters, "responses": responses});
        if let Some(body) = body {
            operation["requestBody"] =
                json!({"required": true, "content": as_json(body(generator))});
        }
        paths.entry(path).or_insert(json!({}))[method] = operation;
    }
    json!({
        "openapi": "3.1.0",
        "info": {"title": "Tollgate", "version": env!("CARGO_PKG_VERSION"), "description": env!("CARGO_PKG_DESCRIPTION")},
        "security": [{}, {"bearer": []}],
        "paths": paths,
        "components": {"schemas": generator.take_definitions(true), "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}}},
    })
}
