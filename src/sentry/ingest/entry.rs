//! What a request writes to the journal.

use std::borrow::Cow;

use crate::accounts::Sender;
use crate::ledger::Record;
use crate::model::click::Click;
use crate::model::event_type::CLICK;
use crate::model::receipt::{RECEIPT_LIFETIME, Receipt};
use crate::model::time::UnixMs;
use crate::model::window::Window;
use crate::pricing::Priced;
use crate::sentry::channels::FundsChange;
use crate::sentry::submission::Submission;
use crate::store::{ChannelNo, Stored, codec};

/// The initial size of the buffer, which is enough for one event and its window.
const USUAL_BYTES: usize = 384;

/// Encodes a request's journal records. The result is empty if the request has nothing to record.
pub fn encode(
    submission: &Submission<'_>,
    priced: &Priced<'_>,
    change: &FundsChange,
    receipt: Option<&Receipt>,
    windows: impl Iterator<Item = (ChannelNo, Window)>,
) -> Stored<Vec<u8>> {
    let terms = &submission.channel.terms;
    let payouts = &priced.payouts[..];
    let channel = terms.id.as_str();
    let mut records = Vec::with_capacity(USUAL_BYTES);
    let mut add = |record: Record<'_>| codec::encode(&record, &mut records);
    if !payouts.is_empty() {
        add(Record::Payouts {
            channel,
            at: submission.now,
            country: &submission.visitor.country,
            os: submission.visitor.user_agent.os_family(),
            payouts: Cow::Borrowed(payouts),
        })?;
    }
    if matches!(submission.sender(), Sender::Creator) && !change.spend.total.is_zero() {
        add(Record::Bulk {
            channel,
            paid: change.spend.total.clone(),
        })?;
    }
    if let Some(id) = &submission.click_id
        && let Some(payout) = payouts.iter().find(|payout| payout.event_type == CLICK)
    {
        add(Record::Click {
            channel,
            key: id.key_on(&terms.id),
            click: Box::new(Click::of(payout, submission.visitor, submission.now)),
        })?;
    }
    if !change.new_earners.is_empty() {
        add(Record::Earners {
            channel,
            keys: Cow::Borrowed(&change.new_earners),
        })?;
    }
    if change.closes {
        add(Record::Close {
            channel,
            creator: terms.creator.identity,
            deposit: terms.deposit.clone(),
        })?;
    }
    if let Some(targeting) = &change.targeting
        && let Some(rules) = &targeting.update
    {
        add(Record::UpdateTargeting {
            channel,
            rules: rules.get(),
        })?;
    }
    if let Some(note) = &submission.upload {
        // The record lasts at least as long as the request's receipt, so that an upload never reuses a batch number.
        let expires = if note.lasting {
            UnixMs::MAX
        } else {
            submission.now + RECEIPT_LIFETIME
        };
        add(Record::Upload {
            channel,
            expires,
            batch: note.answered(&priced.answer),
        })?;
    }
    if let Some(receipt) = receipt {
        add(Record::Receipt(Cow::Borrowed(receipt)))?;
    }
    for (owner, window) in windows {
        debug_assert!(
            !payouts.is_empty(),
            "a fold tells its channel by the payouts"
        );
        match owner {
            ChannelNo::OPERATOR => add(Record::OperatorWindow(window))?,
            _ => add(Record::Window(window))?,
        }
    }
    Ok(records)
}
