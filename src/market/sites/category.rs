//! The categories of sites and ads.

use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::shape::{Field, Shaped};

const MAX_CATEGORY_BYTES: usize = 16;
pub const MAX_CATEGORIES: usize = 64;

/// A site's or an ad's category, as an IAB code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Category(String);

impl Category {
    pub fn incentivized() -> Self {
        Self("IAB25-7".to_owned())
    }

    pub fn parse_list(field: &Field<'_>) -> Shaped<Vec<Self>> {
        if field.items()?.len() > MAX_CATEGORIES {
            return Err(field.error(format_args!(
                "must hold at most {MAX_CATEGORIES} categories"
            )));
        }
        field.list(Field::parse)
    }
}

impl FromStr for Category {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_code = text
            .strip_prefix("IAB")
            .is_some_and(|code| code.starts_with(|first: char| first.is_ascii_digit()))
            && text.len() <= MAX_CATEGORY_BYTES
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        if !is_code {
            return Err("must be an IAB code, such as IAB12 or IAB25-7");
        }
        Ok(Self(text.to_owned()))
    }
}

impl From<Category> for String {
    fn from(category: Category) -> Self {
        category.0
    }
}
