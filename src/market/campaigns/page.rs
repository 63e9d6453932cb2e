//! A page of a validator's `/channel/list`.

use anyhow::{Context, Result};
use serde_json::value::RawValue;

use super::terms::Terms;
use crate::ethereum::channel_id;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::reply::ChannelPage;
use crate::model::shape::{ShapeError, Shaped};

/// The usable channels on one page of a validator's list.
pub struct ListedPage {
    pub channels: Vec<Terms>,
    /// Whether the page also had channels that cannot be used.
    pub has_unusable: bool,
    pub total_pages: usize,
}

impl ListedPage {
    /// Parses a page. If `core` is given, a channel is kept only if its id is the one that this core contract computes
    /// for it.
    pub fn parse(body: &[u8], core: Option<Identity>) -> Result<Self> {
        let listed: ChannelPage<&RawValue> =
            serde_json::from_slice(body).context("its answer is not a list of channels")?;
        let mut channels = Vec::new();
        for channel in &listed.channels {
            match usable(channel, core) {
                Ok(terms) => channels.push(terms),
                Err(error) => tracing::debug!("a listed channel is left out: {error}"),
            }
        }
        Ok(Self {
            has_unusable: channels.len() < listed.channels.len(),
            channels,
            total_pages: listed.page_count(),
        })
    }
}

/// Parses one channel of a validator, as [`ListedPage::parse`] does.
pub fn usable(channel: &RawValue, core: Option<Identity>) -> Shaped<Terms> {
    json::screen(channel.get()).map_err(ShapeError::not_json)?;
    let terms = Terms::parse(channel.get())?;
    if core.is_some_and(|core| !has_true_id(&terms, core)) {
        return Err(ShapeError::new(
            "id",
            "is not the one that the core contract gives",
        ));
    }
    Ok(terms)
}

fn has_true_id(terms: &Terms, core: Identity) -> bool {
    channel_id::compute(core, &terms.channel).is_ok_and(|id| id == terms.channel.id.as_str())
}
