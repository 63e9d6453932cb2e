//! `tollgate channel approve` and `hold`

use anyhow::Result;

use super::plan::category_line;
use super::show::{review_lines, terms};
use crate::cli::access::Target;
use crate::cli::output;
use crate::model::channel::ChannelId;
use crate::model::reply::CampaignState;

/// The flags of a command about one campaign of a closed network.
#[derive(clap::Args)]
pub struct OneCampaign {
    /// The channel's id
    #[arg(long, value_name = "ID", env = "TOLLGATE_CHANNEL")]
    channel: ChannelId,
    #[command(flatten)]
    target: Target,
}

/// The flags of `tollgate channel approve`.
#[derive(clap::Args)]
pub struct Args {
    /// What `channel show` printed as the revision; a campaign that has changed since is refused
    #[arg(long)]
    revision: Option<String>,
    #[command(flatten)]
    one: OneCampaign,
}

pub async fn approve(Args { revision, one }: &Args) -> Result<()> {
    let (sentry, _) = one.target.connect_to_network().await?;
    // The revision is read before the terms, so the terms that are printed are those that were approved.
    let revision = match revision {
        Some(revision) => revision.clone(),
        None => sentry.review(&one.channel).await?.revision,
    };
    let channel = sentry.channel(&one.channel).await?;
    let limits = sentry.limits().await?;
    let review = sentry.approve(&one.channel, &revision).await?;
    let state = sentry.summary(&one.channel).await?.state;
    if state != CampaignState::Active {
        output::warn(format_args!(
            "the campaign is {}, so it will not run",
            state.name()
        ));
    }
    output::print("Approved:")?;
    output::print_lines(terms(&channel, &limits, review.ads.len()))?;
    output::print(category_line(&review.categories))?;
    output::print_lines(review_lines(&review))
}

pub async fn hold(one: &OneCampaign) -> Result<()> {
    let (sentry, _) = one.target.connect_to_network().await?;
    sentry.hold(&one.channel).await?;
    if let Ok(summary) = sentry.summary(&one.channel).await
        && let Some(successor) = summary.renewed_by
    {
        output::note(format_args!(
            "Its successor, {successor}, and any later one are held too. Each needs its own approval."
        ));
    }
    output::print("The campaign is held. It pays for nothing until you approve it again.")
}
