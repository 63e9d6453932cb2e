//! What would become of an event, with nothing recorded.

use std::net::IpAddr;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::{LiveChannel, Sentry};
use crate::admission::gate;
use crate::http::error::ApiError;
use crate::model::amount::Amount;
use crate::model::event::{Event, parse_events};
use crate::model::json;
use crate::model::shape::{Field, ShapeError, Shaped, body_text};
use crate::model::user_agent::UserAgent;
use crate::model::visitor::{ClientAddress, Visitor, is_country_code};
use crate::pricing::{Pricer, Step};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    /// `paid`, or the reason of the refusal or the skip.
    outcome: &'static str,
    message: Option<String>,
    /// The submission rule that matched: its `index` in the spec, and the `limits` that it brings.
    rule: Option<Value>,
    tags: Vec<&'static str>,
    sub_id: String,
    country: String,
    pricing: Vec<Step>,
    price: Option<Amount>,
}

impl Sentry {
    pub fn explain(&self, live: &LiveChannel, body: &[u8]) -> Result<Explanation, ApiError> {
        let channel = &live.channel;
        let now = self.clock.now();
        let asked = json::parse(body_text(body)?).map_err(ShapeError::not_json)?;
        let visitor = &self.pretended_visitor(&Field::root(&asked))?;
        let body = json!({"events": [Field::root(&asked).get("event").value()?]}).to_string();
        let mut events = parse_events(body.as_bytes(), &channel.spec)
            .map_err(ApiError::from)
            .map_err(in_terms_of_one_event)?
            .events;

        let state = live.state.lock();
        let seen = state.snapshot(channel);
        let verdict = self.screen(live, seen.filters.as_deref(), &mut events, visitor, now);
        let spend = Some(&state.spend).filter(|_| self.config.channels.spend_variables);
        let pricer = Pricer {
            channel,
            rules: &seen.targeting.rules,
            visitor,
            now,
            spend,
        };
        let Some(event @ Event { kind, .. }) =
            events.first().filter(|event| !event.kind.is_control())
        else {
            return Err(ShapeError::new("event.type", "must be a priced type").into());
        };
        let pricing = pricer.steps(event);
        let priced = pricer.price_all(&events).map_err(ApiError::from);
        let checked = (seen.not_reported_exhausted)
            .and(gate::check_period(channel, &events, visitor, now).map_err(ApiError::from))
            .and(
                gate::check_origin(visitor, self.config.filters.allow_local_referrers)
                    .map_err(ApiError::from),
            )
            .and(seen.has_funds)
            .and(
                live.rules
                    .limits_on(visitor.uid, &events)
                    .map_err(ApiError::from),
            )
            .and(if verdict.refuses {
                Err(ApiError::Rejected(crate::admission::Rejection::Filtered))
            } else {
                Ok(())
            })
            .and(priced.as_ref().map_err(Clone::clone));
        Ok(Explanation {
            outcome: match &checked {
                Ok(priced) => priced.answer.skipped.first().map_or("paid", |skipped| skipped.reason.name()),
                Err(refusal) => refusal.outcome_name(),
            },
            message: checked.as_ref().err().map(ApiError::to_string),
            rule: live.rules.matching(visitor.uid, kind.name()).map(|group| {
                json!({"index": group.first_rule, "limits": group.limits.iter().map(|limit| limit.limit.to_json()).collect::<Vec<_>>()})
            }),
            tags: event.tags.names().collect(),
            sub_id: event.sub_id.clone(),
            country: visitor.country.to_string(),
            pricing,
            price: priced.iter().flat_map(|priced| &priced.payouts).map(|payout| payout.sum.paid.clone()).next(),
        })
    }

    fn pretended_visitor<'a>(&'a self, asked: &Field<'a>) -> Shaped<Visitor<'a>> {
        asked.only_keys(&["event", "ip", "uid", "country", "headers"])?;
        let headers = asked.get("headers").optional(|all| {
            all.entries()?
                .map(|(name, value)| Ok((name, value.text()?)))
                .collect()
        });
        let headers: Vec<(&str, &str)> = headers?.unwrap_or_default();
        let header = |wanted: &str| {
            headers
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
                .map(|(_, value)| *value)
        };
        let ip: IpAddr = asked
            .get("ip")
            .optional(Field::parse)?
            .unwrap_or([192, 0, 2, 1].into());
        let country = asked.get("country").optional(Field::text)?;
        let country =
            country.or_else(|| header(self.config.proxy.country_header.as_ref()?.as_str()));
        let user_agent = header("user-agent").unwrap_or_default();
        Ok(Visitor {
            uid: asked.get("uid").optional(Field::parse)?,
            address: ClientAddress::new(ip, self.config.limits.ipv6_prefix_bits),
            country: country
                .filter(|code| is_country_code(code))
                .or_else(|| self.geo.country(ip.to_canonical()))
                .unwrap_or_default()
                .into(),
            user_agent: UserAgent::new(user_agent),
            user_agent_header: user_agent.into(),
            referrer: header("referer").unwrap_or_default().into(),
            accept_language: header("accept-language").unwrap_or_default().into(),
        })
    }
}

fn in_terms_of_one_event(refusal: ApiError) -> ApiError {
    match refusal {
        ApiError::BadBody(error) => ShapeError {
            path: error.path.replacen("events.0", "event", 1),
            ..error
        }
        .into(),
        other => other,
    }
}
