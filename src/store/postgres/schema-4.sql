-- Named lists of networks, and the filter documents that name them.
CREATE TABLE networks (name TEXT PRIMARY KEY, updated BIGINT NOT NULL, size BIGINT NOT NULL, digest TEXT NOT NULL, entries BYTEA NOT NULL);
CREATE TABLE network_uses (channel BIGINT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (channel, name));
