//! `tollgate channel list`

use anyhow::Result;
use serde_json::Value;

use super::access::Target;
use super::{catalog, output};
use crate::model::json;
use crate::model::time::{IsoTime, UnixMs};

pub async fn run(all: bool, as_json: bool, target: &Target) -> Result<()> {
    let documents = catalog::documents(&target.anonymous()?, all).await?;
    let channels: Vec<Value> = documents
        .iter()
        .map(|document| json::parse_trusted(document.get()))
        .collect::<Result<_, _>>()?;
    if as_json {
        return output::print_lines(channels);
    }
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let rows = channels.iter().map(|channel| {
        let valid_until = IsoTime(UnixMs::from_seconds(
            channel["validUntil"].as_i64().unwrap_or(0),
        ))
        .to_string();
        [
            text(&channel["id"]),
            text(&channel["depositAmount"]),
            valid_until,
            text(&channel["spec"]["title"]),
        ]
    });
    output::print_table(["ID", "DEPOSIT", "VALID UNTIL", "TITLE"], rows)
}
