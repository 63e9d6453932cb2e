//! Imported aggregates become the first links of their channels' logs.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ed25519_dalek::SigningKey;
use serde_json::Map;
use sha2::{Digest, Sha256};

use super::fields::{KnownChannels, channel_of, time_of, value_of};
use crate::analytics::{self, Cell, Cells};
use crate::formats::mongo_export::{Counts, Export};
use crate::ledger::budget::Budget;
use crate::ledger::chain;
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::event_type::usual_spelling;
use crate::model::identity::{BadIdentity, Identity};
use crate::model::shape::{Field, Shaped};
use crate::model::tally::{Sum, Tally};
use crate::model::time::{IsoTime, MINUTE, UnixMs};
use crate::store::{ChannelNo, Tx, codec};

/// The number of links whose analytics are written in one batch.
const ANALYTICS_BATCH: usize = 512;

type ReadEarner = fn(&str) -> Result<Identity, BadIdentity>;

/// An aggregate whose tally is held in a temporary file until all aggregates are sorted, since an
/// export is in no particular order.
struct Staged {
    channel: ChannelId,
    no: ChannelNo,
    created: UnixMs,
    line: usize,
    /// The SHA-256 of the document's `_id`, if it has one.
    id_hash: Option<[u8; 32]>,
    tally: Spilled,
    /// The tally without the earners that lack their `0x`, as earlier releases imported it.
    prefixed_only: Spilled,
}

/// The location of a tally in the temporary file.
#[derive(Clone, Copy)]
struct Spilled {
    offset: u64,
    length: usize,
}

/// The import of one file of aggregates.
pub struct AggregateImport<'a, 't> {
    pub tx: &'a mut Tx<'t>,
    pub key: &'a SigningKey,
    pub now: UnixMs,
    pub channels: &'a KnownChannels,
    /// The number of rows that were left out because their earner is not an address.
    pub junk_rows: usize,
}

impl AggregateImport<'_, '_> {
    pub fn run(&mut self, export: &mut Export) -> Result<Counts> {
        let (mut staged, spill) = self.stage(export)?;
        staged.sort_unstable_by(|a, b| {
            (&a.channel, a.created, a.line).cmp(&(&b.channel, b.created, b.line))
        });
        export.progress.set_message("signing");
        export.progress.set_position(0);
        export.progress.set_length(staged.len() as u64);
        let mut counts = Counts::default();
        let mut added = Vec::new();
        // A worker's cursor cannot distinguish aggregates with the same timestamp, so they are merged.
        for tied in staged.chunk_by(|a, b| (a.no, a.created) == (b.no, b.created)) {
            let first = &tied[0];
            let paid = self
                .link(tied, &spill)
                .with_context(|| export.place(first.line))?;
            counts.note(paid.is_some());
            if let Some(paid) = paid {
                added.push((first, paid));
            }
            if added.len() == ANALYTICS_BATCH {
                self.count_in_analytics(&std::mem::take(&mut added))?;
            }
            export.progress.inc(tied.len() as u64);
        }
        self.count_in_analytics(&added)?;
        Ok(counts)
    }

    fn stage(&mut self, export: &mut Export) -> Result<(Vec<Staged>, File)> {
        let mut staged = Vec::new();
        let mut spill = BufWriter::new(tempfile::tempfile()?);
        let mut offset = 0;
        let mut write = |tally: &Tally| {
            let packed = codec::pack(tally)?;
            spill
                .write_all(&packed)
                .context("cannot write a temporary file")?;
            let place = Spilled {
                offset,
                length: packed.len(),
            };
            offset += packed.len() as u64;
            anyhow::Ok(place)
        };
        export.for_each(|line, document| {
            let value = value_of(&document)?;
            let root = Field::root(&value);
            let (no, channel) = channel_of(self.channels, &root)?;
            let created = time_of(&root.get("created"))?;
            let events = root.get("events");
            let tally = parse_tally(&events, Identity::of_logged_earner, &mut self.junk_rows)?;
            if tally.is_empty() {
                return Ok(());
            }
            let prefixed_only = parse_tally(&events, str::parse, &mut 0)?;
            let place = write(&tally)?;
            staged.push(Staged {
                channel: channel.id.clone(),
                no,
                created,
                line,
                id_hash: document
                    .get("_id")
                    .map(|id| Sha256::digest(id.get()).into()),
                tally: place,
                prefixed_only: if prefixed_only == tally {
                    place
                } else {
                    write(&prefixed_only)?
                },
            });
            Ok(())
        })?;
        Ok((staged, spill.into_inner()?))
    }

