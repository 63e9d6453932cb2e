-- Named lists of networks, and the filter documents that name them.
CREATE TABLE networks (name TEXT PRIMARY KEY, updated INTEGER NOT NULL, size INTEGER NOT NULL, digest TEXT NOT NULL, entries BLOB NOT NULL) STRICT;
CREATE TABLE network_uses (channel INTEGER NOT NULL, name TEXT NOT NULL, PRIMARY KEY (channel, name)) STRICT;
