//! Dry runs, which show what would happen to an event without recording anything.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::channels::LiveChannel;
use super::history::HistoryPlan;
use super::policy::Policy;
use super::submission::Submission;
use crate::admission::Rejection;
use crate::admission::limiter::Limiter;
use crate::admission::rules::RuleGroup;
use crate::analytics::outcomes::PAID;
use crate::http::error::ApiError;
use crate::http::visitor::VisitorHeaders;
use crate::model::amount::Amount;
use crate::model::batch::{BatchError, parse_events};
use crate::model::json;
use crate::model::shape::{Field, ShapeError, Shaped, body_text};
use crate::model::tags::Tags;
use crate::model::time::UnixMs;
use crate::model::visitor::{ClientAddress, Visitor};
use crate::pricing::Step;
use crate::store::ChannelNo;

/// The visitor's address if the request gives none. It is from a block reserved for documentation, so has no country.
const DEFAULT_IP: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));

/// Runs an event through the same policy and pricing as a real one. It assumes that proofs are valid, and does not
/// check rate limits or unique visitors.
pub struct Explainer {
    pub policy: Arc<Policy>,
    pub limiter: Limiter,
    pub country_header: Option<String>,
    pub ipv6_prefix_bits: u8,
}

/// What would become of an event, and why.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    /// `paid`, or the reason code with which the event would be refused or skipped.
    outcome: &'static str,
    message: Option<String>,
    /// The submission rule that matched: its `index` in the spec, and the `limits` that it imposes.
    rule: Option<Value>,
    tags: Vec<&'static str>,
    sub_id: String,
    country: String,
    pricing: Vec<Step>,
    price: Option<Amount>,
}

/// An unfinished explanation. [`Explainer::finish`] adds the results of the filters that depend on earlier events.
pub struct Trial {
    explanation: Explanation,
    plan: HistoryPlan,
    channel: ChannelNo,
    now: UnixMs,
}

impl Explainer {
    /// Explains the event in `body`, as sent by the visitor that `body` describes.
    pub fn explain(
        &self,
        channel: &Arc<LiveChannel>,
        body: &[u8],
        now: UnixMs,
    ) -> Result<Trial, BatchError> {
        let asked = json::parse(body_text(body)?).map_err(ShapeError::not_json)?;
        let asked = Field::root(&asked);
        let visitor = self.visitor(&asked)?;
        let batch = json!({"events": [asked.get("event").value()?], "signals": asked.get("signals").value().ok()}).to_string();
        let batch =
            parse_events(batch.as_bytes(), &channel.terms.spec).map_err(in_terms_of_one_event)?;

        let mut submission =
            Submission::new(channel, batch.events, None, batch.signals, &visitor, now);
        submission.ticket = asked.get("ticket").optional(Field::text)?;
        let admitted = self.policy.check(&mut submission);
        let quote = submission.price();

        let event = match &submission.events[..] {
            [event] if !event.kind.is_control() => event,
            _ => return Err(ShapeError::new("event.type", "must be a priced type").into()),
        };
        let plan = match (&admitted, &quote) {
            (Ok(admitted), Ok(quote)) => {
                self.policy.history_plan(&submission, admitted, quote, now)
            }
            _ => HistoryPlan::default(),
        };
        let refused = |error: ApiError| (error.outcome_name(), Some(error.to_string()));
        let (outcome, message) = match (admitted, &quote) {
            (Err(rejection), _) => refused(rejection.into()),
            (Ok(_), Err(no_payout)) => refused((*no_payout).into()),
            (Ok(_), Ok(quote)) => match quote.priced.answer.skipped.first() {
                Some(skipped) => (skipped.reason.name(), None),
                None => (PAID, None),
            },
        };
        let payout = quote.ok().and_then(|mut quote| quote.priced.payouts.pop());
        let explanation = Explanation {
            outcome,
            message,
            rule: channel
                .rules
                .matching(visitor.uid, event.kind.name())
                .map(describe_rule),
            tags: event.tags.names().collect(),
            sub_id: event.sub_id.clone(),
            country: visitor.country.to_string(),
            pricing: submission.pricing_steps(event),
            price: payout.map(|payout| payout.sum.paid),
        };
        Ok(Trial {
            explanation,
            plan,
            channel: channel.no,
            now,
        })
    }

    /// Completes an explanation with the results of the filters that depend on earlier events.
    pub async fn finish(&self, trial: Trial) -> Result<Explanation, Rejection> {
        let Trial {
            mut explanation,
            plan,
            channel,
            now,
        } = trial;
        let findings = plan.foresee(&self.limiter, channel, now).await?;
        explanation
            .tags
            .extend(findings.tags.into_values().flat_map(Tags::names));
        if findings.refuses {
            let error = ApiError::from(Rejection::Filtered);
            explanation.outcome = error.outcome_name();
            explanation.message = Some(error.to_string());
        }
        Ok(explanation)
    }

    fn visitor<'a>(&'a self, asked: &Field<'a>) -> Shaped<Visitor<'a>> {
        asked.only_keys(&[
            "event", "ip", "uid", "country", "headers", "signals", "ticket",
        ])?;
        let headers = asked
            .get("headers")
            .optional(parse_headers)?
            .unwrap_or_default();
        let ip = asked
            .get("ip")
            .optional(Field::parse)?
            .unwrap_or(DEFAULT_IP);
        let address = ClientAddress::new(ip, self.ipv6_prefix_bits);
        let mut found = VisitorHeaders::default();
        found.country = asked
            .get("country")
            .optional(Field::text)?
            .map(str::as_bytes);
        for (name, value) in headers {
            let name = name.to_ascii_lowercase();
            // HTTP drops the white space around a real header's value.
            let value = value.as_bytes().trim_ascii();
            found.add(&name, value, self.country_header.as_deref());
        }
        let uid = asked.get("uid").optional(Field::parse)?;
        Ok(found.visitor(uid, address, &self.policy.geo))
    }
}

fn parse_headers<'a>(headers: &Field<'a>) -> Shaped<Vec<(&'a str, &'a str)>> {
    headers
        .entries()?
        .map(|(name, value)| Ok((name, value.text()?)))
        .collect()
}

fn describe_rule(group: &RuleGroup) -> Value {
    let limits: Vec<Value> = group.limits.iter().map(|one| one.limit.to_json()).collect();
    json!({"index": group.first_rule, "limits": limits})
}

/// Rewrites an error's path from `events.0` to `event`, because the caller sent one event and not the batch that it was
/// wrapped in for parsing.
fn in_terms_of_one_event(mut error: BatchError) -> BatchError {
    if let BatchError::Shape(shape) = &mut error {
        shape.path = shape.path.replacen("events.0", "event", 1);
    }
    error
}
