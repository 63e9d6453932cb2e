//! One link of a channel's log, and the JSON that it is served and hashed as.

use indexmap::IndexSet;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::channel::ChannelId;
use super::identity::Identity;
use super::tally::{Ordered, Sum, Tally};
use super::time::{IsoTime, UnixMs};

/// The SHA-256 of a link.
pub type LinkHash = [u8; 32];

/// The last link of a channel's log. For an empty log, every field is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Head {
    pub seq: i64,
    pub created: UnixMs,
    pub hash: LinkHash,
}

/// The fields of an aggregate that its hash covers.
#[derive(Clone, Debug)]
pub struct Link {
    pub channel: ChannelId,
    pub created: UnixMs,
    pub tally: Tally,
    pub seq: i64,
    pub prev_hash: LinkHash,
}

/// A link of a log, with its hash and its signature.
#[derive(Clone, Debug, Serialize)]
pub struct Aggregate {
    #[serde(flatten)]
    pub link: Link,
    #[serde(with = "hex::serde::no_prefix")]
    pub hash: LinkHash,
    #[serde(with = "hex::serde::no_prefix")]
    pub signature: [u8; 64],
}

/// The part of an aggregate that one earner may see: its creation time and that earner's rows.
#[derive(Debug)]
pub struct OwnRows {
    pub created: UnixMs,
    pub tally: Tally,
}

/// The payouts that have been acknowledged but are not yet sealed into an aggregate.
#[derive(Serialize)]
pub struct Unsealed {
    /// The `created` time of the log's last aggregate, or the Unix epoch if the log is empty.
    pub after: IsoTime,
    /// Counts and payouts by event type and earner, in the same form as in an aggregate.
    #[serde(serialize_with = "events")]
    pub events: Tally,
}

impl Serialize for Link {
    /// Writes the fields that are hashed. Stored signatures cover these bytes, so neither the
    /// fields nor their order can ever change.
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let totals = self.tally.priced_types().map(|(name, earners)| {
            let mut total = Sum::default();
            for sum in earners.values() {
                total += sum;
            }
            (
                name,
                json!({"eventCounts": total.count.to_string(), "eventPayouts": total.paid}),
            )
        });
        let earners: IndexSet<Identity, foldhash::fast::RandomState> =
            self.tally.earnings().map(|(_, earner, _)| earner).collect();
        let mut fields = out.serialize_map(None)?;
        fields.serialize_entry("channelId", &self.channel)?;
        fields.serialize_entry("created", &IsoTime(self.created))?;
        fields.serialize_entry("events", &Events(&self.tally))?;
        fields.serialize_entry("totals", &totals.collect::<Ordered<_, _>>())?;
        fields.serialize_entry("earners", &earners)?;
        fields.serialize_entry("seq", &self.seq)?;
        fields.serialize_entry("prevHash", &hex::encode(self.prev_hash))?;
        fields.end()
    }
}

impl Serialize for OwnRows {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut fields = out.serialize_map(None)?;
        fields.serialize_entry("created", &IsoTime(self.created))?;
        fields.serialize_entry("events", &Events(&self.tally))?;
        fields.end()
    }
}

struct Events<'a>(&'a Tally);

impl Serialize for Events<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(rename_all = "camelCase")]
        struct OfType<'a> {
            #[serde(serialize_with = "counts")]
            event_counts: &'a Ordered<Identity, Sum>,
            #[serde(serialize_with = "payouts")]
            event_payouts: &'a Ordered<Identity, Sum>,
        }
        out.collect_map(self.0.types().map(|(name, rows)| {
            (
                name,
                OfType {
                    event_counts: rows,
                    event_payouts: rows,
                },
            )
        }))
    }
}

fn events<S: Serializer>(tally: &Tally, out: S) -> Result<S::Ok, S::Error> {
    Events(tally).serialize(out)
}

fn counts<S: Serializer>(rows: &&Ordered<Identity, Sum>, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(
        rows.iter()
            .map(|(earner, sum)| (earner, sum.count.to_string())),
    )
}

fn payouts<S: Serializer>(rows: &&Ordered<Identity, Sum>, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(rows.iter().map(|(earner, sum)| (earner, &sum.paid)))
}
