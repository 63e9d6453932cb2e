//! Reading what a request's headers say of its sender.

use std::borrow::Cow;

use crate::admission::geo::Geo;
use crate::model::hints::Hints;
use crate::model::identity::Identity;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::{ClientAddress, Visitor, is_country_code};

/// The headers that describe a visitor. Of a header that is repeated, the first line counts.
#[derive(Default)]
pub struct VisitorHeaders<'a> {
    pub country: Option<&'a [u8]>,
    user_agent: Option<&'a [u8]>,
    referrer: Option<&'a [u8]>,
    accept_language: Option<&'a [u8]>,
    hints: Hints<'a>,
}

impl<'a> VisitorHeaders<'a> {
    /// Records one header. Its name and `country_header` must be in lower case.
    #[inline(always)]
    pub fn add(&mut self, name: &str, value: &'a [u8], country_header: Option<&str>) {
        if Some(name) == country_header {
            self.country.get_or_insert(value);
        }
        match name {
            "user-agent" => _ = self.user_agent.get_or_insert(value),
            "referer" => _ = self.referrer.get_or_insert(value),
            "accept-language" => _ = self.accept_language.get_or_insert(value),
            _ => self.hints.add(name, value),
        }
    }

    /// Returns the visitor. If no header names its country, `geo` is asked.
    pub fn visitor(self, uid: Option<Identity>, address: ClientAddress, geo: &Geo) -> Visitor<'a> {
        let country = match self.country.map(str::from_utf8) {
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
fn text_of(value: Option<&[u8]>) -> Cow<'_, str> {
    let Some(value) = value else {
        return Cow::Borrowed("");
    };
    // The strict check is the faster one, and nearly always passes.
    match simdutf8::basic::from_utf8(value) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => String::from_utf8_lossy(value),
    }
}
