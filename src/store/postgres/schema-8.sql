-- What the market paces and ranks by. The counts of a channel from an earlier format begin at 0.
ALTER TABLE accounts ADD COLUMN impressions BIGINT NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN clicks BIGINT NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN conversions BIGINT NOT NULL DEFAULT 0;
ALTER TABLE accounts ADD COLUMN spent_in_bulk TEXT NOT NULL DEFAULT '0';
-- The clicks that a conversion can still be reported for. The key is a hash of the channel's id and the click's.
CREATE TABLE clicks (key BYTEA PRIMARY KEY, channel BIGINT NOT NULL, expires BIGINT NOT NULL, click BYTEA NOT NULL);
CREATE INDEX clicks_by_expiry ON clicks (expires);
-- How many rows of clicks each channel has.
CREATE TABLE click_counts (channel BIGINT PRIMARY KEY, remembered BIGINT NOT NULL);
-- How often a channel's key for conversions has been replaced.
CREATE TABLE postback_keys (channel BIGINT PRIMARY KEY, replaced BIGINT NOT NULL);
-- The channels that have a successor.
CREATE TABLE renewals (channel BIGINT PRIMARY KEY, successor TEXT NOT NULL);
