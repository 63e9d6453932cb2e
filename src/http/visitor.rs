//! Reading what a request's headers say of its sender.

use std::borrow::Cow;

use http::header::{ACCEPT_LANGUAGE, REFERER, USER_AGENT};
use http::{HeaderMap, HeaderName, HeaderValue};

use crate::admission::geo::Geo;
use crate::model::hints::Hints;
use crate::model::identity::Identity;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::{ClientAddress, Visitor, is_country_code};

/// The headers that describe a visitor. Of a header that is repeated, the first line counts.
#[derive(Default)]
pub struct VisitorHeaders<'a> {
    country: Option<&'a HeaderValue>,
    user_agent: Option<&'a HeaderValue>,
    referrer: Option<&'a HeaderValue>,
    accept_language: Option<&'a HeaderValue>,
    hints: Hints<'a>,
}

impl<'a> VisitorHeaders<'a> {
    /// Finds the headers in one pass, which costs less than looking each of them up.
    pub fn find(headers: &'a HeaderMap, country_header: Option<&HeaderName>) -> Self {
        let mut found = Self::default();
        for (name, value) in headers {
            if Some(name) == country_header {
                found.country.get_or_insert(value);
            } else if name == USER_AGENT {
                found.user_agent.get_or_insert(value);
            } else if name == REFERER {
                found.referrer.get_or_insert(value);
            } else if name == ACCEPT_LANGUAGE {
                found.accept_language.get_or_insert(value);
            } else {
                found.hints.add(name.as_str(), value.as_bytes());
            }
        }
        found
    }

    /// Returns the visitor. If no header names its country, `geo` is asked.
    pub fn visitor(self, uid: Option<Identity>, address: ClientAddress, geo: &Geo) -> Visitor<'a> {
        let country = match self.country.map(HeaderValue::to_str) {
            Some(Ok(code)) if is_country_code(code) => code.into(),
            _ => geo.country(address.ip).unwrap_or_default().into(),
        };
        let user_agent_header = text_of(self.user_agent);
        Visitor {
            uid,
            address,
            country,
            user_agent: UserAgent::new(&user_agent_header),
            user_agent_header,
            referrer: text_of(self.referrer),
            accept_language: text_of(self.accept_language),
            hints: self.hints,
            wants_pixel: false,
        }
    }
}

/// Returns a header's value as text, or an empty string if the header is absent.
fn text_of(value: Option<&HeaderValue>) -> Cow<'_, str> {
    let Some(value) = value else {
        return Cow::Borrowed("");
    };
    // The strict check is the faster one, and nearly always passes.
    match str::from_utf8(value.as_bytes()) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => String::from_utf8_lossy(value.as_bytes()),
    }
}
