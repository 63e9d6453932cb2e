-- What could not be read or folded, as it was stored.
CREATE TABLE set_aside (id BIGSERIAL PRIMARY KEY, kind TEXT NOT NULL, cause TEXT NOT NULL, content BYTEA NOT NULL);

-- The ids of pruned channels, which can never be registered again.
CREATE TABLE tombstones (id BIGSERIAL PRIMARY KEY, channel_id TEXT NOT NULL UNIQUE);

-- Each row is the earners that one fold met for the first time. Channels from before have no cap.
CREATE TABLE earners (id BIGSERIAL PRIMARY KEY, channel BIGINT NOT NULL, batch BYTEA NOT NULL);
CREATE INDEX earners_by_channel ON earners (channel);
ALTER TABLE channels ADD COLUMN caps_earners BIGINT NOT NULL DEFAULT 0;
