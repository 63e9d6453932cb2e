//! `tollgate worker --catch-up` and `--accept`

use std::cmp::Reverse;

use anyhow::{Result, ensure};

use super::output;
use crate::model::amount::Amount;
use crate::model::asset::Asset;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::worker::{Repair, Review, Worker};

pub async fn catch_up(worker: Worker, id: &ChannelId) -> Result<()> {
    let mut repair = worker.repair(id).await?;
    repair.catch_up().await?;
    output::print(format_args!("the books of {id} cover its approved state"))?;
    finish(repair).await
}

pub async fn accept(worker: Worker, id: &ChannelId, asks: bool) -> Result<()> {
    let mut repair = worker.repair(id).await?;
    let Some(review) = repair.review().await? else {
        output::print(format_args!(
            "the leader's latest state of {id} is approved already"
        ))?;
        return finish(repair).await;
    };
    show(&review, &repair.asset)?;
    if asks {
        let agrees = output::confirm("Approve it? That cannot be undone.")?;
        ensure!(
            agrees,
            "the state was not approved: answer y, or give --yes"
        );
    }
    repair.accept(review).await?;
    output::print("approved; a later state is judged by its health again")?;
    finish(repair).await
}

async fn finish(repair: Repair) -> Result<()> {
    if !repair.finish().await? {
        output::warn(
            "the other validator's sentry could not be told. A running worker keeps trying, or run this again",
        );
    }
    Ok(())
}

/// Prints who loses what, with the largest loss first.
fn show(review: &Review, asset: &Asset) -> Result<()> {
    let (proposal, shortfall) = (&review.proposal, &review.shortfall);
    if let Some(reason) = &review.passed_over {
        let reason = reason.name();
        output::warn(format!(
            "the leader's latest state is not valid ({reason}), so this is an earlier one"
        ));
    }
    if review.is_peer_unreached {
        output::warn(
            "the leader's sentry does not answer. If this sentry was restored from a backup, a higher state may be approved already",
        );
    }
    let (root, health) = (&proposal.state_root, &review.health);
    output::print(format_args!("state     {root}\nhealth    {health}\n"))?;
    if shortfall.is_empty() {
        return output::print("Nobody gets less than this validator has counted.");
    }
    let mut losses = Vec::from_iter(shortfall.iter());
    losses.sort_by_key(|(_, loss)| Reverse(*loss));
    let row = |(earner, loss): (Identity, &Amount)| {
        let signed = proposal.balances.of(earner).cloned().unwrap_or_default();
        let mut counted = signed.clone();
        counted += loss;
        let [counted, signed, loss] = [&counted, &signed, loss].map(|amount| asset.show(amount));
        [earner.to_string(), counted, signed, loss]
    };
    let header = ["EARNER", "COUNTED HERE", "IN THE STATE", "LOSES"];
    output::print_table(header, losses.into_iter().map(row))?;
    let total = asset.show(shortfall.total());
    output::print(format_args!("\nTogether they lose {total}, after fees."))
}
