//! Reading a channel's log.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use ed25519_dalek::VerifyingKey;
use num_traits::ToPrimitive;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use super::error::{Error, Result, unless_absent};
use super::sentry::SentryClient;
use crate::ledger::chain::ChainCheck;
use crate::ledger::log::is_last_page;
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::reply::LogPage;
use crate::model::tally::Ordered;
use crate::model::time::{IsoTime, UnixMs};

/// The most pages that are read before a log must end. They hold a hundred million aggregates.
const MAX_PAGES: usize = 1_000_000;

/// The Ed25519 key that a sentry's logs are signed with. It is parsed from, and printed as, 64 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicKey(pub(crate) VerifyingKey);

/// One link of a channel's log: what each earner was paid since the link before.
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub(crate) created: UnixMs,
    /// The aggregate as it was served, which is what its hash covers.
    pub(crate) fields: Map<String, Value>,
}

/// One earner's events of one type in an aggregate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogRow {
    /// The type of the events. A `CLOSE` pays the creator the whole deposit, of which it gets only what is left.
    pub event_type: String,
    /// Who is paid.
    pub earner: Identity,
    /// The number of events.
    pub count: u64,
    /// The sum of their prices, before the validators' fees.
    pub paid: Amount,
}

/// Reads a channel's log from a cursor, a page at a time.
pub struct LogReader<'a> {
    sentry: &'a SentryClient,
    channel: &'a ChannelId,
    /// The time of the latest aggregate that was read.
    cursor: UnixMs,
    pages_read: usize,
    is_at_end: bool,
    chain: Option<ChainCheck>,
}

impl SentryClient {
    /// Returns the key that the sentry says it signs its logs with. It is `None` if the URL has no `/identity`, as
    /// with an AdEx sentry, which signs no log.
    ///
    /// A sentry that rewrites its log can also name another key, so note the key once and keep it.
    pub async fn public_key(&self) -> Result<Option<PublicKey>> {
        let Some(identity) = self.connection.identity().await? else {
            return Ok(None);
        };
        let key = identity.public_key.parse().map_err(Error::bad_reply)?;
        Ok(Some(key))
    }

    /// Returns a reader of a channel's log, from its start.
    ///
    /// The creator, the validators and admins see whole aggregates, and anyone else only its own rows. A validator's or
    /// an admin's read first seals the waiting events, and so sees all that was acknowledged.
    pub fn log<'a>(&'a self, channel: &'a ChannelId) -> LogReader<'a> {
        self.log_after(channel, UnixMs(0))
    }

    pub(crate) fn log_after<'a>(&'a self, channel: &'a ChannelId, cursor: UnixMs) -> LogReader<'a> {
        LogReader {
            sentry: self,
            channel,
            cursor,
            pages_read: 0,
            is_at_end: false,
            chain: None,
        }
    }

    /// Returns the time of the log's last aggregate, and the events that follow it in the fields of an aggregate. An
    /// AdEx sentry does not show those, and then the result is `None`.
    pub(crate) async fn unsealed(
        &self,
        id: &ChannelId,
    ) -> Result<Option<(UnixMs, Map<String, Value>)>> {
        let path = format!("/channel/{id}/unsealed");
        let Some(fields) = unless_absent(self.connection.get(path).await)? else {
            return Ok(None);
        };
        Ok(Some((time_in(&fields, "after")?, fields)))
    }
}

impl LogReader<'_> {
    /// Makes the reader begin after the aggregate that was [created](Aggregate::created) at this time. A reader that
    /// verifies must begin at the log's start instead.
    pub fn after(mut self, created: SystemTime) -> Self {
        self.cursor = created.into();
        self
    }

    /// Makes the reader check that every aggregate continues the chain of hashes and is signed with this key.
    ///
    /// A page with a link that fails is an error of the kind [`BadReply`](super::ErrorKind::BadReply). The chain is
    /// followed from the log's start, and the caller must be one that sees whole aggregates.
    pub fn verified_by(mut self, key: PublicKey) -> Self {
        self.chain = Some(ChainCheck::new(key.0, self.channel.clone()));
        self
    }

    /// Returns the next aggregates, oldest first, or `None` at the end of the log.
    ///
    /// A later call goes on from there, so a program can follow a log by calling this again after a pause. A call that
    /// fails does not move the reader.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Aggregate>>> {
        if self.is_at_end {
            self.is_at_end = false;
            self.pages_read = 0;
            return Ok(None);
        }
        if self.pages_read == MAX_PAGES {
            return Err(Error::bad_reply("the log does not end"));
        }
        let (id, after) = (self.channel, self.cursor.0);
        let path = format!("/channel/{id}/events-aggregates?after={after}");
        let reply: LogPage<Option<IgnoredAny>, Vec<Map<String, Value>>> =
            self.sentry.connection.get(path).await?;
        let mut page = Vec::new();
        for fields in reply.events {
            let created = time_in(&fields, "created")?;
            if created <= self.cursor {
                return Err(Error::bad_reply("the log goes back in time"));
            }
            page.push(Aggregate { created, fields });
        }
        if let Some(chain) = &self.chain {
            self.chain = Some(continued(chain.clone(), &page)?);
        }
        // An AdEx sentry may give the aggregates of one page in the wrong order.
        let Some(latest) = page.iter().map(|aggregate| aggregate.created).max() else {
            self.pages_read = 0;
            return Ok(None);
        };
        self.cursor = latest;
        self.pages_read += 1;
        self.is_at_end = is_last_page(&page);
        Ok(Some(page))
    }
}

