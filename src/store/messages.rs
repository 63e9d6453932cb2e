//! The `messages` table. Every read uses an index, so it stays fast however many heartbeats are stored.

use std::sync::LazyLock;

use serde_json::value::RawValue;

use super::channels::ChannelNo;
use super::error::{StoreError, Stored};
use super::sql::{Row, Tx, Value, params};
use crate::model::message::{MAX_MESSAGES_BYTES, Message, MessageKind, StoredMessage};
use crate::model::spec::Role;
use crate::model::time::UnixMs;

impl From<Role> for Value<'_> {
    fn from(role: Role) -> Self {
        Self::Int(role as i64)
    }
}

/// A message's position in its channel's order: by time of receipt, and then by row id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessagePlace {
    pub received: UnixMs,
    pub(super) id: i64,
}

impl Tx<'_> {
    pub fn add_message(
        &mut self,
        channel: ChannelNo,
        sender: Role,
        received: UnixMs,
        message: &Message,
    ) -> Stored<()> {
        self.execute(
            "INSERT INTO messages (channel, sender, kind, received, state_root, body) VALUES (?1, \
             ?2, ?3, ?4, ?5, ?6)",
            params![
                channel,
                sender,
                message.kind.name(),
                received,
                &*message.state_root,
                message.json.get()
            ],
        )
    }

    pub fn has_message(
        &mut self,
        channel: ChannelNo,
        sender: Role,
        received: UnixMs,
        message: &Message,
    ) -> Stored<bool> {
        let sql = "SELECT id FROM messages
                   WHERE channel = ?1 AND sender = ?2 AND kind = ?3 AND received = ?4 \
                   AND body = ?5 LIMIT 1";
        let kind = message.kind.name();
        let body = message.json.get();
        self.exists(sql, params![channel, sender, kind, received, body])
    }

    /// Returns the time at which the channel's latest message was received, if it has any.
    pub fn last_received(&mut self, channel: ChannelNo) -> Stored<Option<UnixMs>> {
        // The index gives the latest of each sender and kind at once, but not the latest of all.
        static SQL: LazyLock<String> = LazyLock::new(|| {
            let mut lasts = Vec::new();
            for sender in Role::BOTH.map(|role| role as u8) {
                for kind in MessageKind::ALL.map(MessageKind::name) {
                    lasts.push(format!(
                        "SELECT max(received) AS last FROM messages
                         WHERE channel = ?1 AND sender = {sender} AND kind = '{kind}'"
                    ));
                }
            }
            format!(
                "SELECT max(last) FROM ({}) AS lasts",
                lasts.join(" UNION ALL ")
            )
        });
        let last = self.one(&SQL, params![channel], |row| Ok(row.time(0).ok()))?;
        Ok(last.flatten())
    }

    /// Returns the positions of the latest messages of these senders and kinds, newest first.
    pub fn latest_places(
        &mut self,
        channel: ChannelNo,
        senders: &[Role],
        kinds: &[MessageKind],
        limit: usize,
    ) -> Stored<Vec<MessagePlace>> {
        let sql =
            "SELECT received, id FROM messages WHERE channel = ?1 AND sender = ?2 AND kind = ?3
                   ORDER BY received DESC, id DESC LIMIT ?4";
        let mut places = Vec::new();
        for sender in senders {
            for kind in kinds {
                let key = params![channel, *sender, kind.name(), limit];
                places.extend(self.all(sql, key, read_place)?);
            }
        }
        places.sort_unstable_by(|left, right| right.cmp(left));
        places.truncate(limit);
        Ok(places)
    }

    /// Returns the messages at [`Self::latest_places`], up to the size limit of one request's messages.
    /// The newest message is returned whatever its size.
    pub fn latest_messages(
        &mut self,
        channel: ChannelNo,
        senders: &[Role],
        kinds: &[MessageKind],
        limit: usize,
    ) -> Stored<Vec<StoredMessage>> {
        let places = self.latest_places(channel, senders, kinds, limit)?;
        let mut page = Vec::new();
        let mut bytes = 0;
        for place in places {
            let Some(message) = self.message(place)? else {
                continue;
            };
            bytes += message.json.get().len();
            if bytes > MAX_MESSAGES_BYTES && !page.is_empty() {
                break;
            }
            page.push(message);
        }
        Ok(page)
    }

    /// Returns the position and size in bytes of one sender's latest messages of a kind, newest first.
    pub fn message_sizes(
        &mut self,
        channel: ChannelNo,
        sender: Role,
        kind: MessageKind,
        limit: usize,
    ) -> Stored<Vec<(MessagePlace, usize)>> {
        let sql = "SELECT received, id, CAST(octet_length(body) AS BIGINT) FROM messages
                   WHERE channel = ?1 AND sender = ?2 AND kind = ?3
                   ORDER BY received DESC, id DESC LIMIT ?4";
        self.all(sql, params![channel, sender, kind.name(), limit], |row| {
            Ok((read_place(row)?, row.int(2)?.unsigned_abs() as usize))
        })
    }

    pub fn remove_message(&mut self, place: MessagePlace) -> Stored<()> {
        self.execute("DELETE FROM messages WHERE id = ?1", params![place.id])
    }

    /// Returns the positions of the leader's latest `NewState`s with this root, newest first.
    pub fn new_state_places(
        &mut self,
        channel: ChannelNo,
        state_root: &str,
        limit: usize,
    ) -> Stored<Vec<MessagePlace>> {
        let sql = "SELECT received, id FROM messages WHERE channel = ?1 AND state_root = ?2
               AND sender = ?3 AND kind = 'NewState' ORDER BY received DESC, id DESC LIMIT ?4";
        let key = params![channel, state_root, Role::Leader, limit];
        self.all(sql, key, read_place)
    }

    /// The root in a sender's latest message of a kind.
    pub fn latest_root(
        &mut self,
        channel: ChannelNo,
        sender: Role,
        kind: MessageKind,
    ) -> Stored<Option<String>> {
        let sql = "SELECT state_root FROM messages WHERE channel = ?1 AND sender = ?2 AND kind = ?3
               ORDER BY received DESC, id DESC LIMIT 1";
        self.one(sql, params![channel, sender, kind.name()], |row| {
            row.text(0).map(str::to_owned)
        })
    }

    pub fn message(&mut self, place: MessagePlace) -> Stored<Option<StoredMessage>> {
        let sql = "SELECT sender, received, state_root, body FROM messages WHERE id = ?1";
        self.one(sql, params![place.id], |row| {
            let json = RawValue::from_string(row.text(3)?.to_owned());
            Ok(StoredMessage {
                sender: if row.flag(0)? {
                    Role::Follower
                } else {
                    Role::Leader
                },
                at: row.time(1)?,
                state_root: row.text(2)?.to_owned(),
                json: json.map_err(|error| {
                    StoreError::Damaged(format!("a stored message cannot be read: {error}"))
                })?,
            })
        })
    }
}

fn read_place(row: Row<'_>) -> Stored<MessagePlace> {
    Ok(MessagePlace {
        received: row.time(0)?,
        id: row.int(1)?,
    })
}
