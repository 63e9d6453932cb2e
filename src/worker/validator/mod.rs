//! One step of one channel: keep the books, propose or answer a state, and deliver it.
//!
//! Two things must stay true, so that several workers with one key do no harm:
//!
//! - What the sentries have received is read before the log. The books are then at least as new as
//!   any state that was signed from them.
//! - A signature goes to the worker's own sentry first, on condition that no other has come since.
//!   Only then does it go anywhere else.

pub mod by_hand;

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use serde_json::value::RawValue;

use super::accounting::AccountingPosts;
use super::books::Books;
use super::delivery::{BooksDue, Delivery, Peer};
use super::floor::Floor;
use super::messages::post;
use super::messages::{Outgoing, body_of, rejection_of, sign};
use super::metrics::Rejections;
use super::standing::Standing;
use super::verdict::{Verdict, judge};
use crate::client::PublicKey;
use crate::client::{ChannelClient, LatestMessages, MessageHead, SentryClient, root_of};
use crate::config::Thresholds;
use crate::ethereum::signature::EthereumKey;
use crate::ethereum::state::Proposal;
use crate::ethereum::state_root::from_hex;
use crate::model::channel::Channel;
use crate::model::health::Permille;
use crate::model::spec::Role;

/// What the steps of all channels share.
pub struct Signing {
    pub key: Arc<EthereumKey>,
    pub thresholds: Thresholds,
    pub rejections: Rejections,
}

/// This validator's work on one channel. All of it can be rebuilt from the sentries.
pub struct Validator {
    channel: Arc<Channel>,
    signing: Arc<Signing>,
    /// `None` until they are loaded, and after a step that failed.
    books: Option<Books>,
    books_due: BooksDue,
    accounting_posts: AccountingPosts,
    floor: Floor,
    /// What its own sentry had at the end of the last step.
    seen: LatestMessages,
    pub standing: Standing,
}

impl Validator {
    pub fn new(channel: Arc<Channel>, signing: Arc<Signing>) -> Self {
        Self {
            channel,
            signing,
            books: None,
            books_due: BooksDue::default(),
            accounting_posts: AccountingPosts::default(),
            floor: Floor::default(),
            seen: LatestMessages::default(),
            standing: Standing::default(),
        }
    }

    fn has_role(&self, role: Role) -> bool {
        self.channel.spec.has_role(self.signing.key.address(), role)
    }

    /// Whether a sentry that has no marks has nothing new.
    pub async fn is_quiet(&self, own: &SentryClient) -> Result<bool> {
        let own = own.about(&self.channel);
        let Some(books) = &self.books else {
            return Ok(false);
        };
        let mut log = own.sentry.log_after(&self.channel.id, books.cursor);
        Ok(log.next_page().await?.is_none() && own.latest_messages().await? == self.seen)
    }

    /// Does all that is due. What fails at the other validator's is no error: it is left
    /// undelivered.
    pub async fn step(
        &mut self,
        own: &SentryClient,
        peer: Option<&SentryClient>,
        log_key: Option<PublicKey>,
    ) -> Result<()> {
        let channel = Arc::clone(&self.channel);
        let own = &own.about(&channel);
        let mut books = self.take_books(own).await?;
        let mut peer = Peer::ask(peer, &channel).await;
        let mut ours = own.latest_messages().await?;
        self.books_due.compare(&ours, &peer);
        let knows_floor = self.raise_floor(own, &ours, &books, &mut peer).await?;

        let mut delivery = Delivery::default();
        if let Some(since) = books.read_log(own, log_key).await? {
            self.standing.note_earnings(books.balances.total(), since);
            delivery.accounting = books.accounting()?;
        }
        if let Some(accounting) = &delivery.accounting {
            self.books_due.is_due = true;
            self.accounting_posts.post(own, accounting.clone()).await?;
        }
        if self.has_role(Role::Leader) && !books.balances.is_empty() {
            delivery.state = self.propose(own, &books, &mut ours, &peer).await?;
        }
        if self.has_role(Role::Follower) && ours.awaits_verdict() {
            if !knows_floor {
                bail!(UNKNOWN_FLOOR);
            }
            self.answer(own, &books, &mut ours).await?;
        }
        delivery.has_answers = self.has_role(Role::Follower) && !self.has_lost_approval(&ours);
        if self.books_due.is_due && delivery.accounting.is_none() {
            delivery.accounting = books.accounting()?;
        }
        self.books = Some(books);
        self.note(&ours);
        let is_delivered = delivery
            .deliver(own, &ours, &peer, &mut self.accounting_posts)
            .await?;
        self.books_due.is_due &= !is_delivered;
        self.standing.is_undelivered = !is_delivered;
        Ok(())
    }

