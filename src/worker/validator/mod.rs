//! One step of one channel: keep the books, propose or answer a state, and deliver it.
//!
//! Two things must stay true, so that several workers with one key do no harm:
//!
//! - The sentries' latest messages are read before the log. The books are then at least as new as any state that was
//!   signed from them.
//! - A signature is posted to the worker's own sentry first, on condition that no other signature has arrived there
//!   since the messages were read. Only then is it sent to the other validator.

pub mod by_hand;

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use serde_json::value::RawValue;

use super::accounting::AccountingPosts;
use super::books::Books;
use super::delivery::{BooksDue, Delivery, Peer};
use super::floor::Floor;
use super::messages::{Outgoing, body_of, post, rejection_of, sign};
use super::metrics::Rejections;
use super::progress::SigningProgress;
use super::rest::Rest;
use super::verdict::judge;
use crate::client::{ChannelClient, LatestMessages, MessageHead, PublicKey, SentryClient, root_of};
use crate::config::Thresholds;
use crate::ethereum::signature::EthereumKey;
use crate::ethereum::state::Proposal;
use crate::ethereum::state_root::from_hex;
use crate::model::channel::Channel;
use crate::model::health::Permille;
use crate::model::spec::Role;

/// The key, thresholds and rejection counts that the steps of all channels share.
pub struct Signing {
    pub key: Arc<EthereumKey>,
    pub thresholds: Thresholds,
    pub rejections: Rejections,
}

/// Whether a step must sign what is new.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StepMode {
    AtOnce,
    /// The channel is resting, so new earnings are signed only if something else calls for it.
    Resting,
}

/// This validator's state for one channel. It is kept only in memory, since it can all be rebuilt from the sentries.
pub struct Validator {
    channel: Arc<Channel>,
    signing: Arc<Signing>,
    /// The books are `None` until they are loaded, and after a step that failed.
    books: Option<Books>,
    /// Whether the books have grown since this validator's own sentry was last sent them.
    has_unposted_books: bool,
    pub rest: Rest,
    books_due: BooksDue,
    accounting_posts: AccountingPosts,
    floor: Floor,
    /// The latest messages that this validator's own sentry had at the end of the last step.
    seen: LatestMessages,
    pub progress: SigningProgress,
}

impl Validator {
    pub fn new(channel: Arc<Channel>, signing: Arc<Signing>) -> Self {
        Self {
            channel,
            signing,
            books: None,
            has_unposted_books: false,
            rest: Rest::default(),
            books_due: BooksDue::default(),
            accounting_posts: AccountingPosts::default(),
            floor: Floor::default(),
            seen: LatestMessages::default(),
            progress: SigningProgress::default(),
        }
    }

    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    fn has_role(&self, role: Role) -> bool {
        self.channel.spec.has_role(self.signing.key.address(), role)
    }

    /// Returns whether the validator's own sentry has had no new aggregate or message since the last step. This is for
    /// a sentry that gives no marks to show what has changed.
    pub async fn is_quiet(&self, own: &SentryClient) -> Result<bool> {
        let own = own.about(&self.channel);
        let Some(books) = &self.books else {
            return Ok(false);
        };
        let mut log = own.sentry.log_after(&self.channel.id, books.cursor);
        Ok(log.next_page().await?.is_none() && own.latest_messages().await? == self.seen)
    }

    /// Returns whether the other validator's sentry can be reached, and has an approval.
    pub async fn is_approved_at(&self, peer: Option<&SentryClient>) -> bool {
        let Some(peer) = peer else { return false };
        let peer = peer.about(&self.channel);
        matches!(peer.head(Role::Follower, "ApproveState").await, Ok(Some(_)))
    }

    /// Updates the books, proposes or answers a state, and delivers the messages. A failure of the other validator's
    /// sentry is not an error: the messages are only marked as undelivered.
    pub async fn step(
        &mut self,
        own: &SentryClient,
        peer: Option<&SentryClient>,
        log_key: Option<PublicKey>,
        mode: StepMode,
    ) -> Result<()> {
        let channel = Arc::clone(&self.channel);
        let own = &own.about(&channel);
        let mut books = self.take_books(own).await?;
        let mut peer = Peer::ask(peer, &channel).await;
        let mut ours = own.latest_messages().await?;
        self.books_due.compare(&ours, &peer);
        let knows_floor = self.raise_floor(own, &ours, &books, &mut peer).await?;

        if let Some(since) = books.read_log(own, log_key).await? {
            self.progress.note_earnings(books.balances.total(), since);
            self.has_unposted_books = true;
        }
        if mode == StepMode::Resting && self.can_wait(&books, &ours, &peer) {
            self.books = Some(books);
            self.note(&ours);
            return Ok(());
        }

        let mut delivery = Delivery::default();
        if self.has_unposted_books {
            delivery.accounting = books.accounting()?;
        }
        if let Some(accounting) = &delivery.accounting {
            self.books_due.is_due = true;
            self.accounting_posts.post(own, accounting.clone()).await?;
        }
        self.has_unposted_books = false;
        let has_earnings = !books.balances.is_empty() || !self.floor.balances.is_empty();
        if self.has_role(Role::Leader) && has_earnings {
            delivery.state = self.propose(own, &books, &mut ours, &peer).await?;
        }
        if self.has_role(Role::Follower) && ours.awaits_verdict() {
            if !knows_floor {
                bail!(UNKNOWN_FLOOR);
            }
            self.answer(own, &books, &mut ours).await?;
        }
        if delivery.accounting.is_some() {
            self.rest.begin(books.balances.len());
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
        self.progress.is_undelivered = !is_delivered;
        Ok(())
    }

    /// Whether a resting channel's step can end without posting anything. It cannot if the deposit is used up, if the
    /// leader waits for an answer, or if the other sentry lacks a state or an answer.
    fn can_wait(&self, books: &Books, ours: &LatestMessages, peer: &Peer<'_>) -> bool {
        let is_exhausted = *books.balances.total() == self.channel.deposit;
        let owes_answer =
            self.has_role(Role::Follower) && root_of(&ours.state) != root_of(&ours.answer);
        let peer_lacks = match peer {
            Peer::Reached(..) if self.has_role(Role::Leader) => {
                peer.lacks_state(root_of(&ours.state))
            }
            Peer::Reached(_, theirs) => theirs.answer != ours.answer,
            Peer::Absent | Peer::Unreached => false,
        };
        !is_exhausted && !owes_answer && !peer_lacks
    }

    /// Returns whether this validator knows of an approval that is later than the latest one on its own sentry.
    fn has_lost_approval(&self, ours: &LatestMessages) -> bool {
        !self.floor.balances.is_empty() && !self.floor.is_at(root_of(&ours.approval))
    }

    /// Takes the books from memory, or else loads them from this validator's latest `Accounting`. Books that are below
    /// the approved state are loaded again, since a catch-up in another process may have raised them.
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
        self.progress
            .note_earnings(books.balances.total(), books.cursor);
        Ok(books)
    }

