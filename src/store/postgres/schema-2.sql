-- What could not be read or folded, as it was stored.
CREATE TABLE set_aside (id BIGSERIAL PRIMARY KEY, kind TEXT NOT NULL, cause TEXT NOT NULL, content BYTEA NOT NULL);

-- The ids of pruned channels, which can never be registered again.
CREATE TABLE tombstones (no BIGSERIAL PRIMARY KEY, id TEXT NOT NULL UNIQUE);
