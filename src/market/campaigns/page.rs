//! A page of a validator's `/channel/list`.

use anyhow::{Context, Result};
use serde_json::value::RawValue;

use super::terms::Terms;
use crate::ethereum::channel_id;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::reply::ChannelPage;
use crate::model::shape::ShapeError;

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
            let screened = json::screen(channel.get()).map_err(ShapeError::not_json);
            match screened.and_then(|()| Terms::parse(channel.get())) {
                Ok(terms) if core.is_none_or(|core| has_true_id(&terms, core)) => {
                    channels.push(terms)
                }
                Ok(_) => {}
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

fn has_true_id(terms: &Terms, core: Identity) -> bool {
    channel_id::compute(core, &terms.channel).is_ok_and(|id| id == terms.channel.id.as_str())
}
