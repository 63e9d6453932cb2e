//! What the dashboard and reports show of channels, to each viewer as much as is its own.

use std::sync::Arc;

use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Serialize;

use super::{LiveChannel, Sentry};
use crate::analytics::earnings::{EarningsQuery, EarningsRow, Grouping, channels_in};
use crate::analytics::{ChannelSet, Dimension, Scope};
use crate::http::error::ApiError;
use crate::model::amount::Amount;
use crate::model::channel::ChannelId;
use crate::model::identity::Identity;
use crate::model::time::{DAY, IsoTime, UnixMs};

const MAX_LISTED: usize = 1_000;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    id: ChannelId,
    title: String,
    state: ChannelPhase,
    deposit: Amount,
    asset: Identity,
    decimals: u8,
    valid_until: IsoTime,
    /// Null unless the caller is the creator, a validator or an admin.
    spent: Option<Amount>,
    /// Whether the caller may set its filters.
    manages: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum ChannelPhase {
    Active,
    Withdrawing,
    Exhausted,
    Closed,
    Expired,
}

#[derive(Serialize, JsonSchema)]
pub struct Details {
    channel: Summary,
    /// The end of the log. Null while that is empty, and for callers who see only their own rows.
    head: Option<LogHead>,
}

#[derive(Serialize, JsonSchema)]
struct LogHead {
    seq: i64,
    created: IsoTime,
    hash: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Overview {
    uid: Identity,
    admin: bool,
    /// The newest 1,000 of those that the caller created, validates or administers.
    channels: Vec<Summary>,
    /// Those on which the caller has earned, or has had events in the last week.
    publishing: Vec<Publishing>,
}

#[derive(Serialize, JsonSchema)]
struct Publishing {
    channel: Summary,
    earnings: EarningsRow,
}

impl Sentry {
    fn summary(&self, live: &LiveChannel, uid: Identity) -> Summary {
        let channel = &live.channel;
        let now = self.clock.now();
        let state = live.state.lock();
        let seen = state.snapshot(channel);
        Summary {
            id: channel.id.clone(),
            title: channel.spec.title.clone(),
            state: match () {
                () if now > channel.valid_until => ChannelPhase::Expired,
                () if seen.closed => ChannelPhase::Closed,
                () if seen.has_funds.and(seen.not_reported_exhausted).is_err() => {
                    ChannelPhase::Exhausted
                }
                () if now >= channel.spec.withdraw_period_start => ChannelPhase::Withdrawing,
                () => ChannelPhase::Active,
            },
            deposit: channel.deposit.clone(),
            asset: channel.deposit_asset.identity,
            decimals: self
                .config
                .channels
                .decimals_of(channel.deposit_asset.identity),
            valid_until: IsoTime(channel.valid_until),
            spent: self.oversees(live, uid).then(|| state.spend.total.clone()),
            manages: self.check_may_filter(Some(live), Some(uid)).is_ok(),
        }
    }

    pub async fn details(&self, live: &LiveChannel, uid: Identity) -> Result<Details, ApiError> {
        let no = live.no;
        let head = Some(self.ledger.look_up(move |tx| tx.head(no)).await?)
            .filter(|head| head.seq > 0 && self.oversees(live, uid));
        let head = head.map(|head| LogHead {
            seq: head.seq,
            created: IsoTime(head.created),
            hash: hex::encode(head.hash),
        });
        Ok(Details {
            channel: self.summary(live, uid),
            head,
        })
    }

    pub async fn overview(self: &Arc<Self>, uid: Identity) -> Result<Overview, ApiError> {
        self.load_new_channels().await?;
        let scope = Scope::Publisher(uid, None);
        let recently = self.clock.now() - 7 * DAY..UnixMs::MAX;
        let query = EarningsQuery {
            by: Grouping::Name(Dimension::Campaign),
            range: UnixMs::MIN..UnixMs::MAX,
            zone: TimeZone::UTC,
            limit: MAX_LISTED,
        };
        let (earned, mut unpaid) = self
            .ledger
            .scan_current(move |tx| {
                Ok((query.run(tx, &scope)?, channels_in(tx, &scope, recently)?))
            })
            .await?;
        earned.iter().for_each(|row| _ = unpaid.remove(&row.name));
        let rows = earned
            .into_iter()
            .chain(unpaid.into_iter().map(|name| EarningsRow {
                name,
                ..EarningsRow::default()
            }));
        let publishing = rows.take(MAX_LISTED).filter_map(|earnings| {
            Some(Publishing {
                channel: self.summary(&*self.channel(&earnings.name).ok()?, uid),
                earnings,
            })
        });
        let mut overseen: Vec<_> = self
            .channels
            .iter()
            .filter(|live| self.oversees(live, uid))
            .map(|live| Arc::clone(&live))
            .collect();
        overseen.sort_unstable_by_key(|live| std::cmp::Reverse(live.no));
        let channels = overseen
            .iter()
            .take(MAX_LISTED)
            .map(|live| self.summary(live, uid))
            .collect();
        Ok(Overview {
            uid,
            admin: self.is_admin(uid),
            channels,
            publishing: publishing.collect(),
        })
    }

    /// All of a channel for those who oversee it, and for anyone else what is its own.
    pub(super) fn scope_on(&self, live: &LiveChannel, uid: Identity) -> Scope {
        let channel = ChannelSet::from_iter([live.channel.id.clone()]);
        if self.oversees(live, uid) {
            Scope::Channels(channel)
        } else {
            Scope::Publisher(uid, Some(channel))
        }
    }

    pub async fn earnings(
        &self,
        live: &LiveChannel,
        uid: Identity,
        query: EarningsQuery,
    ) -> Result<Vec<EarningsRow>, ApiError> {
        let scope = self.scope_on(live, uid);
        self.ledger
            .scan_current(move |tx| query.run(tx, &scope))
            .await
            .map_err(ApiError::from)
    }
}
