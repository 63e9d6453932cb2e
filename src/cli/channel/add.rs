//! `tollgate channel add`

use std::path::Path;

use anyhow::{Context, Result};
use reqwest::Method;
use serde_json::Value;
use serde_json::value::to_raw_value;

use super::access::Target;
use super::output;
use crate::ethereum::channel_id;
use crate::formats::text_file;
use crate::model::channel::{Channel, ChannelId, Document, MAX_CHANNEL_BYTES};
use crate::model::identity::Identity;
use crate::model::shape::ShapeError;
use crate::runtime::clock::Clock;

pub async fn run(file: &Path, target: &Target) -> Result<()> {
    let text = text_file::read(file, MAX_CHANNEL_BYTES)?;
    let limits: Value = target.anonymous()?.get("/cfg").await?;
    let core: Option<Identity> = serde_json::from_value(limits["ETHEREUM_CORE_ADDR"].clone())?;
    let (id, body) =
        with_id(text, core.unwrap_or_default()).with_context(|| file.display().to_string())?;
    if Channel::parse_new(&body)?.spec.withdraw_period_start <= Clock::system().now() {
        output::note(
            "warning: spec.withdrawPeriodStart, in milliseconds, has passed, \
             so the channel will take no events",
        );
    }
    let remote = match target.connect().await {
        // There the deposit is the permission.
        Err(_) if core.is_some() => target.anonymous()?,
        connected => connected?,
    };
    let taken = remote
        .send(remote.request(Method::POST, "/channel").body(body))
        .await?;
    remote.warn_of(&taken);
    output::print(id)
}

/// A channel that has no id is given the one that it has on the core contract.
fn with_id(text: String, core: Identity) -> Result<(ChannelId, String)> {
    let mut document: Document = serde_json::from_str(&text).map_err(ShapeError::not_json)?;
    if document.contains_key("id") {
        return Ok((Channel::parse_new(&text)?.id, text));
    }
    document.shift_insert(0, "id".to_owned(), to_raw_value("unknown")?);
    let id = channel_id::compute(
        core,
        &Channel::parse_new(&serde_json::to_string(&document)?)?,
    )?;
    document.insert("id".to_owned(), to_raw_value(&id)?);
    Ok((id.parse()?, serde_json::to_string(&document)?))
}
