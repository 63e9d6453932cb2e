//! The requests that change a plan. A field that is absent leaves its part as it is.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ad::Weight;
use crate::model::account::Line;
use crate::model::amount::Amount;
use crate::model::asset::{Asset, Units};
use crate::model::link::Link;
use crate::model::schema::as_text;
use crate::model::shape::{Field, ShapeError, Shaped};
use crate::model::word::Word;

// A text ad's box has a fixed height, which these lengths still fit in a narrow column.
const MAX_HEADLINE_CHARS: usize = 90;
const MAX_BODY_CHARS: usize = 200;
const MAX_ACTION_CHARS: usize = 30;
const MAX_ALT_CHARS: usize = 300;

/// A change to how a campaign is delivered.
#[derive(Default, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct PlanChange {
    pub pace: Option<Pace>,
    pub daily_cap: Option<DailyCap>,
    pub keywords: Option<Vec<Word>>,
    pub categories: Option<Vec<Word>>,
}

/// How fast a budget may be spent.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Pace {
    Even,
    Asap,
}

/// The most that a campaign may spend in a day, in its asset's own units, or the word `none`.
#[derive(Clone)]
pub struct DailyCap(pub Option<Units>);

/// A new ad, or a change to one. An empty text removes the text, or a text ad's image.
#[derive(Default, PartialEq, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AdChange {
    /// The id of an image that the market stores.
    pub image: Option<String>,
    /// How many of the image's pixels go to one of the slot's.
    pub scale: Option<u8>,
    pub link: Option<Link>,
    pub alt: Option<String>,
    pub headline: Option<String>,
    pub body: Option<String>,
    pub action: Option<String>,
    pub weight: Option<Weight>,
    pub on: Option<bool>,
}

impl PlanChange {
    pub fn parse(body: &Field<'_>) -> Shaped<Self> {
        body.only_keys(&["pace", "dailyCap", "keywords", "categories"])?;
        Ok(Self {
            pace: body
                .get("pace")
                .optional(|field| field.choice(&Pace::NAMED))?,
            daily_cap: body.get("dailyCap").optional(Field::parse)?,
            keywords: body.get("keywords").optional(Word::parse_list)?,
            categories: body.get("categories").optional(Word::parse_list)?,
        })
    }

    /// Returns the new cap in the asset's smallest unit, or `None` if it is removed or is not changed.
    pub fn exact_cap(&self, asset: &Asset) -> Shaped<Option<Amount>> {
        let units = self.daily_cap.as_ref().and_then(|cap| cap.0.as_ref());
        let exact = units.map(|units| units.exactly(asset)).transpose();
        exact.map_err(|problem| ShapeError::new("dailyCap", problem))
    }

    pub fn is_empty(&self) -> bool {
        matches!(
            self,
            Self {
                pace: None,
                daily_cap: None,
                keywords: None,
                categories: None
            }
        )
    }
}

impl Pace {
    pub const NAMED: [(&str, Self); 2] = [("even", Self::Even), ("asap", Self::Asap)];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

impl AdChange {
    pub fn parse(body: &Field<'_>) -> Shaped<Self> {
        body.only_keys(&[
            "image", "scale", "link", "alt", "headline", "body", "action", "weight", "on",
        ])?;
        let text = |name, max_chars| {
            body.get(name)
                .optional(|field| short_line(field, max_chars))
        };
        Ok(Self {
            image: body.get("image").optional(Field::parse)?,
            scale: body.get("scale").optional(number)?,
            link: body.get("link").optional(Field::parse)?,
            alt: text("alt", MAX_ALT_CHARS)?,
            headline: text("headline", MAX_HEADLINE_CHARS)?,
            body: text("body", MAX_BODY_CHARS)?,
            action: text("action", MAX_ACTION_CHARS)?,
            weight: body.get("weight").optional(number)?,
            on: body.get("on").optional(Field::boolean)?,
        })
    }
}

fn number<T: FromStr<Err: fmt::Display>>(field: &Field<'_>) -> Shaped<T> {
    field
        .text_or_number()?
        .parse()
        .map_err(|problem| field.error(problem))
}

fn short_line(field: &Field<'_>, max_chars: usize) -> Shaped<String> {
    let text = field.text()?.trim();
    let length = text.chars().count();
    if length > max_chars {
        return Err(field.error(format_args!(
            "must be at most {max_chars} characters, and has {length}"
        )));
    }
    if length > 0 {
        field.parse::<Line>()?;
    }
    Ok(text.to_owned())
}

impl FromStr for DailyCap {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self(None));
        }
        let units: Units = text.parse()?;
        if units.is_zero() {
            return Err(
                "cannot be 0: `none` removes the cap, and `tollgate channel pause` stops the campaign",
            );
        }
        Ok(Self(Some(units)))
    }
}

impl fmt::Display for DailyCap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(units) => units.fmt(out),
            None => out.pad("none"),
        }
    }
}

as_text!(DailyCap as "DailyCap");
