//! The fields of a unit or a slot that can change.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::shape::{Field, Shaped};
use crate::model::time::UnixMs;

const MAX_TITLE_CHARS: usize = 200;
const MAX_DESCRIPTION_CHARS: usize = 1_000;

/// The fields of a unit or a slot that its owner may change.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ItemDetails {
    title: String,
    description: String,
    archived: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fallback_unit: Option<String>,
    pub modified: Option<UnixMs>,
}

impl ItemDetails {
    /// Updates the fields that `body` has. An absent field stays as it is, and `null` clears a field.
    pub fn change(&mut self, body: &Field<'_>) -> Shaped<()> {
        for (name, field) in body.entries()? {
            match name {
                "title" => self.title = short_text(&field, MAX_TITLE_CHARS)?,
                "description" => self.description = short_text(&field, MAX_DESCRIPTION_CHARS)?,
                "archived" => self.archived = field.optional(Field::boolean)?.unwrap_or_default(),
                "fallbackUnit" => {
                    self.fallback_unit = field.optional(Field::text)?.map(str::to_owned)
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn short_text(field: &Field<'_>, max_chars: usize) -> Shaped<String> {
    let text = field.optional(Field::text)?.unwrap_or_default();
    if text.chars().count() > max_chars {
        return Err(field.error(format_args!("must be at most {max_chars} characters")));
    }
    Ok(text.to_owned())
}
