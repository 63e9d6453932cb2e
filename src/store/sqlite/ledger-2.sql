-- What could not be read or folded, as it was stored.
CREATE TABLE set_aside (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, cause TEXT NOT NULL, content BLOB NOT NULL) STRICT;

-- The ids of pruned channels, which can never be registered again.
CREATE TABLE tombstones (id INTEGER PRIMARY KEY, channel_id TEXT NOT NULL UNIQUE) STRICT;

-- Each row is the earners that one fold met for the first time. Channels from before have no cap.
CREATE TABLE earners (id INTEGER PRIMARY KEY AUTOINCREMENT, channel INTEGER NOT NULL, batch BLOB NOT NULL) STRICT;
CREATE INDEX earners_by_channel ON earners (channel);
ALTER TABLE channels ADD COLUMN caps_earners INTEGER NOT NULL DEFAULT 0;
