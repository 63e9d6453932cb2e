//! Text with macros, such as `{p:utm_campaign}`.

use std::borrow::Cow;

use super::params::{MAX_VALUE_BYTES, Params, clip};
use crate::admission::geo::Geo;
use crate::model::shape::{Field, Shaped};
use crate::model::visitor::{Visitor, host_of};

const MAX_TEMPLATE_BYTES: usize = 1_000;

const MAX_SUB_ID_BYTES: usize = 128;

/// The facts about an event that supply the values of macros.
pub struct Context<'a> {
    pub referrer: &'a str,
    pub params: Params<'a>,
    pub visitor: &'a Visitor<'a>,
    pub geo: &'a Geo,
}

/// A parsed template: literal text and macros.
pub struct Template(Vec<Piece>);

enum Piece {
    Text(String),
    Param(String),
    Host,
    Path,
    /// One segment of the referrer's path. The first segment is 1, and the last is -1.
    Segment(isize),
    Query,
    Country,
    Asn,
    Os,
    Browser,
    Engine,
    Language,
}

impl Template {
    /// Parses a template. Braces around anything that starts with a letter must name a macro, unless they belong to a
    /// regex escape such as `\p{Lu}`. Other braces are literal text, as in `a{2}`.
    pub fn parse(field: &Field<'_>) -> Shaped<Self> {
        let text = field.text_or_number()?;
        if text.len() > MAX_TEMPLATE_BYTES {
            return Err(field.error(format_args!("must be at most {MAX_TEMPLATE_BYTES} bytes")));
        }
        let mut chunks = text.split('{');
        let mut before = chunks.next().unwrap_or_default();
        let mut pieces = vec![Piece::Text(before.to_owned())];
        for chunk in chunks {
            let is_escape = ["\\", "\\p", "\\P", "\\x", "\\u", "\\b"]
                .iter()
                .any(|escape| before.ends_with(escape));
            match chunk
                .split_once('}')
                .filter(|(name, _)| name.starts_with(char::is_alphabetic) && !is_escape)
            {
                Some((name, after)) => {
                    let unknown =
                        || field.error(format_args!("has {{{name}}}, which is not a macro"));
                    pieces.extend([
                        Piece::named(name).ok_or_else(unknown)?,
                        Piece::Text(after.to_owned()),
                    ]);
                }
                None => pieces.push(Piece::Text(format!("{{{chunk}"))),
            }
            before = chunk;
        }
        pieces.retain(|piece| !matches!(piece, Piece::Text(text) if text.is_empty()));
        Ok(Self(pieces))
    }

    /// The number of macros.
    pub fn macro_count(&self) -> usize {
        self.macros().count()
    }

    /// Returns the value of each macro, in order.
    pub fn fills<'a>(&'a self, context: &'a Context<'_>) -> Vec<Cow<'a, str>> {
        self.macros()
            .map(|piece| piece.value(context).unwrap_or_default())
            .collect()
    }

    fn macros(&self) -> impl Iterator<Item = &Piece> {
        self.0
            .iter()
            .filter(|piece| !matches!(piece, Piece::Text(_)))
    }

    /// Returns the text with each macro replaced by `fill(index)`, where the first macro has the index 0.
    pub fn text_with(&self, fill: impl Fn(usize) -> String) -> String {
        let mut whole = String::new();
        let mut macros = 0;
        for piece in &self.0 {
            if let Piece::Text(text) = piece {
                whole += text;
            } else {
                whole += &fill(macros);
                macros += 1;
            }
        }
        whole
    }

    pub fn expand(&self, context: &Context<'_>) -> String {
        self.expand_with(context, |value| value)
    }

    /// Returns the text with each macro replaced by its value. The values come from the visitor, so each is passed
    /// through `quote`.
    pub fn expand_with(
        &self,
        context: &Context<'_>,
        quote: fn(Cow<'_, str>) -> Cow<'_, str>,
    ) -> String {
        let mut whole = String::new();
        for piece in &self.0 {
            let value = piece.value(context).unwrap_or_default();
            let value = if matches!(piece, Piece::Text(_)) {
                value
            } else {
                quote(value)
            };
            whole += clip(&value, MAX_VALUE_BYTES - whole.len());
        }
        whole
    }

    pub fn sub_id(&self, context: &Context<'_>) -> String {
        let mut sub_id = self.expand(context);
        sub_id.truncate(clip(&sub_id, MAX_SUB_ID_BYTES).len());
        sub_id.retain(|character| !character.is_control());
        sub_id
    }
}

impl Piece {
    fn named(name: &str) -> Option<Self> {
        Some(match name.split_once(':') {
            Some(("p", param)) if !param.is_empty() => Self::Param(param.to_owned()),
            Some(("path", place)) => Self::Segment(place.parse().ok().filter(|place| *place != 0)?),
            Some(_) => return None,
            None => match name {
                "host" => Self::Host,
                "path" => Self::Path,
                "query" => Self::Query,
                "country" => Self::Country,
                "asn" => Self::Asn,
                "os" => Self::Os,
                "browser" => Self::Browser,
                "engine" => Self::Engine,
                "language" => Self::Language,
                _ => return None,
            },
        })
    }

    fn value<'a>(&'a self, context: &'a Context<'_>) -> Option<Cow<'a, str>> {
        let referrer = context.referrer;
        let visitor = context.visitor;
        let path = || {
            let after_scheme = referrer.split(['?', '#']).next()?.split_once("://")?.1;
            let start = after_scheme.find('/');
            Some(start.map_or("/", |start| &after_scheme[start..]))
        };
        Some(match self {
            Self::Text(text) => text.into(),
            Self::Param(name) => context.params.values(name).next()?.into(),
            Self::Host => host_of(referrer),
            Self::Path => path()?.into(),
            Self::Segment(place) => {
                let mut segments = path()?.split('/').filter(|segment| !segment.is_empty());
                let skip = place.unsigned_abs() - 1;
                match place {
                    1.. => segments.nth(skip)?.into(),
                    _ => segments.nth_back(skip)?.into(),
                }
            }
            Self::Query => context.params.query(),
            Self::Country => Cow::Borrowed(&visitor.country),
            Self::Asn => context.geo.asn(visitor.address.ip)?.to_string().into(),
            Self::Os => visitor.user_agent.os()?.into(),
            Self::Browser => visitor.user_agent.browser()?.into(),
            Self::Engine => visitor.user_agent.engine()?.into(),
            Self::Language => visitor.language().split('-').next()?.to_lowercase().into(),
        })
    }
}