    /// Whether it knows of an approval that is later than its own sentry's latest.
    fn has_lost_approval(&self, ours: &LatestMessages) -> bool {
        !self.floor.balances.is_empty() && !self.floor.is_at(root_of(&ours.approval))
    }

    /// The books in memory, or else those of its latest `Accounting`. Books that are below the approved
    /// state are read again, since a catch-up in another process may have raised them.
    async fn take_books(&mut self, own: &ChannelClient<'_>) -> Result<Books> {
        let mut kept = self.books.take();
        if let Some(books) = kept.take_if(|books| books.balances.covers(&self.floor.balances)) {
            return Ok(books);
        }
        let role = if self.has_role(Role::Leader) {
            Role::Leader
        } else {
            Role::Follower
        };
        let books = Books::load(own, role).await?;
        if let Some(kept) = kept
            && (kept.cursor > books.cursor || kept.before_fees == books.before_fees)
        {
            return Ok(kept);
        }
        self.standing
            .note_earnings(books.balances.total(), books.cursor);
        Ok(books)
    }

    /// Takes in what either sentry shows as approved. Returns whether that includes its own
    /// sentry's latest approval.
    async fn raise_floor(
        &mut self,
        own: &ChannelClient<'_>,
        ours: &LatestMessages,
        books: &Books,
        peer: &mut Peer<'_>,
    ) -> Result<bool> {
        let own_root = root_of(&ours.approval);
        let mut is_known = ours.approval.is_none() || self.floor.is_at(own_root);
        if !is_known && from_hex(own_root) == Some(books.root(&self.channel)) {
            self.floor.raise(own_root, Arc::clone(&books.balances));
            is_known = true;
        }
        if !is_known {
            is_known = self.floor.raise_to_last_approved(own).await?.is_some()
                || self.floor.raise_to_honest_copy(own).await?.is_some();
        }
        // Its word is not taken, but a state with both signatures speaks for itself.
        let is_news = |root: &str| !is_known || root != own_root && !self.floor.is_at(root);
        if let Peer::Reached(sentry, theirs) = peer
            && theirs.approval.is_some()
            && is_news(root_of(&theirs.approval))
        {
            match self.floor.raise_to_last_approved(sentry).await {
                Ok(root) => is_known |= root.as_deref() == Some(own_root),
                Err(_) => *peer = Peer::Unreached,
            }
        }
        // A follower's sentry has each approval first, unless it has lost some.
        self.standing.is_behind = !self.has_role(Role::Leader)
            && self.has_lost_approval(ours)
            && !books.balances.covers(&self.floor.balances);
        if self.standing.is_behind {
            tracing::error!("channel {}: {BEHIND}", self.channel.id);
        }
        Ok(is_known)
    }

