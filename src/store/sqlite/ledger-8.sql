-- What the market paces and ranks by. The counts of a channel from an earlier format begin at 0.
ALTER TABLE accounts ADD COLUMN impressions INTEGER NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN clicks INTEGER NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN conversions INTEGER NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN spent_in_bulk TEXT NOT NULL DEFAULT '0';
-- The clicks that a conversion can still be reported for. The key is a hash of the channel's id and the click's.
CREATE TABLE clicks (key BLOB PRIMARY KEY, channel INTEGER NOT NULL, expires INTEGER NOT NULL, click BLOB NOT NULL) STRICT;
CREATE INDEX clicks_by_expiry ON clicks (expires);
-- How many rows of clicks each channel has.
CREATE TABLE click_counts (channel INTEGER PRIMARY KEY, remembered INTEGER NOT NULL) STRICT;
-- How often a channel's key for conversions has been replaced.
CREATE TABLE postback_keys (channel INTEGER PRIMARY KEY, replaced INTEGER NOT NULL) STRICT;
-- The channels that have a successor.
CREATE TABLE renewals (channel INTEGER PRIMARY KEY, successor TEXT NOT NULL) STRICT;
