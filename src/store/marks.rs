//! Change marks, which show cheaply which of a validator's channels have changed.

use super::channels::read_id;
use super::error::Stored;
use super::sql::{Tx, params};
use crate::model::identity::Identity;
use crate::model::mark::ChannelMark;
use crate::model::time::UnixMs;

impl Tx<'_> {
    /// Returns the change mark of each of a validator's channels that is valid after `valid_after`.
    /// Each mark costs only a few index lookups.
    pub fn channel_marks(
        &mut self,
        validator: Identity,
        valid_after: UnixMs,
    ) -> Stored<Vec<ChannelMark>> {
        let latest = |sender: u8, kind: &str| {
            format!("(SELECT id FROM messages WHERE channel = no AND sender = {sender} AND kind = '{kind}'
                      ORDER BY received DESC, id DESC LIMIT 1)")
        };
        let sql = format!(
            "SELECT id, leader_exhausted * follower_exhausted,
                    (SELECT max(created) FROM aggregates WHERE channel = no),
                    (SELECT max(id) FROM open_tallies WHERE channel = no), {}, {}, {}, {}, {}
             FROM channels WHERE valid_until > ?1 AND (leader = ?2 OR follower = ?2)",
            latest(0, "NewState"),
            latest(1, "ApproveState"),
            latest(1, "RejectState"),
            latest(0, "Accounting"),
            latest(1, "Accounting")
        );
        self.all(&sql, params![valid_after, &validator], |row| {
            let places = [2, 3, 4, 5, 6, 7, 8].map(|at| row.int(at).unwrap_or(0).to_string());
            Ok(ChannelMark {
                id: read_id(row, 0)?,
                mark: places.join("."),
                exhausted: row.flag(1)?,
            })
        })
    }
}
