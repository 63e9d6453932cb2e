//! The list of channels, in the order of registration.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::{LiveChannel, Sentry};
use crate::http::error::ApiError;
use crate::model::identity::Identity;
use crate::model::time::UnixMs;

pub const CHANNELS_PER_PAGE: usize = 512;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ChannelPage {
    channels: Vec<Arc<LiveChannel>>,
    page: usize,
    /// Workers read this as a count of pages.
    total: usize,
    total_pages: usize,
}

impl Sentry {
    pub async fn list(
        self: &Arc<Self>,
        validator: Option<Identity>,
        valid_after: UnixMs,
        page: usize,
    ) -> Result<ChannelPage, ApiError> {
        let skip = page.saturating_mul(CHANNELS_PER_PAGE);
        let find = self
            .ledger
            .look_up(move |tx| tx.valid_channels(validator, valid_after, skip, CHANNELS_PER_PAGE));
        let (ids, count) = find.await?;
        self.load_new_channels().await?;
        let channels = ids
            .iter()
            .filter_map(|id| self.channel(id.as_str()).ok())
            .collect();
        let total = count.div_ceil(CHANNELS_PER_PAGE);
        Ok(ChannelPage {
            channels,
            page,
            total,
            total_pages: total,
        })
    }
}