    /// Posts the books as a state, unless they are one. Returns its body if the other validator
    /// lacks it.
    async fn propose(
        &mut self,
        own: &ChannelClient<'_>,
        books: &Books,
        ours: &mut LatestMessages,
        peer: &Peer<'_>,
    ) -> Result<Option<Bytes>> {
        if !books.balances.covers(&self.floor.balances) {
            self.standing.is_behind = true;
            bail!("{BEHIND}. It signs nothing until then");
        }
        let root = books.root(&self.channel);
        let state_root = hex::encode(root);
        let is_posted = root_of(&ours.state) == state_root;
        if is_posted && !peer.lacks_state(&state_root) {
            return Ok(None);
        }
        let body = body_of(&Outgoing::NewState {
            balances: &books.balances,
            state_root: &state_root,
            signature: sign(&self.signing.key, &root),
            exhausted: *books.balances.total() == self.channel.deposit,
        })?;
        if !is_posted {
            post(own, body.clone(), Some(root_of(&ours.state))).await?;
            ours.state = Some(MessageHead {
                state_root,
                ..MessageHead::default()
            });
        }
        Ok(Some(body))
    }

    /// Approves or rejects the leader's latest state.
    async fn answer(
        &mut self,
        own: &ChannelClient<'_>,
        books: &Books,
        ours: &mut LatestMessages,
    ) -> Result<()> {
        let state: Box<RawValue> = own
            .latest(Role::Leader, "NewState")
            .await?
            .context("the leader's state is gone")?;
        let verdict = judge(
            &self.channel,
            state.get(),
            &books.before_fees,
            &self.floor.balances,
            self.signing.thresholds,
        );
        match verdict {
            Verdict::Reject(reason) => {
                let is_repeat = ours.rejection().is_some_and(|last| {
                    last.state_root == root_of(&ours.state)
                        && last.reason.as_deref() == Some(reason.name())
                });
                if is_repeat {
                    return Ok(());
                }
                post(own, rejection_of(&state, reason)?, None).await?;
            }
            Verdict::Approve { proposal, health } => {
                self.approve(own, proposal, health, root_of(&ours.approval))
                    .await?;
            }
        }
        *ours = own.answers_to(ours.state.take()).await?;
        Ok(())
    }

    /// Signs a state, unless its sentry's latest approval is no longer of the root that it `follows`.
    async fn approve(
        &mut self,
        own: &ChannelClient<'_>,
        proposal: Proposal,
        health: Permille,
        follows: &str,
    ) -> Result<()> {
        let state_root = &proposal.state_root;
        let root = from_hex(state_root).context("its root is malformed")?;
        let approval = Outgoing::ApproveState {
            state_root,
            signature: sign(&self.signing.key, &root),
            is_healthy: health >= self.signing.thresholds.healthy,
            exhausted: *proposal.balances.total() == self.channel.deposit,
        };
        post(own, body_of(&approval)?, Some(follows)).await?;
        self.floor.raise(state_root, proposal.balances.into());
        self.standing.health = Some(health);
        Ok(())
    }

    /// Notes where the channel stands, and tells of a new rejection.
    fn note(&mut self, ours: &LatestMessages) {
        self.standing.note_approved(self.floor.balances.total());
        if let Some(answer) = &ours.answer {
            let was_unhealthy = self.standing.is_unhealthy;
            self.standing.is_unhealthy = answer.is_rejection() || answer.is_healthy == Some(false);
            if answer.is_rejection() && ours.answer != self.seen.answer {
                let reason = self.signing.rejections.count(answer.reason.as_deref());
                tracing::warn!(
                    "channel {}: the follower has rejected a state for {reason}: `tollgate channel compare` shows the way out",
                    self.channel.id
                );
            } else if self.standing.is_unhealthy && !was_unhealthy {
                tracing::warn!(
                    "channel {} is unhealthy: `tollgate channel compare` shows why",
                    self.channel.id
                );
            }
        }
        self.seen = ours.clone();
    }
}

const UNKNOWN_FLOOR: &str =
    "the state that it approved last is on neither sentry, so it approves no other";
const BEHIND: &str = "ITS BOOKS ARE BEHIND AN APPROVED STATE, as after a restore from a backup. \
    `tollgate worker --catch-up ID` raises them";
