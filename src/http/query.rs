//! Query string parameters. Parameters that a route does not read are ignored.

use std::fmt::Display;
use std::str::FromStr;

use super::error::ApiError;
use crate::model::shape::{ShapeError, choose};

/// The parameters of a URL, in their order.
pub struct Query(Vec<(String, String)>);

impl Query {
    pub fn parse(text: &str) -> Self {
        Self(
            form_urlencoded::parse(text.as_bytes())
                .into_owned()
                .collect(),
        )
    }

    pub fn add(&mut self, name: &str, value: &str) {
        self.0.push((name.to_owned(), value.to_owned()));
    }

    /// Every value of a parameter that may repeat, also spelled `name[]`.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let named = self
            .0
            .iter()
            .filter(move |(key, _)| key.strip_suffix("[]").unwrap_or(key) == name);
        named.map(|(_, value)| value.as_str())
    }

    /// Returns the last value of a parameter. An empty value counts as absent.
    pub fn text<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.all(name).last().filter(|value| !value.is_empty())
    }

    /// Whether a parameter is present, with or without a value, and is not `false` or `0`.
    pub fn flag(&self, name: &str) -> bool {
        self.all(name)
            .last()
            .is_some_and(|value| !matches!(value, "false" | "0"))
    }

    /// Parses a parameter with `read`, if it is present. If `read` fails, the error says "must be" and then `expected`.
    pub fn read<T>(
        &self,
        name: &str,
        expected: &str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, ApiError> {
        let wrong = || Self::error(name, format_args!("must be {expected}"));
        self.text(name)
            .map(|text| read(text).ok_or_else(wrong))
            .transpose()
    }

    pub fn whole<T: FromStr>(&self, name: &str) -> Result<Option<T>, ApiError> {
        self.read(name, "a whole number", |text| text.parse().ok())
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>, ApiError> {
        self.text(name)
            .map(|text| text.parse().map_err(|problem| Self::error(name, problem)))
            .transpose()
    }

    pub fn choice<T: Copy>(
        &self,
        name: &str,
        options: &[(&str, T)],
    ) -> Result<Option<T>, ApiError> {
        self.text(name)
            .map(|text| choose(options, text).map_err(|problem| Self::error(name, problem)))
            .transpose()
    }

    pub fn error(name: &str, problem: impl Display) -> ApiError {
        ApiError::BadQuery(ShapeError::new(name, problem))
    }
}
