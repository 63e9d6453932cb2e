//! The stages of handling an event, each set up to be benchmarked on its own with the sample channel.

use std::borrow::Cow;
use std::hint::black_box;
use std::time::Duration;

use anyhow::Result;
use ed25519_dalek::SigningKey;

use super::{sample_channel, sample_visitor};
use crate::admission::limiter::{LocalWindows, WindowKeys};
use crate::admission::rules::SubmissionRules;
use crate::config::Config;
use crate::ledger::{Record, chain, fold};
use crate::model::batch::parse_events;
use crate::model::time::UnixMs;
use crate::pricing::{Pricer, PricingRules};
use crate::runtime::clock::Clock;
use crate::store::folder::DataFolder;
use crate::store::sqlite::Sqlite;
use crate::store::{Access, ChannelNo, Store, Stored, codec};

/// A function that runs a stage once.
pub type Stage<'a> = &'a mut dyn FnMut() -> Result<()>;

/// Calls `measure` with the name and the function of each stage, set up for a request with this body.
pub fn each_stage(body: &[u8], mut measure: impl FnMut(&str, Stage<'_>)) -> Result<()> {
    let channel = &sample_channel()?;
    let visitor = &sample_visitor(0);
    let clock = Clock::system();
    let now = clock.now();
    measure("parse", &mut || {
        Ok(_ = black_box(parse_events(black_box(body), &channel.spec)?))
    });

    let events = parse_events(body, &channel.spec)?.events;
    let rules = &PricingRules::compile(&channel.spec.targeting_rules);
    let pricer = Pricer {
        channel,
        rules,
        visitor,
        now,
        spend: None,
    };
    measure("price", &mut || {
        Ok(_ = black_box(pricer.price_all(black_box(&events))?))
    });

    let submission_rules = SubmissionRules::compile(channel, Duration::ZERO);
    if let Ok(&[limit]) = submission_rules.limits_on(None, &events) {
        let windows = LocalWindows::new(usize::MAX);
        let keys = WindowKeys::new(&[0; 16]);
        let mut visitor = visitor.clone();
        let stem = Default::default();
        let mut turn = 0_i64;
        measure("window", &mut || {
            // A million clients take turns, and each client's window has expired by the time that it returns.
            turn += 1;
            visitor.address.key.0[..8].copy_from_slice(&(turn % 1_000_000).to_le_bytes());
            let wanted =
                keys.for_limit(channel, &stem, limit, "IMPRESSION", &visitor, UnixMs(turn));
            let taken = windows.take(ChannelNo::OPERATOR, wanted.as_slice(), UnixMs(turn));
            taken.map_err(|conflict| conflict.rejection)?;
            Ok(())
        });
    }

    let payouts = Cow::Owned(pricer.price_all(&events)?.payouts);
    let record = Record::Payouts {
        channel: channel.id.as_str(),
        at: now,
        country: "DE",
        os: "Windows",
        payouts,
    };
    let row = || {
        let mut records = Vec::new();
        codec::encode(black_box(&record), &mut records)
            .map(|()| codec::pack_run::<Record<'_>>(&records))
    };
    measure("encode", &mut || Ok(_ = black_box(row()?)));

    let folder = tempfile::tempdir()?;
    let config = Config::from_toml("")?;
    let key = SigningKey::from_bytes(&[1; 32]);
    let store: &dyn Store = &Sqlite::open(DataFolder::lock(folder.path())?)?;
    store.transact(Access::Write, |tx| tx.add_channel(channel))?;
    let row = row()?;
    measure("journal", &mut || Ok(store.append(&row)?));
    fold::recover(store, fold::FoldLimits::of(&config), &clock)?;
    let memory = &mut fold::FoldMemory::new(fold::FoldLimits::of(&config), now);
    measure("journal, fold and seal", &mut || {
        store.append(&row)?;
        store.transact(Access::Write, |tx| fold::fold_step(tx, memory, now))?;
        Ok(store.transact(Access::Write, |tx| -> Stored<()> {
            for (no, id) in tx.unsealed_channels()? {
                chain::seal(tx, &key, no, &id, now)?;
            }
            Ok(())
        })?)
    });
    Ok(())
}
