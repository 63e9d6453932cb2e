//! The cell, which is the unit of analytics, and the owners whose rollups it goes into.

use std::borrow::Cow;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::payout::Payout;
use crate::model::tally::{Ordered, Sum};
use crate::model::time::{MINUTE, UnixMs};
use crate::store::codec::{Version, Versioned};
use crate::store::{Grain, OwnerKey, Shard};

/// The time that one rollup covers. The UTC offset of every time zone in use is a multiple of it.
pub const PERIOD: Duration = MINUTE.saturating_mul(15);
/// The name that replaces every name over a limit.
pub const POOLED: &str = "(other)";
/// An empty string with a valid pointer. The literal `""` has a dangling pointer, and comparing through one stalls
/// `memcmp` on some processors.
pub(super) const BLANK: &str = POOLED.split_at(0).0;
/// The `outcome` of a cell that adds up what conversions were worth. It is stored.
const WORTH: &str = "worth";
const SHARDS_PER_SIDE: i64 = 128;

/// The combination of values that analytics group events by. A text field is empty if its value is unknown, or if a
/// rollup leaves it out.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cell<'a> {
    pub time: UnixMs,
    pub channel: &'a str,
    pub event_type: &'a str,
    pub publisher: Identity,
    pub ad_unit: &'a str,
    pub unit_type: &'a str,
    pub ad_slot: &'a str,
    #[serde(borrow)]
    pub hostname: Cow<'a, str>,
    pub country: &'a str,
    pub os: &'a str,
    pub sub_id: &'a str,
    /// The outcome or the filter tag that the cell counts. It is empty for events that were paid.
    pub outcome: &'a str,
}

impl Default for Cell<'_> {
    fn default() -> Self {
        Self {
            time: UnixMs(0),
            channel: BLANK,
            event_type: BLANK,
            publisher: Identity::default(),
            ad_unit: BLANK,
            unit_type: BLANK,
            ad_slot: BLANK,
            hostname: BLANK.into(),
            country: BLANK,
            os: BLANK,
            sub_id: BLANK,
            outcome: BLANK,
        }
    }
}

/// Cells with their sums, in insertion order.
pub type Cells<'a> = Ordered<Cell<'a>, Sum>;

/// A cell with its sum, as it is stored.
pub type StoredCell<'a> = (Cell<'a>, Sum);

impl<'a> Versioned<'a> for StoredCell<'a> {
    const VERSION: Version = 1;
}

/// The kind of reader that a copy of a cell is stored for. A paid cell is stored once for each of the three, and an
/// unpaid cell only for its channel and its publisher.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Everyone = 0,
    Channel = 1,
    Publisher = 2,
}

impl<'a> Cell<'a> {
    pub fn of(
        channel: &'a str,
        at: UnixMs,
        country: &'a str,
        os: &'a str,
        payout: Payout<'a>,
    ) -> (Self, Sum) {
        let cell = Self {
            time: at.floor(MINUTE),
            channel,
            event_type: payout.event_type,
            publisher: payout.publisher,
            ad_unit: payout.ad_unit,
            unit_type: payout.unit_type,
            ad_slot: payout.ad_slot,
            hostname: payout.hostname,
            country,
            os,
            sub_id: payout.sub_id,
            outcome: BLANK,
        };
        (cell, payout.sum)
    }

    /// Returns the cell that counts events with this outcome or filter tag, as opposed to their payouts.
    pub fn unpaid(
        channel: &'a str,
        time: UnixMs,
        publisher: Identity,
        sub_id: &'a str,
        outcome: &'a str,
    ) -> Self {
        Self {
            time,
            channel,
            publisher,
            sub_id,
            outcome,
            ..Self::default()
        }
    }

    /// Turns the cell of a conversion into the one that adds up its worth, which is nobody's pay.
    pub fn into_worth(self) -> Self {
        Self {
            outcome: WORTH,
            ..self
        }
    }

    pub fn is_paid(&self) -> bool {
        self.outcome.is_empty()
    }