/// Returns the chain after the links of this page, if they all verify.
fn continued(mut chain: ChainCheck, page: &[Aggregate]) -> Result<ChainCheck> {
    for Aggregate { fields, .. } in page {
        if chain.head.seq == 0 && !fields.contains_key("totals") {
            return Err(Error::bad_reply(
                "this token sees only its own rows: use a validator's, an admin's or the creator's",
            ));
        }
        chain.next(fields.clone()).map_err(Error::bad_reply)?;
    }
    Ok(chain)
}

impl Aggregate {
    /// Returns the time at which the aggregate was sealed.
    pub fn created(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + UnixMs(0).until(self.created)
    }

    /// Returns what the aggregate pays, in the order in which a worker pays it.
    pub fn rows(&self) -> Result<Vec<LogRow>> {
        // An AdEx sentry may list one earner in several spellings, and then its first row has the count of all.
        let mut counts = Ordered::<_, u64>::default();
        each_row(&self.fields, "eventCounts", |event_type, earner, count| {
            let sum = counts.entry((event_type.to_owned(), earner)).or_default();
            *sum = sum.saturating_add(count.as_big().to_u64().unwrap_or(u64::MAX));
        })?;
        let mut rows = Vec::new();
        each_row(&self.fields, "eventPayouts", |event_type, earner, paid| {
            let key = (event_type.to_owned(), earner);
            let count = counts.swap_remove(&key).unwrap_or(0);
            rows.push(LogRow {
                event_type: key.0,
                earner,
                count,
                paid,
            });
        })?;
        Ok(rows)
    }

    /// Returns the link's hash in hex, which covers all links before it too. An AdEx sentry gives none, and nor does
    /// Tollgate to a caller that sees only its own rows.
    pub fn hash(&self) -> Option<&str> {
        self.fields.get("hash")?.as_str()
    }
}

fn time_in(fields: &Map<String, Value>, name: &str) -> Result<UnixMs> {
    match fields.get(name).map(IsoTime::deserialize) {
        Some(Ok(time)) => Ok(time.0),
        _ => Err(Error::bad_reply("an aggregate has no time")),
    }
}

/// Visits each event type's and earner's value under `metric`, in the order served. An AdEx sentry may list earners
/// that are not addresses. Nobody can be paid as those, so they are left out.
pub(crate) fn each_row(
    aggregate: &Map<String, Value>,
    metric: &str,
    mut visit: impl FnMut(&str, Identity, Amount),
) -> Result<()> {
    let Some(Value::Object(types)) = aggregate.get("events") else {
        return Err(Error::bad_reply("an aggregate has no events"));
    };
    for (event_type, of_type) in types {
        for (earner, value) in of_type[metric].as_object().into_iter().flatten() {
            let Ok(earner) = Identity::of_logged_earner(earner) else {
                continue;
            };
            let number = value.as_u64().map(Amount::from);
            let Some(amount) = number.or_else(|| Amount::parse_sum(value.as_str()?).ok()) else {
                let problem = format!("an aggregate has no amount for {earner}");
                return Err(Error::bad_reply(problem));
            };
            visit(event_type, earner, amount);
        }
    }
    Ok(())
}

impl FromStr for PublicKey {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let bytes = hex::decode(text.trim_start_matches("0x")).unwrap_or_default();
        let key = VerifyingKey::try_from(&bytes[..]);
        key.map(Self)
            .map_err(|_| "expected an Ed25519 public key as 64 hex digits")
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&hex::encode(self.0))
    }
}
