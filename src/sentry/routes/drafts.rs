//! Drafting a channel, or a change to its rules, for a page to send to both validators. Nothing is stored.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::request::SMALL_BODY_BYTES;
use crate::campaign::controls::{RuleChange, parse_country};
use crate::http::{Answer, Call, Json};
use crate::model::json;
use crate::model::shape::{Field, ShapeError, Shaped, body_text};

/// A channel's pricing rules after a change. An `UPDATE_TARGETING` event puts them in force.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DraftedRules {
    targeting_rules: Vec<Value>,
}

pub async fn rules(call: Call) -> Answer<Json<DraftedRules>> {
    let body = call.body(SMALL_BODY_BYTES).await?;
    let _turn = call.turn().await?;
    let draft = move || {
        let body = json::parse(body_text(&body)?).map_err(ShapeError::not_json)?;
        changed_rules(&Field::root(&body))
    };
    let targeting_rules = call.heavy_work().run(draft).await??;
    call.large_json(DraftedRules { targeting_rules }).await
}

fn changed_rules(body: &Field<'_>) -> Shaped<Vec<Value>> {
    body.only_keys(&["targetingRules", "paused", "countries"])?;
    let rules = body
        .get("targetingRules")
        .list(|rule| rule.value().cloned())?;
    let change = RuleChange {
        is_paused: body.get("paused").optional(Field::boolean)?,
        countries: body.get("countries").optional(countries)?,
        other_rules: None,
    };
    Ok(change.applied_to(&rules))
}

fn countries(list: &Field<'_>) -> Shaped<Vec<String>> {
    list.list(|name| parse_country(name.text()?).map_err(|problem| name.error(problem)))
}