    pub(super) fn belongs_in(&self, grain: Grain) -> bool {
        match grain {
            Grain::Series | Grain::Details => self.is_paid(),
            Grain::Outcomes => self.outcome != WORTH,
            Grain::Worth => self.outcome == WORTH,
        }
    }

    /// Returns a copy of the cell with only the fields that anyone may see.
    pub(super) fn public(&self) -> Self {
        Self {
            time: self.time,
            event_type: self.event_type,
            unit_type: self.unit_type,
            country: self.country,
            ..Self::default()
        }
    }

    pub(super) fn at_grain(&self, grain: Grain, side: Side) -> Self {
        let period = self.time.floor(PERIOD);
        match grain {
            Grain::Series if side == Side::Publisher => Self {
                publisher: self.publisher,
                ..self.at_grain(grain, Side::Channel)
            },
            Grain::Series => Self {
                time: self.time,
                channel: self.channel,
                event_type: self.event_type,
                ..Self::default()
            },
            Grain::Details => Self {
                time: period,
                sub_id: BLANK,
                ..self.clone()
            },
            Grain::Worth => self.clone(),
            Grain::Outcomes => Self {
                time: period,
                channel: self.channel,
                publisher: self.publisher,
                sub_id: self.sub_id,
                outcome: self.outcome,
                ..Self::default()
            },
        }
    }
}

/// Owner keys and shard numbers are stored, so the way that they are computed must not change.
impl Side {
    pub fn key(self, name: &[u8]) -> OwnerKey {
        OwnerKey((self as i64) << 32 | i64::from(crc32fast::hash(name)))
    }

    pub fn owner_of(self, cell: &Cell<'_>) -> OwnerKey {
        self.key(match self {
            Self::Everyone => b"",
            Self::Channel => cell.channel.as_bytes(),
            Self::Publisher => cell.publisher.as_bytes(),
        })
    }

    pub fn of_shard(shard: Shard) -> Self {
        match shard.0 / SHARDS_PER_SIDE {
            0 => Self::Everyone,
            1 => Self::Channel,
            _ => Self::Publisher,
        }
    }
}

pub fn owner_of_channel(id: &ChannelId) -> OwnerKey {
    Side::Channel.key(id.as_str().as_bytes())
}

pub(super) fn shard_of(OwnerKey(key): OwnerKey) -> Shard {
    Shard((key >> 32) * SHARDS_PER_SIDE + key % SHARDS_PER_SIDE)
}

/// Something that analytics can be segmented and filtered by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Campaign,
    AdUnit,
    AdSlot,
    AdSlotType,
    Advertiser,
    Publisher,
    Hostname,
    Country,
    Os,
}

impl Dimension {
    pub const NAMED: [(&str, Self); 9] = [
        ("campaignId", Self::Campaign),
        ("adUnit", Self::AdUnit),
        ("adSlot", Self::AdSlot),
        ("adSlotType", Self::AdSlotType),
        ("advertiser", Self::Advertiser),
        ("publisher", Self::Publisher),
        ("hostname", Self::Hostname),
        ("country", Self::Country),
        ("osName", Self::Os),
    ];

    pub fn is_public(self) -> bool {
        matches!(self, Self::Country | Self::AdSlotType)
    }

    /// Returns a cell's value in this dimension. For [`Self::Advertiser`] it returns the channel's id, and the caller
    /// looks up the channel's creator.
    pub(super) fn of<'c>(self, cell: &'c Cell<'_>) -> Cow<'c, str> {
        Cow::Borrowed(match self {
            Self::Campaign | Self::Advertiser => cell.channel,
            Self::AdUnit => cell.ad_unit,
            Self::AdSlot => cell.ad_slot,
            Self::AdSlotType => cell.unit_type,
            Self::Publisher => return cell.publisher.to_string().into(),
            Self::Hostname => &cell.hostname,
            Self::Country => cell.country,
            Self::Os => cell.os,
        })
    }
}