    /// Appends aggregates with the same timestamp to their log as one link, and returns its payouts
    /// capped at the deposit. Returns `None` if the log already has that link.
    fn link(&mut self, tied: &[Staged], spill: &File) -> Result<Option<Tally>> {
        let Staged {
            ref channel,
            no,
            created,
            ..
        } = tied[0];
        let tally = merged(tied, spill, |staged| staged.tally)?;
        if created <= self.tx.head(no)?.created {
            let just_before = created - Duration::from_millis(1);
            let stored = match self.tx.aggregates(no, just_before, 1)?.pop() {
                Some(stored) if stored.head.created == created => stored.tally()?,
                _ => Tally::default(),
            };
            let at = IsoTime(created);
            ensure!(
                stored == tally || stored == merged(tied, spill, |staged| staged.prefixed_only)?,
                "the log of {channel} already goes past {at} without this aggregate, \
                 and a worker would never read it"
            );
            return Ok(None);
        }
        let mut spend = self
            .tx
            .stored_spend(channel.as_str())?
            .context("the channel has no stored spend")?;
        let (_, terms) = self
            .channels
            .get(channel)
            .context("the channel is unknown")?;
        let mut budget = Budget::left_on(&spend, &terms.deposit);
        let mut within_deposit = Tally::default();
        for (event_type, earner, &Sum { count, ref paid }) in tally.earnings() {
            let paid = budget.take(paid);
            within_deposit.add(event_type, earner, &Sum { count, paid });
        }
        spend.spent += &within_deposit.spend();
        spend.closed |= tally.closes();
        self.tx.save_spend(&spend)?;
        chain::append(self.tx, self.key, no, channel, tally, created)?;
        Ok(Some(within_deposit))
    }

    fn count_in_analytics(&mut self, links: &[(&Staged, Tally)]) -> Result<()> {
        let mut cells = Cells::default();
        for (staged, tally) in links {
            let time = staged.created.floor(MINUTE);
            let channel = staged.channel.as_str();
            for (event_type, publisher, sum) in tally.earnings() {
                let cell = Cell {
                    time,
                    channel,
                    event_type,
                    publisher,
                    os: "Other",
                    ..Cell::default()
                };
                *cells.entry(cell).or_default() += sum;
            }
        }
        analytics::save_fresh(self.tx, &cells)?;
        // This loop ends, because each step removes rows and nothing adds any meanwhile.
        while !analytics::settle_step(self.tx, self.now)? {}
        Ok(())
    }
}

/// Returns the sum of aggregates with the same timestamp. A document that is in the file twice counts once.
fn merged(tied: &[Staged], spill: &File, place_of: fn(&Staged) -> Spilled) -> Result<Tally> {
    let mut whole = Tally::default();
    let mut ids = HashSet::new();
    for staged in tied
        .iter()
        .filter(|staged| staged.id_hash.is_none_or(|id| ids.insert(id)))
    {
        let Spilled { offset, length } = place_of(staged);
        let mut packed = vec![0; length];
        spill.read_exact_at(&mut packed, offset)?;
        whole.merge(&codec::unpack(&packed)?);
    }
    Ok(whole)
}

/// Parses an aggregate's `events`. Rows whose earner is not an address are left out, because no worker
/// can pay them, and are counted in `junk_rows`.
fn parse_tally(
    events: &Field<'_>,
    read_earner: ReadEarner,
    junk_rows: &mut usize,
) -> Shaped<Tally> {
    let mut tally = Tally::default();
    for (event_type, of_type) in events.entries()? {
        of_type.object()?;
        let event_type = usual_spelling(event_type);
        let earners = |metric| of_type.get(metric).object().into_iter().flat_map(Map::keys);
        let named = earners("eventPayouts").chain(earners("eventCounts"));
        let junk: HashSet<_> = named
            .filter(|earner| read_earner(earner).is_err())
            .collect();
        *junk_rows += junk.len();
        // Payouts are added before counts, because workers pay in the key order of `eventPayouts`.
        for (earner, paid) in parse_rows(&of_type.get("eventPayouts"), read_earner)? {
            tally.add(event_type, earner, &Sum { count: 0, paid });
        }
        for (earner, count) in parse_rows(&of_type.get("eventCounts"), read_earner)? {
            let paid = Amount::ZERO;
            tally.add(event_type, earner, &Sum { count, paid });
        }
    }
    Ok(tally)
}

/// Parses an optional object that maps earners to values. Each value is a number or a numeric string.
fn parse_rows<T>(rows: &Field<'_>, read_earner: ReadEarner) -> Shaped<Vec<(Identity, T)>>
where
    T: From<u64> + FromStr<Err: Display>,
{
    let mut parsed = Vec::new();
    if rows.optional(Field::object)?.is_none() {
        return Ok(parsed);
    }
    for (earner, field) in rows.entries()? {
        let Ok(earner) = read_earner(earner) else {
            continue;
        };
        let value = match field.whole().map(u64::try_from) {
            Ok(Ok(number)) => T::from(number),
            _ => field.parse()?,
        };
        parsed.push((earner, value));
    }
    Ok(parsed)
}
