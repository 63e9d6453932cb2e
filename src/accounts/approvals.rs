//! Approving and holding campaigns.

use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::campaign_terms::check_images;
use super::contents::{Approval, Entry};
use super::directory::{Directory, Update, Viewer};
use super::error::DirectoryError;
use crate::model::account::{AccountKind, Hold};
use crate::model::channel::{Channel, ChannelId};
use crate::model::identity::Identity;
use crate::model::plan::Plan;
use crate::store::{ChannelNo, StoreError, Stored, Tx};

const REVISION_BYTES: usize = 8;

/// Returns a short hash of all that an approval is given for: the channel as it was registered, and its rules, ads and
/// categories as they are now. The journal must have been folded.
pub fn revision_of(
    tx: &mut Tx<'_>,
    no: ChannelNo,
    channel: &Channel,
    plan: &Plan,
) -> Stored<String> {
    let registered = channel
        .stored_text()
        .map_err(|error| StoreError::Damaged(error.to_string()))?;
    let rules = tx.updated_rules(no)?.unwrap_or_default();
    let hash = Sha256::new_with_prefix(registered)
        .chain_update(rules)
        .chain_update(plan.reviewed_text())
        .finalize();
    Ok(hex::encode(&hash[..REVISION_BYTES]))
}

impl Directory {
    /// Approves a campaign and the changes to its ads, and so lifts the operator's hold on it. If a revision is given, the
    /// campaign must still have that one.
    pub async fn approve(
        self: &Arc<Self>,
        author: Identity,
        no: ChannelNo,
        seen: Option<String>,
    ) -> Result<(), DirectoryError> {
        self.ledger.catch_up().await?;
        self.change(move |directory, tx| {
            let gone = || DirectoryError::Conflict("the channel is pruned or damaged".to_owned());
            let channel = tx.terms(no)?.ok_or_else(gone)?;
            let mut plan = tx.plan_of(&channel)?;
            let revision = revision_of(tx, no, &channel, &plan)?;
            if seen.is_some_and(|seen| seen != revision) {
                let problem = "the campaign has changed since that revision, or never had it: look at it again";
                return Err(DirectoryError::Conflict(problem.to_owned()));
            }
            if directory.read().approvals.get(&channel.id) != Some(&Approval::Approved) {
                directory.check_may_run(&channel)?;
            } else if !plan.has_waiting() {
                return Ok((None, ()));
            }
            if plan.has_waiting() {
                plan.approve();
                tx.save_plan(&plan)?;
            }
            let what = format!("approved revision {revision}");
            Ok((
                Some(update(author, channel.id, Approval::Approved, what)),
                (),
            ))
        })
        .await
    }

    /// Whether a campaign's first approval, or the one that lifted its hold, came after this revision.
    pub fn is_released_after(&self, channel: &ChannelId, revision: i64) -> bool {
        self.read()
            .released_at
            .get(channel)
            .is_some_and(|released| *released > revision)
    }

    fn check_may_run(&self, channel: &Channel) -> Result<(), DirectoryError> {
        // A channel from before the network was closed has never been checked.
        self.check_terms(channel)?;
        let creator = channel.creator.identity;
        if !matches!(
            self.viewer(creator),
            Viewer::Operator | Viewer::Account(AccountKind::Advertiser)
        ) {
            let problem = format!(
                "its creator, {creator}, is no advertiser: add an account with that id first"
            );
            return Err(DirectoryError::Conflict(problem));
        }
        if self.hold_on(channel) == Some(Hold::AwaitingApproval) && !self.trusts(creator) {
            check_images(channel)?;
        }
        Ok(())
    }

    /// Stops a campaign until it is approved again.
    pub async fn hold(
        self: &Arc<Self>,
        author: Identity,
        channel: ChannelId,
    ) -> Result<(), DirectoryError> {
        self.change(move |directory, _| {
            let is_held = directory.read().approvals.get(&channel) == Some(&Approval::Held);
            let hold = update(author, channel, Approval::Held, "held".to_owned());
            Ok(((!is_held).then_some(hold), ()))
        })
        .await
    }

    /// Decides on a channel in the transaction that registers it. If it renews one that is held or awaits approval, it has
    /// the same hold. Otherwise it is approved if an admin or a trusted advertiser has made it.
    pub fn decide_on_new(
        &self,
        tx: &mut Tx<'_>,
        author: Identity,
        channel: &Channel,
    ) -> Stored<()> {
        self.follow(tx)?;
        // The plan is copied here, so that an approval is always given for the ads that will run.
        tx.inherit_plan(channel)?;
        let of_first = channel
            .spec
            .renews
            .as_ref()
            .and_then(|first| self.read().approvals.get(first).copied());
        if of_first == Some(Approval::Held) {
            let what = "held, since it renews a campaign that is".to_owned();
            return self.save(
                tx,
                &update(author, channel.id.clone(), Approval::Held, what),
            );
        }
        let renews_unapproved = channel.spec.renews.is_some() && of_first.is_none();
        if renews_unapproved || !self.trusts(author) {
            return Ok(());
        }
        let what = match self.viewer(author) {
            Viewer::Operator => "approved, since an admin made it",
            _ => "approved, since its advertiser is trusted",
        };
        self.save(
            tx,
            &update(
                author,
                channel.id.clone(),
                Approval::Approved,
                what.to_owned(),
            ),
        )
    }
}

fn update(author: Identity, channel: ChannelId, approval: Approval, what: String) -> Update {
    Update {
        author,
        entry: Entry::Approval(channel, approval),
        what,
    }
}
