-- What could not be read or folded, as it was stored.
CREATE TABLE set_aside (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, cause TEXT NOT NULL, content BLOB NOT NULL) STRICT;

-- The ids of pruned channels, which can never be registered again.
CREATE TABLE tombstones (no INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE) STRICT;
