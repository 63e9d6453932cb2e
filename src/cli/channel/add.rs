//! `tollgate channel add`

use std::path::Path;

use anyhow::{Context, Result};

use crate::campaign::offer::Offer;
use crate::cli::access::Targets;
use crate::cli::output;
use crate::formats::text_file;
use crate::model::channel::MAX_CHANNEL_BYTES;
use crate::runtime::clock::Clock;

pub async fn run(file: &Path, targets: &Targets) -> Result<()> {
    let text = text_file::read(file, MAX_CHANNEL_BYTES)?;
    let anonymous = targets.anonymous()?;
    let core = match anonymous.first.limits().await {
        // A closed network has no core contract.
        Err(error) if error.needs_token() => None,
        limits => limits?.ethereum_core_addr,
    };
    let offer = Offer::new(text, core).with_context(|| file.display().to_string())?;
    let sentries = match targets.connect().await {
        // A sentry that uses a core contract needs no credential, because the deposit authorises the channel.
        Err(_) if core.is_some() => anonymous,
        connected => connected?,
    };
    output::warn_each(offer.register(&sentries, Clock::system().now()).await?);
    if let Some(other) = sentries.left_out(&offer.channel).await {
        output::warn(format_args!(
            "the other validator, {}, is left out, and needs the channel too",
            other.url
        ));
    }
    output::print(&offer.channel.id)
}
