-- A closed network's accounts, secrets, approvals and withholdings, as JSON. The revision is the number of the change that wrote the row.
CREATE TABLE directory (key TEXT PRIMARY KEY, revision INTEGER NOT NULL UNIQUE, entry TEXT NOT NULL) STRICT;

-- Who changed what in the directory, and when. The subject is the id of an account or of a channel.
CREATE TABLE changes (number INTEGER PRIMARY KEY, made INTEGER NOT NULL, author BLOB NOT NULL, subject TEXT NOT NULL, what TEXT NOT NULL) STRICT;
CREATE INDEX changes_by_subject ON changes (subject, number);

-- The summary is JSON, and the document is a blob of JSON.
CREATE TABLE statements (number INTEGER PRIMARY KEY, summary TEXT NOT NULL, document BLOB NOT NULL) STRICT;

-- The time at which the tally's last event was taken. It is null for a refund alone, and in rows of earlier formats.
ALTER TABLE open_tallies ADD COLUMN last_event INTEGER;
