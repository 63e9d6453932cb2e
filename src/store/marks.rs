//! What a worker asks about all its channels at once: which have changed, and when each had its last heartbeat.

use serde::Deserialize;

use super::channels::read_id;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::heartbeat::{LastHeartbeat, MAX_HEARTBEAT_BYTES};
use crate::model::identity::Identity;
use crate::model::mark::{Activity, ChannelMark};
use crate::model::time::{IsoTime, UnixMs};

impl Tx<'_> {
    /// Returns the change mark of each of a validator's channels that is valid after `valid_after`.
    /// Each mark costs only a few index lookups. The marks are in the order of the index of messages, which a worker's
    /// heartbeats then follow.
    pub fn channel_marks(
        &mut self,
        validator: Identity,
        valid_after: UnixMs,
    ) -> Stored<Vec<ChannelMark>> {
        // The plus sign keeps SQLite from scanning the expired channels too, for the sake of their order.
        let sql = format!(
            "SELECT id, leader_exhausted * follower_exhausted,
                    (SELECT max(created) FROM aggregates WHERE channel = no),
                    (SELECT max(id) FROM open_tallies WHERE channel = no), {}, {}, {}, {}, {}, {}
             FROM channels WHERE valid_until > ?1 AND (leader = ?2 OR follower = ?2) ORDER BY +no",
            latest("id", "0", "NewState"),
            latest("id", "1", "ApproveState"),
            latest("id", "1", "RejectState"),
            latest("id", "0", "Accounting"),
            latest("id", "1", "Accounting"),
            latest("received", "0", "NewState"),
        );
        self.all(&sql, params![valid_after, &validator], |row| {
            let places = [2, 3, 4, 5, 6, 7, 8].map(|at| row.int(at).unwrap_or(0));
            let [last_sealed, open_tally, state, approval, ..] = places;
            let state_received = row.int(9).unwrap_or(0);
            let activity = if places.iter().all(|place| *place == 0) {
                Activity::None
            } else if open_tally == 0 && last_sealed <= state_received && state < approval {
                Activity::Signed
            } else {
                Activity::Unsigned
            };
            Ok(ChannelMark {
                id: read_id(row, 0)?,
                mark: places.map(|place| place.to_string()).join("."),
                exhausted: row.flag(1)?,
                activity,
            })
        })
    }

    /// Returns the time of a validator's latest heartbeat on each of its channels that is valid after `valid_after`.
    /// A heartbeat that is oversized, or was imported with no readable time, is left out.
    pub fn last_heartbeats(
        &mut self,
        validator: Identity,
        valid_after: UnixMs,
    ) -> Stored<Vec<LastHeartbeat>> {
        #[derive(Deserialize)]
        struct Heartbeat {
            timestamp: IsoTime,
        }
        let body = latest(
            "CASE WHEN CAST(octet_length(body) AS BIGINT) <= ?3 THEN body END",
            "CASE WHEN leader = ?2 THEN 0 ELSE 1 END",
            "Heartbeat",
        );
        let sql = format!(
            "SELECT id, {body} FROM channels WHERE valid_until > ?1 AND (leader = ?2 OR follower = ?2)"
        );
        let found = self.all(
            &sql,
            params![valid_after, &validator, MAX_HEARTBEAT_BYTES],
            |row| {
                let Ok(Heartbeat { timestamp }) =
                    serde_json::from_str(row.text(1).unwrap_or_default())
                else {
                    return Ok(None);
                };
                let id = read_id(row, 0)?;
                Ok(Some(LastHeartbeat { id, timestamp }))
            },
        )?;
        Ok(found.into_iter().flatten().collect())
    }
}

/// Returns the subquery for a column of a sender's latest message of one kind, on the outer query's channel.
fn latest(column: &str, sender: &str, kind: &str) -> String {
    format!(
        "(SELECT {column} FROM messages WHERE channel = no AND sender = {sender} AND kind = '{kind}'
          ORDER BY received DESC, id DESC LIMIT 1)"
    )
}