    /// Raises the floor to the states that either sentry shows as approved. Returns whether the floor now includes the
    /// state of the latest approval on this validator's own sentry.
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
        // The other sentry is not trusted, so its approved state counts only if both signatures verify.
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
        // A follower's own sentry receives each approval first, so it can lack one only if it has lost data.
        self.progress.is_behind = !self.has_role(Role::Leader)
            && self.has_lost_approval(ours)
            && !books.balances.covers(&self.floor.balances);
        if self.progress.is_behind {
            tracing::error!("channel {}: {BEHIND}", self.channel.id);
        }
        Ok(is_known)
    }

    /// Posts the books to this validator's own sentry as a `NewState`, unless they are its latest state already.
    /// Returns the request body if the other validator may lack that state.
    async fn propose(
        &mut self,
        own: &ChannelClient<'_>,
        books: &Books,
        ours: &mut LatestMessages,
        peer: &Peer<'_>,
    ) -> Result<Option<Bytes>> {
        if !books.balances.covers(&self.floor.balances) {
            self.progress.is_behind = true;
            bail!("{BEHIND}. This validator signs nothing for the channel until that is run");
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
            .context("this validator's sentry no longer has the leader's latest state")?;
        let verdict = judge(
            &self.channel,
            state.get(),
            &books.before_fees,
            &self.floor.balances,
            self.signing.thresholds,
        );
        match verdict {
            Err(reason) => {
                let is_repeat = ours.rejection().is_some_and(|last| {
                    last.state_root == root_of(&ours.state)
                        && last.reason.as_deref() == Some(reason.name())
                });
                if is_repeat {
                    return Ok(());
                }
                post(own, rejection_of(&state, reason)?, None).await?;
            }
            Ok((proposal, health)) => {
                self.approve(own, proposal, health, root_of(&ours.approval))
                    .await?;
            }
        }
        *ours = own.answers_to(ours.state.take()).await?;
        Ok(())
    }

    /// Signs a state and posts the approval. Fails if the latest approval on this validator's own sentry no longer has
    /// the root `follows`.
    async fn approve(
        &mut self,
        own: &ChannelClient<'_>,
        proposal: Proposal,
        health: Permille,
        follows: &str,
    ) -> Result<()> {
        let state_root = &proposal.state_root;
        let root = from_hex(state_root).context("the state's root is malformed")?;
        let approval = Outgoing::ApproveState {
            state_root,
            signature: sign(&self.signing.key, &root),
            is_healthy: health >= self.signing.thresholds.healthy,
            exhausted: *proposal.balances.total() == self.channel.deposit,
        };
        post(own, body_of(&approval)?, Some(follows)).await?;
        self.floor.raise(state_root, proposal.balances.into());
        self.progress.health = Some(health);
        Ok(())
    }

    /// Records the channel's progress and latest messages, and warns if it is newly rejected or unhealthy.
    fn note(&mut self, ours: &LatestMessages) {
        self.progress.note_approved(self.floor.balances.total());
        if let Some(answer) = &ours.answer {
            let was_unhealthy = self.progress.is_unhealthy;
            self.progress.is_unhealthy = answer.is_rejection() || answer.is_healthy == Some(false);
            if answer.is_rejection() && ours.answer != self.seen.answer {
                let reason = self.signing.rejections.count(answer.reason.as_deref());
                tracing::warn!(
                    "channel {}: the follower has rejected a state for {reason}: `tollgate channel compare` shows how to resolve it",
                    self.channel.id
                );
            } else if self.progress.is_unhealthy && !was_unhealthy {
                tracing::warn!(
                    "channel {} is unhealthy: `tollgate channel compare` shows why",
                    self.channel.id
                );
            }
        }
        self.seen = ours.clone();
    }
}

const UNKNOWN_FLOOR: &str = "neither sentry has the state that this validator approved last, so it approves no other \
    state, which might lower an approved balance";
const BEHIND: &str = "ITS BOOKS ARE BEHIND AN APPROVED STATE, as after a restore from a backup. \
    `tollgate worker --catch-up ID` raises them";
