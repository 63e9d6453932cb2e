//! `tollgate channel close`

use anyhow::{Result, ensure};
use serde_json::json;

use crate::campaign::compare::{Closing, Extent, Obstacle, ValidatorView};
use crate::cli::access::OneChannel;
use crate::cli::{output, reach};
use crate::client::{Sentries, SentryClient};
use crate::model::asset::Asset;
use crate::model::channel::Channel;
use crate::model::event_type::CLOSE;
use crate::model::spec::Role;
use crate::runtime::clock::Clock;

/// The flags of `tollgate channel close`.
#[derive(clap::Args)]
pub struct Args {
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
    /// Close it even if its last state would not be signed
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    one: OneChannel,
}

pub async fn run(args: &Args) -> Result<()> {
    let (channel, sentries) = args.one.open().await?;
    ensure!(
        Clock::system().now() <= channel.valid_until,
        "the channel is expired, and can no longer be closed"
    );
    let limits = sentries.limits().await;
    if limits.network.is_some() {
        output::note("The campaign will pay for no more events. Only what it has spent is billed.");
    } else {
        check_books(
            &channel,
            &sentries,
            &limits.assets.get(channel.deposit_asset.identity),
            args.force,
        )
        .await?;
    }
    if let Ok(summary) = sentries.first.summary(&channel.id).await
        && let Some(successor) = reach::next_not_over(&sentries.first, summary).await
    {
        output::warn(format_args!(
            "its successor, {successor}, takes over with its own budget: to stop all spending, close or pause that too"
        ));
    }
    if !args.yes {
        let agrees = output::confirm(format_args!("Close {:?} for good?", channel.spec.title))?;
        ensure!(
            agrees,
            "the channel was not closed: answer y, or give --yes"
        );
    }
    let close = async |sentry: &SentryClient| {
        let event = json!({"type": CLOSE});
        match sentry.submit_one(&channel.id, event, &[]).await {
            Ok(_) => Ok("closed"),
            Err(error) if error.status() == Some(410) => {
                Ok("over already, since both validators report that none of its budget is left")
            }
            Err(error) => Err(error.into()),
        }
    };
    output::print_outcome(&sentries.on_each(close).await)
}

/// Says what closing would do by the validators' books, as far as they can be read.
async fn check_books(
    channel: &Channel,
    sentries: &Sentries,
    asset: &Asset,
    force: bool,
) -> Result<()> {
    let leader = view_of(Role::Leader, sentries, channel).await;
    let follower = view_of(Role::Follower, sentries, channel).await;
    if leader.is_none() || follower.is_none() {
        output::warn(
            "not both validators' books could be read, so it is not known whether the last state will be signed",
        );
    }
    let Some(leader) = &leader else {
        output::note(
            "What is not spent goes back to the creator, less the validators' fees on it.",
        );
        return Ok(());
    };
    explain_closing(
        &Closing::new(channel, leader, follower.as_ref()),
        asset,
        force,
    )
}

/// Reads a validator's view from its own sentry. If that fails, the view is made from the books that the validator last
/// sent to any of the sentries.
async fn view_of(role: Role, sentries: &Sentries, channel: &Channel) -> Option<ValidatorView> {
    if let Some(sentry) = sentries.of_role(role, channel).await
        && let Ok(view) = ValidatorView::read(sentry, channel, role, Extent::Books).await
    {
        return Some(view);
    }
    for sentry in sentries.iter() {
        if let Ok(view) = ValidatorView::as_reported(sentry, channel, role).await
            && !view.books.is_empty()
        {
            let name = role.name();
            output::warn(format!(
                "the {name}'s log was not read, so this goes by the books that it has last sent"
            ));
            return Some(view);
        }
    }
    None
}

/// Prints what closing would refund and cost. If the last state would not be signed, this fails unless `force` is set.
fn explain_closing(closing: &Closing, asset: &Asset, force: bool) -> Result<()> {
    // Books that are behind would show too much as unspent.
    if closing.obstacle != Some(Obstacle::LeaderBehind) {
        tell_cost(closing, asset);
    }
    if let Some(obstacle) = &closing.obstacle {
        let words = in_words(obstacle, asset);
        ensure!(
            force,
            "the channel was not closed: {words}. `tollgate channel compare` shows what to do first, \
             and --force closes it all the same"
        );
        output::warn(words);
    } else if !closing.missed.is_zero() {
        output::warn(format!(
            "the follower has counted {} for publishers that the leader has not. After the close they can \
             never be paid that: `tollgate channel compare` shows how to mend it first",
            asset.show(&closing.missed)
        ));
    }
    Ok(())
}

fn tell_cost(closing: &Closing, asset: &Asset) {
    if closing.unspent.is_zero() {
        return output::note("By the leader's books nothing is left to return.");
    }
    let [unspent, refund, fees] =
        [&closing.unspent, &closing.refund, &closing.fees].map(|amount| asset.show(amount));
    output::note(format_args!(
        "Of the {unspent} that is not spent, {refund} goes back to the creator, and the validators take {fees} as their fee."
    ));
}

fn in_words(obstacle: &Obstacle, asset: &Asset) -> String {
    match obstacle {
        Obstacle::LeaderBehind => {
            "the leader's books are behind the approved state, so it would sign nothing".to_owned()
        }
        Obstacle::Shortfall(amount) => format!(
            "the follower would reject the last state, which falls {} short of its count. Only its operator \
             could then sign it, with `tollgate worker --accept`",
            asset.show(amount)
        ),
    }
}
