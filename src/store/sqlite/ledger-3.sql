-- Each row is one request of an upload: the rows of a file that it paid.
CREATE TABLE uploads (id INTEGER PRIMARY KEY AUTOINCREMENT, channel INTEGER NOT NULL, expires INTEGER NOT NULL, batch BLOB NOT NULL) STRICT;
CREATE INDEX uploads_by_channel ON uploads (channel, id);
CREATE INDEX uploads_by_expiry ON uploads (expires);
