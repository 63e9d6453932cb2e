CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT, WITHOUT ROWID;

-- The last row of journal.db that this database holds.
CREATE TABLE journal_mark (folded_through INTEGER NOT NULL) STRICT;
INSERT INTO journal_mark VALUES (0);

CREATE TABLE channels (
    no INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    valid_until INTEGER NOT NULL,
    leader BLOB NOT NULL,
    follower BLOB NOT NULL,
    leader_exhausted INTEGER NOT NULL DEFAULT 0,
    follower_exhausted INTEGER NOT NULL DEFAULT 0,
    rules_revision INTEGER NOT NULL DEFAULT 0,
    document TEXT NOT NULL,
    updated_rules TEXT
) STRICT;
CREATE INDEX channels_by_end ON channels (valid_until, leader, follower);

-- Apart from channels, since every fold rewrites these rows.
CREATE TABLE accounts (channel INTEGER PRIMARY KEY, spent TEXT NOT NULL, closed INTEGER NOT NULL) STRICT;

CREATE TABLE open_tallies (id INTEGER PRIMARY KEY, channel INTEGER NOT NULL, tally BLOB NOT NULL) STRICT;
CREATE INDEX open_tallies_by_channel ON open_tallies (channel);

CREATE TABLE aggregates (
    channel INTEGER NOT NULL,
    created INTEGER NOT NULL,
    seq INTEGER NOT NULL,
    prev_hash BLOB NOT NULL,
    hash BLOB NOT NULL,
    signature BLOB NOT NULL,
    tally BLOB NOT NULL,
    UNIQUE (channel, created)
) STRICT;

CREATE TABLE windows (id INTEGER PRIMARY KEY, expires INTEGER NOT NULL, batch BLOB NOT NULL) STRICT;
CREATE INDEX windows_by_expiry ON windows (expires);

CREATE TABLE receipts (key BLOB PRIMARY KEY, expires INTEGER NOT NULL, receipt BLOB NOT NULL) STRICT;
CREATE INDEX receipts_by_expiry ON receipts (expires);

CREATE TABLE messages (
    id INTEGER PRIMARY KEY,
    channel INTEGER NOT NULL,
    sender INTEGER NOT NULL,
    kind TEXT NOT NULL,
    received INTEGER NOT NULL,
    state_root TEXT NOT NULL,
    body TEXT NOT NULL
) STRICT;
CREATE INDEX messages_by_kind ON messages (channel, sender, kind, received);
CREATE INDEX new_states_by_root ON messages (channel, state_root, sender, received) WHERE kind = 'NewState';

-- Analytics as each fold wrote them. Period first, so that a fold touches few pages of the index.
CREATE TABLE fresh_cells (id INTEGER PRIMARY KEY, period INTEGER NOT NULL, shard INTEGER NOT NULL, cells BLOB NOT NULL) STRICT;
CREATE INDEX fresh_cells_by_period ON fresh_cells (period, shard);

-- Analytics of periods that are over, added up.
CREATE TABLE rollups (grain INTEGER NOT NULL, owner INTEGER NOT NULL, period INTEGER NOT NULL, cells BLOB NOT NULL) STRICT;
CREATE INDEX rollups_by_owner ON rollups (owner, grain, period);

-- Channel 0 is the operator.
CREATE TABLE filters (channel INTEGER PRIMARY KEY, revision INTEGER NOT NULL, document BLOB NOT NULL) STRICT;

-- The market's units, slots, websites and campaigns, as JSON.
CREATE TABLE market_records (kind TEXT NOT NULL, key TEXT NOT NULL, revision INTEGER NOT NULL, record TEXT NOT NULL, PRIMARY KEY (kind, key)) STRICT;
CREATE UNIQUE INDEX market_records_by_revision ON market_records (revision);
