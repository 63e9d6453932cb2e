//! Recording the sales that advertisers' servers report.
//!
//! A conversion takes the way of an event from the channel's lock on. It counts once by the same means as a request with
//! an idempotency key: its receipt is written in the same journal row.

mod keys;

use std::borrow::Cow;
use std::sync::Arc;

pub use self::keys::PostbackKeys;
use super::channels::{ChannelFunds, FundsChange, LiveChannel};
use super::outcomes::Outcomes;
use crate::accounts::Directory;
use crate::http::error::ApiError;
use crate::ledger::{Commit, CommitOutcome, KeyReservation, KeyState, Ledger, Record};
use crate::model::amount::Amount;
use crate::model::click::{Click, ClickId};
use crate::model::event_type::CONVERSION;
use crate::model::payout::Payout;
use crate::model::receipt::{Receipt, ReceiptKey};
use crate::model::spend::Spend;
use crate::model::tally::Sum;
use crate::model::time::UnixMs;
use crate::runtime::clock::Clock;
use crate::store::{Stored, codec};

/// Records conversions.
pub struct Conversions {
    pub ledger: Arc<Ledger>,
    pub outcomes: Arc<Outcomes>,
    /// The accounts, if the network is closed.
    pub directory: Option<Arc<Directory>>,
    pub clock: Clock,
}

/// A sale, as the advertiser's server reports it.
pub struct Sale {
    pub click: ClickId,
    /// What the sale was worth, in the smallest unit of the channel's asset.
    pub worth: Amount,
}

impl Conversions {
    /// Records the conversion of a sale's click. Returns true once that is on disk, or false if the click already has one.
    pub async fn record(&self, channel: &Arc<LiveChannel>, sale: Sale) -> Result<bool, ApiError> {
        // The click may still be in the journal.
        self.ledger.catch_up().await?;
        let (key, now) = (sale.click.key_on(&channel.terms.id), self.clock.now());
        let click = self.ledger.look_up(move |tx| tx.click(key, now)).await?;
        let click = click.ok_or(ApiError::NotFound("click"))?;
        let receipt_key = ReceiptKey::of_conversion(key, &click);
        let KeyState::Unused(reservation) = self.ledger.reserve_key(receipt_key).await? else {
            return Ok(false);
        };
        let commit = self.queue(channel, &click, sale.worth, reservation)?;
        let answer_of_another_node = commit.durable().await?;
        Ok(answer_of_another_node.is_none())
    }

    /// Prices and queues a conversion under the channel's lock, so that no payout can follow a refund.
    fn queue(
        &self,
        channel: &Arc<LiveChannel>,
        click: &Click,
        worth: Amount,
        reservation: KeyReservation,
    ) -> Result<Commit, ApiError> {
        let directory = self.directory.as_ref();
        let barred =
            directory.and_then(|directory| directory.bar_on(&channel.terms, click.publisher));
        let mut funds = channel.lock();
        let now = self.clock.now();
        let mut price = Amount::ZERO;
        if is_paying(channel, &funds, now) {
            price = channel.terms.spec.conversion_price().clone();
        }
        // A conversion that would pay is left for later, when it may. One that pays nothing has nothing to wait for.
        if let Some(reason) = barred
            && !price.is_zero()
        {
            self.outcomes
                .count_unread(channel, now, reason.name(), Some(click.publisher));
            return Err(ApiError::ConversionBarred);
        }
        let payouts = [conversion_of(click, price)];
        let change = FundsChange {
            spend: Spend::of(&payouts, channel.tracks_earnings),
            closes: false,
            new_earners: Vec::new(),
            targeting: None,
        };
        let receipt = Arc::new(Receipt::of_conversion(reservation.key, click));
        let records = encode(channel, click, now, &payouts, worth, &receipt)?;

        // Nothing fails after this, so the funds and the journal change together.
        let slot = self.ledger.reserve()?;
        funds.begin(&change);
        let (channel, outcomes) = (Arc::clone(channel), Arc::clone(&self.outcomes));
        let settle = move |outcome| {
            if outcome == CommitOutcome::Durable {
                channel.lock().commit(change);
                outcomes.count_paid(1);
            } else {
                channel.lock().roll_back(&change);
            }
        };
        Ok(slot.fill(&records, Some((reservation, receipt)), settle))
    }
}

fn conversion_of(click: &Click, paid: Amount) -> Payout<'_> {
    click.payout(CONVERSION, Sum { count: 1, paid })
}

/// Whether a campaign has not ended, been closed or run out. A pause does not count, or it could keep a sale's pay from
/// its publisher.
fn is_paying(channel: &LiveChannel, funds: &ChannelFunds, now: UnixMs) -> bool {
    let snapshot = funds.snapshot();
    let end = channel
        .terms
        .spec
        .withdraw_period_start
        .min(channel.terms.valid_until);
    now < end && snapshot.has_funds && !snapshot.reported_exhausted
}

fn encode(
    channel: &LiveChannel,
    click: &Click,
    at: UnixMs,
    payouts: &[Payout<'_>],
    worth: Amount,
    receipt: &Receipt,
) -> Stored<Vec<u8>> {
    let (channel, country, os) = (channel.terms.id.as_str(), &*click.country, &*click.os);
    let mut records = Vec::new();
    let payouts = Cow::Borrowed(payouts);
    codec::encode(
        &Record::Payouts {
            channel,
            at,
            country,
            os,
            payouts,
        },
        &mut records,
    )?;
    if !worth.is_zero() {
        let sale = conversion_of(click, worth);
        codec::encode(
            &Record::Worth {
                channel,
                at,
                country,
                os,
                sale,
            },
            &mut records,
        )?;
    }
    codec::encode(&Record::Receipt(Cow::Borrowed(receipt)), &mut records)?;
    Ok(records)
}
