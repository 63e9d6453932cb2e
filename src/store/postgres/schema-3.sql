-- Each row is one request of an upload: the rows of a file that it paid.
CREATE TABLE uploads (id BIGSERIAL PRIMARY KEY, channel BIGINT NOT NULL, expires BIGINT NOT NULL, batch BYTEA NOT NULL);
CREATE INDEX uploads_by_channel ON uploads (channel, id);
CREATE INDEX uploads_by_expiry ON uploads (expires);
