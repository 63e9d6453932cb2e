//! The facts that a page reports about its browser and its ad, alongside its events. None of them is stored.

use std::borrow::Cow;

use jiff::tz::Offset;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::shape::{ShapeError, Shaped};
use super::time::{UnixMs, parse_time_zone};

/// The facts that a page reports about its browser and its ad. A filter passes if the signal that it needs is absent.
#[derive(Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Signals<'a> {
    /// Whether the browser is controlled by automation, as `navigator.webdriver` reports.
    pub webdriver: Option<bool>,
    pub touch: Option<bool>,
    pub wallet: Option<bool>,
    pub framed: Option<bool>,
    /// The browser's time zone, as an IANA name such as `Europe/Sofia`.
    #[serde(borrow)]
    #[schemars(with = "Option<String>")]
    time_zone: Option<ZoneName<'a>>,
    /// The ad's width in CSS pixels, which is also the unit of `height`.
    width: Option<f64>,
    height: Option<f64>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct ZoneName<'a>(#[serde(borrow)] Cow<'a, str>);

/// The length limit on a time zone's name. Every name in the time zone database is shorter.
const MAX_ZONE_BYTES: usize = 64;

impl<'a> Signals<'a> {
    pub fn parse(json: &'a str) -> Shaped<Self> {
        if !json.starts_with('{') {
            return Err(ShapeError::new("signals", "must be an object"));
        }
        serde_json::from_str(json).map_err(|cause| name_fault(json, &cause))
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether the ad is at most one pixel in either direction.
    pub fn is_tiny(&self) -> bool {
        let mut sides = self.width.iter().chain(&self.height);
        sides.any(|pixels| *pixels <= 1.0)
    }

    /// Returns the browser's UTC offset at `now`, if the page reported a known time zone.
    pub fn offset(&self, now: UnixMs) -> Option<Offset> {
        let ZoneName(name) = self.time_zone.as_ref()?;
        if name.len() > MAX_ZONE_BYTES {
            return None;
        }
        let zone = parse_time_zone(name).filter(|zone| !zone.is_unknown())?;
        Some(zone.to_offset(now.timestamp()))
    }
}

/// Finds the field that serde has refused, which its error does not name.
fn name_fault(json: &str, cause: &serde_json::Error) -> ShapeError {
    let fields: Map<String, Value> = serde_json::from_str(json).unwrap_or_default();
    for (key, value) in fields {
        if let Err(cause) = Signals::deserialize(&json!({&key: value})) {
            return ShapeError::new(&format!("signals.{key}"), format_args!("is wrong: {cause}"));
        }
    }
    ShapeError::new("signals", format_args!("is wrong: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_signal_is_named() {
        for (json, path) in [
            (r#"{"touch": "yes"}"#, "signals.touch"),
            (r#"{"width": 1, "height": "1"}"#, "signals.height"),
            (r#"{"timezone": "UTC"}"#, "signals.timezone"),
            ("[true]", "signals"),
        ] {
            assert_eq!(Signals::parse(json).unwrap_err().path, path);
        }
        assert!(Signals::parse(r#"{"touch": null}"#).unwrap().is_empty());
    }
}
