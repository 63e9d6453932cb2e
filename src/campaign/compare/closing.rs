//! What closing a channel would do.

use super::view::ValidatorView;
use crate::ledger::balances::{after_fees, for_earners, without_refund};
use crate::model::amount::Amount;
use crate::model::balances::Balances;
use crate::model::channel::Channel;

/// What would become of the unspent money, by the leader's books.
pub struct Closing {
    pub unspent: Amount,
    /// The part of `unspent` that the creator gets.
    pub refund: Amount,
    /// The part of `unspent` that the validators get. They take their fee on a refund as on any payout.
    pub fees: Amount,
    /// The amount that the follower has counted for publishers and the leader has not, before fees. After a close it
    /// can never be paid.
    pub missed: Amount,
    /// Why the last state would not be signed, if it would not.
    pub obstacle: Option<Obstacle>,
}

/// Why the state after a `CLOSE` would not be signed.
#[derive(Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The leader's books are below the approved state.
    LeaderBehind,
    /// The follower would reject the state, which is short of its own books by this amount, after fees.
    Shortfall(Amount),
}

impl Closing {
    /// Works out what a close would do. Without `follower`, a rejection by the follower cannot be foreseen.
    pub fn new(
        channel: &Channel,
        leader: &ValidatorView,
        follower: Option<&ValidatorView>,
    ) -> Self {
        let creator = channel.creator.identity;
        let unspent = channel.deposit.saturating_sub(leader.books.total());
        let closed = leader.after_close(channel).books;
        let net = |books: &Balances| {
            let own = books.of(creator).unwrap_or(&Amount::ZERO);
            own.share(&for_earners(channel), &channel.deposit)
        };
        let refund = net(&closed).saturating_sub(&net(&leader.books));

        let proposed = after_fees(&closed, channel);
        let mut obstacle = None;
        if leader.is_behind([leader, follower.unwrap_or(leader)], channel) {
            obstacle = Some(Obstacle::LeaderBehind);
        } else if let Some(follower) = follower.map(|view| view.after_close(channel))
            && follower.would_reject(&proposed, channel)
        {
            obstacle = Some(Obstacle::Shortfall(follower.shortfall(&proposed, channel)));
        }
        let mut missed = Amount::ZERO;
        if let Some(follower) = follower {
            let lack = without_refund(&follower.books, channel).excess_over(&leader.books);
            missed = lack.total().min(&unspent).clone();
        }
        Self {
            missed,
            fees: unspent.saturating_sub(&refund),
            // Where the leader has nothing left, a `CLOSE` changes no state.
            obstacle: obstacle.filter(|_| !unspent.is_zero()),
            unspent,
            refund,
        }
    }
}
