-- With the kind first, all heartbeats lie together, so a round of them writes few pages of the index.
DROP INDEX messages_by_kind;
CREATE INDEX messages_by_kind ON messages (kind, channel, sender, received);
