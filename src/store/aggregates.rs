//! The `aggregates` table: each channel's log.

use std::ops::Range;

use super::channels::ChannelNo;
use super::codec::{self, Unpacked};
use super::error::Stored;
use super::sql::{Row, Tx, params};
use crate::model::aggregate::{Aggregate, Head, Link};
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::tally::Tally;
use crate::model::time::UnixMs;

/// An aggregate whose tally is not decoded yet.
pub struct StoredAggregate {
    pub head: Head,
    prev_hash: [u8; 32],
    signature: [u8; 64],
    tally: Unpacked,
}

impl StoredAggregate {
    /// Returns whether the aggregate may have a row for this earner. The test can give false positives
    /// but no false negatives, and is far cheaper than decoding the tally.
    pub fn may_pay(&self, earner: Identity) -> bool {
        memchr::memmem::find(self.tally.bytes(), earner.as_bytes()).is_some()
    }

    pub fn size_bytes(&self) -> usize {
        self.tally.bytes().len()
    }

    pub fn tally(&self) -> Stored<Tally> {
        self.tally.value()
    }

    pub fn decode(&self, channel: &ChannelId) -> Stored<Aggregate> {
        let Head { seq, created, hash } = self.head;
        let link = Link {
            channel: channel.clone(),
            created,
            tally: self.tally()?,
            seq,
            prev_hash: self.prev_hash,
        };
        Ok(Aggregate {
            link,
            hash,
            signature: self.signature,
        })
    }
}

fn read_head(row: Row<'_>) -> Stored<Head> {
    Ok(Head {
        seq: row.int(0)?,
        created: row.time(1)?,
        hash: row.bytes(2)?,
    })
}

impl Tx<'_> {
    /// Returns the head of a channel's log: the number, time and hash of its last link.
    pub fn head(&mut self, channel: ChannelNo) -> Stored<Head> {
        let sql = "SELECT seq, created, hash FROM aggregates WHERE channel = ?1 \
                   ORDER BY created DESC LIMIT 1";
        let head = self.one(sql, params![channel], read_head)?;
        Ok(head.unwrap_or_default())
    }

    pub fn add_aggregate(&mut self, channel: ChannelNo, aggregate: &Aggregate) -> Stored<()> {
        let link = &aggregate.link;
        let tally = codec::pack(&link.tally)?;
        self.execute(
            "INSERT INTO aggregates (channel, created, seq, prev_hash, hash, signature, tally)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
            params![
                channel,
                link.created,
                link.seq,
                &link.prev_hash[..],
                &aggregate.hash[..],
                &aggregate.signature[..],
                &*tally
            ],
        )
    }

    /// The aggregates after a time, oldest first.
    pub fn aggregates(
        &mut self,
        channel: ChannelNo,
        after: UnixMs,
        limit: usize,
    ) -> Stored<Vec<StoredAggregate>> {
        let sql = "SELECT seq, created, hash, prev_hash, signature, tally FROM aggregates
                   WHERE channel = ?1 AND created > ?2 ORDER BY created LIMIT ?3";
        self.all(sql, params![channel, after, limit], |row| {
            Ok(StoredAggregate {
                head: read_head(row)?,
                prev_hash: row.bytes(3)?,
                signature: row.bytes(4)?,
                tally: Unpacked::new(row.bytes(5)?)?,
            })
        })
    }

    /// Visits the log from `after` on, until `visit` returns false.
    pub fn walk_log(
        &mut self,
        channel: ChannelNo,
        mut after: UnixMs,
        mut visit: impl FnMut(StoredAggregate) -> Stored<bool>,
    ) -> Stored<()> {
        const PAGE: usize = 20;
        loop {
            let page = self.aggregates(channel, after, PAGE)?;
            let was_last = page.len() < PAGE;
            for aggregate in page {
                after = aggregate.head.created;
                if !visit(aggregate)? {
                    return Ok(());
                }
            }
            if was_last {
                return Ok(());
            }
        }
    }

    /// Returns the channels that have a link which is dated in this period.
    pub fn channels_with_links_in(&mut self, period: &Range<UnixMs>) -> Stored<Vec<ChannelNo>> {
        let sql = "SELECT no FROM channels
                   WHERE (SELECT min(created) FROM aggregates WHERE channel = no AND created >= ?1) < ?2";
        self.all(sql, params![period.start, period.end], |row| {
            row.int(0).map(ChannelNo)
        })
    }

    /// Visits the date and the tally of each of a channel's links in this period, in one query.
    pub fn each_tally_in(
        &mut self,
        channel: ChannelNo,
        period: &Range<UnixMs>,
        mut visit: impl FnMut(UnixMs, Tally),
    ) -> Stored<()> {
        let sql = "SELECT created, tally FROM aggregates WHERE channel = ?1 AND created >= ?2 AND created < ?3";
        self.each(sql, params![channel, period.start, period.end], |row| {
            visit(row.time(0)?, codec::unpack(row.bytes(1)?)?);
            Ok(())
        })
    }

    pub fn has_aggregates(&mut self) -> Stored<bool> {
        self.exists("SELECT seq FROM aggregates LIMIT 1", params![])
    }
}
