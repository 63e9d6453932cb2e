-- JSON is TEXT, since jsonb would reorder its keys. Amounts are never SQL numbers.

CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL);

-- Rows are already compressed, and live for a fraction of a second.
CREATE TABLE journal (id BIGSERIAL PRIMARY KEY, records BYTEA NOT NULL)
    WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, toast_tuple_target = 8160);
ALTER TABLE journal ALTER records SET STORAGE EXTERNAL;

CREATE TABLE channels (
    no BIGSERIAL PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    valid_until BIGINT NOT NULL,
    leader BYTEA NOT NULL,
    follower BYTEA NOT NULL,
    leader_exhausted BIGINT NOT NULL DEFAULT 0,
    follower_exhausted BIGINT NOT NULL DEFAULT 0,
    rules_revision BIGINT NOT NULL DEFAULT 0,
    document TEXT NOT NULL,
    updated_rules TEXT
);
CREATE INDEX channels_by_end ON channels (valid_until);

CREATE TABLE accounts (channel BIGINT PRIMARY KEY, spent TEXT NOT NULL, closed BIGINT NOT NULL) WITH (fillfactor = 50);

CREATE TABLE open_tallies (id BIGSERIAL PRIMARY KEY, channel BIGINT NOT NULL, tally BYTEA NOT NULL);
CREATE INDEX open_tallies_by_channel ON open_tallies (channel);

CREATE TABLE aggregates (
    channel BIGINT NOT NULL,
    created BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    prev_hash BYTEA NOT NULL,
    hash BYTEA NOT NULL,
    signature BYTEA NOT NULL,
    tally BYTEA NOT NULL,
    PRIMARY KEY (channel, created),
    UNIQUE (channel, seq)
);

CREATE TABLE windows (id BIGSERIAL PRIMARY KEY, expires BIGINT NOT NULL, batch BYTEA NOT NULL);
CREATE INDEX windows_by_expiry ON windows (expires);

CREATE TABLE receipts (key BYTEA PRIMARY KEY, expires BIGINT NOT NULL, receipt BYTEA NOT NULL);
CREATE INDEX receipts_by_expiry ON receipts (expires);

CREATE TABLE messages (
    id BIGSERIAL PRIMARY KEY,
    channel BIGINT NOT NULL,
    sender BIGINT NOT NULL,
    kind TEXT NOT NULL,
    received BIGINT NOT NULL,
    state_root TEXT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX messages_by_kind ON messages (channel, sender, kind, received, id);
CREATE INDEX new_states_by_root ON messages (channel, state_root, sender, received, id) WHERE kind = 'NewState';

CREATE TABLE fresh_cells (id BIGSERIAL PRIMARY KEY, period BIGINT NOT NULL, shard BIGINT NOT NULL, cells BYTEA NOT NULL);
CREATE INDEX fresh_cells_by_period ON fresh_cells (period, shard);

CREATE TABLE rollups (
    id BIGSERIAL PRIMARY KEY,
    grain BIGINT NOT NULL,
    owner BIGINT NOT NULL,
    period BIGINT NOT NULL,
    cells BYTEA NOT NULL
);
CREATE INDEX rollups_by_owner ON rollups (owner, grain, period);

CREATE TABLE filters (channel BIGINT PRIMARY KEY, revision BIGINT NOT NULL, document BYTEA NOT NULL);

CREATE TABLE market_records (
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    revision BIGINT NOT NULL UNIQUE,
    record TEXT NOT NULL,
    PRIMARY KEY (kind, key)
);
