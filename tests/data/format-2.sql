SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.accounts (
    channel bigint NOT NULL,
    spent text NOT NULL,
    closed bigint NOT NULL
)
WITH (fillfactor='50');
CREATE TABLE public.aggregates (
    channel bigint NOT NULL,
    created bigint NOT NULL,
    seq bigint NOT NULL,
    prev_hash bytea NOT NULL,
    hash bytea NOT NULL,
    signature bytea NOT NULL,
    tally bytea NOT NULL
);
CREATE TABLE public.channels (
    no bigint NOT NULL,
    id text NOT NULL,
    valid_until bigint NOT NULL,
    leader bytea NOT NULL,
    follower bytea NOT NULL,
    leader_exhausted bigint DEFAULT 0 NOT NULL,
    follower_exhausted bigint DEFAULT 0 NOT NULL,
    rules_revision bigint DEFAULT 0 NOT NULL,
    document text NOT NULL,
    updated_rules text,
    caps_earners bigint DEFAULT 0 NOT NULL
);
CREATE SEQUENCE public.channels_no_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.channels_no_seq OWNED BY public.channels.no;
CREATE TABLE public.earners (
    id bigint NOT NULL,
    channel bigint NOT NULL,
    batch bytea NOT NULL
);
CREATE SEQUENCE public.earners_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.earners_id_seq OWNED BY public.earners.id;
CREATE TABLE public.filters (
    channel bigint NOT NULL,
    revision bigint NOT NULL,
    document bytea NOT NULL
);
CREATE TABLE public.fresh_cells (
    id bigint NOT NULL,
    period bigint NOT NULL,
    shard bigint NOT NULL,
    cells bytea NOT NULL
);
CREATE SEQUENCE public.fresh_cells_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.fresh_cells_id_seq OWNED BY public.fresh_cells.id;
CREATE TABLE public.journal (
    id bigint NOT NULL,
    records bytea NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0', autovacuum_vacuum_threshold='1000', toast_tuple_target='8160');
ALTER TABLE ONLY public.journal ALTER COLUMN records SET STORAGE EXTERNAL;
CREATE SEQUENCE public.journal_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.journal_id_seq OWNED BY public.journal.id;
CREATE TABLE public.market_records (
    kind text NOT NULL,
    key text NOT NULL,
    revision bigint NOT NULL,
    record text NOT NULL
);
CREATE TABLE public.messages (
    id bigint NOT NULL,
    channel bigint NOT NULL,
    sender bigint NOT NULL,
    kind text NOT NULL,
    received bigint NOT NULL,
    state_root text NOT NULL,
    body text NOT NULL
);
CREATE SEQUENCE public.messages_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.messages_id_seq OWNED BY public.messages.id;
CREATE TABLE public.meta (
    name text NOT NULL,
    value text NOT NULL
);
CREATE TABLE public.open_tallies (
    id bigint NOT NULL,
    channel bigint NOT NULL,
    tally bytea NOT NULL
);
CREATE SEQUENCE public.open_tallies_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.open_tallies_id_seq OWNED BY public.open_tallies.id;
CREATE TABLE public.receipts (
    key bytea NOT NULL,
    expires bigint NOT NULL,
    receipt bytea NOT NULL
);
CREATE TABLE public.rollups (
    id bigint NOT NULL,
    grain bigint NOT NULL,
    owner bigint NOT NULL,
    period bigint NOT NULL,
    cells bytea NOT NULL
);
CREATE SEQUENCE public.rollups_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.rollups_id_seq OWNED BY public.rollups.id;
CREATE TABLE public.set_aside (
    id bigint NOT NULL,
    kind text NOT NULL,
    cause text NOT NULL,
    content bytea NOT NULL
);
CREATE SEQUENCE public.set_aside_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.set_aside_id_seq OWNED BY public.set_aside.id;
CREATE TABLE public.tollgate_format (
    version bigint NOT NULL
);
CREATE TABLE public.tombstones (
    id bigint NOT NULL,
    channel_id text NOT NULL
);
CREATE SEQUENCE public.tombstones_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.tombstones_id_seq OWNED BY public.tombstones.id;
CREATE TABLE public.windows (
    id bigint NOT NULL,
    expires bigint NOT NULL,
    batch bytea NOT NULL
);
CREATE SEQUENCE public.windows_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.windows_id_seq OWNED BY public.windows.id;
ALTER TABLE ONLY public.channels ALTER COLUMN no SET DEFAULT nextval('public.channels_no_seq'::regclass);
ALTER TABLE ONLY public.earners ALTER COLUMN id SET DEFAULT nextval('public.earners_id_seq'::regclass);
ALTER TABLE ONLY public.fresh_cells ALTER COLUMN id SET DEFAULT nextval('public.fresh_cells_id_seq'::regclass);
ALTER TABLE ONLY public.journal ALTER COLUMN id SET DEFAULT nextval('public.journal_id_seq'::regclass);
ALTER TABLE ONLY public.messages ALTER COLUMN id SET DEFAULT nextval('public.messages_id_seq'::regclass);
ALTER TABLE ONLY public.open_tallies ALTER COLUMN id SET DEFAULT nextval('public.open_tallies_id_seq'::regclass);
ALTER TABLE ONLY public.rollups ALTER COLUMN id SET DEFAULT nextval('public.rollups_id_seq'::regclass);
ALTER TABLE ONLY public.set_aside ALTER COLUMN id SET DEFAULT nextval('public.set_aside_id_seq'::regclass);
ALTER TABLE ONLY public.tombstones ALTER COLUMN id SET DEFAULT nextval('public.tombstones_id_seq'::regclass);
ALTER TABLE ONLY public.windows ALTER COLUMN id SET DEFAULT nextval('public.windows_id_seq'::regclass);
INSERT INTO public.accounts VALUES (2, '0', 0);
INSERT INTO public.accounts VALUES (1, '6', 0);
INSERT INTO public.aggregates VALUES (1, 4102444803293, 1, '\x0000000000000000000000000000000000000000000000000000000000000000', '\x4366e7461de733ee7c52d6f4cbd3cd5d633497fb285d4eca540aaa24f44a829e', '\xb28bc5afb6a71e1af003daa7d2a55d1722f7bfbf3d87fe16869a5ab26d292f56e08ba299b21d15614faa5bb3ee5f800c4bdfb905b3799af9787da5be839b1808', '\x2c000000fe00010a494d5052455353494f4e0114000100b0aa01080300000000000000d2d09ed4');
INSERT INTO public.channels VALUES (1, 'a', 4110220800000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x1563915e194d8cfba1943570603f7606a3115508', 0, 0, 0, '{"id":"a","creator":"0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB","depositAsset":"0x6B175474E89094C44Da98b954EedeAC495271d0F","depositAmount":"1000","validUntil":4110220800,"spec":{"validators": [{"id": "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A", "url": "http://127.0.0.1:1", "fee": "0"}, {"id": "0x1563915e194D8CfBA1943570603F7606A3115508", "url": "http://127.0.0.1:1", "fee": "0"}], "pricingBounds": {"IMPRESSION": {"min": "3", "max": "30"}}, "created": 1767225600000, "withdrawPeriodStart": 4105036800000, "eventSubmission": {"allow": [{"uids": ["0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB"]}, {"rateLimit": {"type": "ip", "timeframe": 86400000}}]}},"exhausted":[]}', NULL, 1);
INSERT INTO public.channels VALUES (2, 'closed', 4110220800000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x1563915e194d8cfba1943570603f7606a3115508', 0, 0, 0, '{"id":"closed","creator":"0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB","depositAsset":"0x6B175474E89094C44Da98b954EedeAC495271d0F","depositAmount":"1000","validUntil":4110220800,"spec":{"validators": [{"id": "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A", "url": "http://127.0.0.1:1", "fee": "0"}, {"id": "0x1563915e194D8CfBA1943570603F7606A3115508", "url": "http://127.0.0.1:1", "fee": "0"}], "pricingBounds": {"IMPRESSION": {"min": "3", "max": "30"}}, "created": 1767225600000, "withdrawPeriodStart": 4105036800000, "eventSubmission": {"allow": [{"uids": ["0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB"]}, {"rateLimit": {"type": "ip", "timeframe": 86400000}}]}},"exhausted":[]}', NULL, 1);
INSERT INTO public.earners VALUES (1, 1, '\x05000000500116bbdd41935179bd');
INSERT INTO public.filters VALUES (1, 1, '\x37000000f4097b226970223a207b226d6f6465223a2022626c61636b222c0900f0083a205b223139382e35312e3130302e302f3234225d7d7dbee175bd');
INSERT INTO public.fresh_cells VALUES (4, 4102448400000, 195, '\x43000000fe07809ad6cfe5ee0101610a494d5052455353494f4e14000100f00caa000003746f700000054f746865720000010803000000000000003e04a2a0');
INSERT INTO public.fresh_cells VALUES (5, 4102448400000, 379, '\x43000000fe07809ad6cfe5ee0101610a494d5052455353494f4e14000100f00caa000003746f700000054f746865720000010803000000000000003e04a2a0');
INSERT INTO public.fresh_cells VALUES (6, 4102448400000, 0, '\x3a000000ff06809ad6cfe5ee01000a494d5052455353494f4e1400010008a001080300000000000000436474f6');
INSERT INTO public.journal VALUES (3, '\xffffffff02ae000000fe1001016188a8d7cfe5ee0100054f74686572010a494d5052455353494f4e14000100c3aa000003746f7000000108031e00f34405df58c52fcd7ca62dfca60e68c9b67818d9d3b3d277434aa2b78b821ba8dc982988988aa2e6ee01ca481448ad2a018afd6dc35bfb7dd326f245a277d0afff069ee4ad153fa4274d0100042ca0a5f968a5d2433200f00104aa8163522d977243b892d9cfe5ee01d6ef22fe');
INSERT INTO public.journal VALUES (4, '\xffffffff0231000000f0220301612d5b7b22736574223a205b2270726963652e494d5052455353494f4e222c207b22626e223a20223230227d5d7d5d7f0e995b');
INSERT INTO public.journal VALUES (5, '\xffffffff0226000000f0170206636c6f736564145cbdd86a2fa8dc4bddd8a8f69dba48572eec07fb08e803000000000000b3409b67');
INSERT INTO public.messages VALUES (1, 1, 0, 'RejectState', 4102444803048, '', '{"type": "RejectState", "reason": "a"}');
INSERT INTO public.meta VALUES ('public_key', '412fa7b56daa8ef71ac6c16b243b9709966de2fa1fcf3459d3a4e34537cbdb36');
INSERT INTO public.meta VALUES ('identity', '0x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a');
INSERT INTO public.open_tallies VALUES (2, 1, '\x2c000000fe00010a494d5052455353494f4e0114000100b0aa01080300000000000000d2d09ed4');
INSERT INTO public.receipts VALUES ('\x4217039a2598fa4e5449b7e468497d81365310c63c9032026a5b5368fbab8245', 4102531203080, '\x49000000f03a4217039a2598fa4e5449b7e468497d81365310c63c9032026a5b5368fbab82459080d29ee6ee01ca481448ad2a018afd6dc35bfb7dd326f245a277d0afff069ee4ad153fa4274d0100898acc15');
INSERT INTO public.receipts VALUES ('\x749c68e5a512578d6a04e67505a24a2f27db53639fea58293635567f09d1f9b1', 4102534806078, '\x49000000f03a749c68e5a512578d6a04e67505a24a2f27db53639fea58293635567f09d1f9b1fce889a2e6ee01ca481448ad2a018afd6dc35bfb7dd326f245a277d0afff069ee4ad153fa4274d010034768754');
INSERT INTO public.receipts VALUES ('\xdf58c52fcd7ca62dfca60e68c9b67818d9d3b3d277434aa2b78b821ba8dc9829', 4102534809092, '\x49000000f03adf58c52fcd7ca62dfca60e68c9b67818d9d3b3d277434aa2b78b821ba8dc982988988aa2e6ee01ca481448ad2a018afd6dc35bfb7dd326f245a277d0afff069ee4ad153fa4274d01005a21d8c2');
INSERT INTO public.rollups VALUES (1, 0, 0, 4102444800000, '\x3a000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008a0010803000000000000009b8e25cc');
INSERT INTO public.rollups VALUES (2, 1, 0, 4102444800000, '\x3a000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008a0010803000000000000009b8e25cc');
INSERT INTO public.rollups VALUES (3, 2, 0, 4102444800000, '\x30000000bf80e09ecce5ee0100001400010008a00108030000000000000034057e00');
INSERT INTO public.rollups VALUES (4, 0, 8199323203, 4102444800000, '\x3b000000ff0780e09ecce5ee0101610a494d5052455353494f4e1400010008a00108030000000000000074665288');
INSERT INTO public.rollups VALUES (5, 1, 8199323203, 4102444800000, '\x43000000fe0780e09ecce5ee0101610a494d5052455353494f4e14000100f00caa000003746f700000054f7468657200000108030000000000000046a66abb');
INSERT INTO public.rollups VALUES (6, 2, 8199323203, 4102444800000, '\x31000000ce80e09ecce5ee010161001400010014aa1300a001080300000000000000dc1a9bda');
INSERT INTO public.rollups VALUES (7, 0, 9560314235, 4102444800000, '\x3b000000fe0780e09ecce5ee0101610a494d5052455353494f4e1400010014aa1300a0010803000000000000009dee9141');
INSERT INTO public.rollups VALUES (8, 1, 9560314235, 4102444800000, '\x43000000fe0780e09ecce5ee0101610a494d5052455353494f4e14000100f00caa000003746f700000054f7468657200000108030000000000000046a66abb');
INSERT INTO public.rollups VALUES (9, 2, 9560314235, 4102444800000, '\x31000000ce80e09ecce5ee010161001400010014aa1300a001080300000000000000dc1a9bda');
INSERT INTO public.tollgate_format VALUES (1);
INSERT INTO public.tollgate_format VALUES (2);
INSERT INTO public.windows VALUES (1, 4102444818080, '\xffffffff0213000000f004010102011a0bc533b8376a43c0faa0cce5ee01427b51b3');
INSERT INTO public.windows VALUES (2, 4102531203080, '\xffffffff0213000000f00401010201195f82d5011e51439080d29ee6ee019a5f0ba9');
INSERT INTO public.windows VALUES (3, 4102448421078, '\xffffffff0213000000f004010102016e18aff0704ca443ace3d8cfe5ee0100712ae0');
INSERT INTO public.windows VALUES (4, 4102534806078, '\xffffffff0213000000f004010102013b969cc3f7c04c43fce889a2e6ee012670be68');
SELECT pg_catalog.setval('public.channels_no_seq', 2, true);
SELECT pg_catalog.setval('public.earners_id_seq', 1, true);
SELECT pg_catalog.setval('public.fresh_cells_id_seq', 6, true);
SELECT pg_catalog.setval('public.journal_id_seq', 5, true);
SELECT pg_catalog.setval('public.messages_id_seq', 1, true);
SELECT pg_catalog.setval('public.open_tallies_id_seq', 2, true);
SELECT pg_catalog.setval('public.rollups_id_seq', 9, true);
SELECT pg_catalog.setval('public.set_aside_id_seq', 1, false);
SELECT pg_catalog.setval('public.tombstones_id_seq', 1, false);
SELECT pg_catalog.setval('public.windows_id_seq', 4, true);
ALTER TABLE ONLY public.accounts
    ADD CONSTRAINT accounts_pkey PRIMARY KEY (channel);
ALTER TABLE ONLY public.aggregates
    ADD CONSTRAINT aggregates_channel_seq_key UNIQUE (channel, seq);
ALTER TABLE ONLY public.aggregates
    ADD CONSTRAINT aggregates_pkey PRIMARY KEY (channel, created);
ALTER TABLE ONLY public.channels
    ADD CONSTRAINT channels_id_key UNIQUE (id);
ALTER TABLE ONLY public.channels
    ADD CONSTRAINT channels_pkey PRIMARY KEY (no);
ALTER TABLE ONLY public.earners
    ADD CONSTRAINT earners_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.filters
    ADD CONSTRAINT filters_pkey PRIMARY KEY (channel);
ALTER TABLE ONLY public.fresh_cells
    ADD CONSTRAINT fresh_cells_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.journal
    ADD CONSTRAINT journal_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.market_records
    ADD CONSTRAINT market_records_pkey PRIMARY KEY (kind, key);
ALTER TABLE ONLY public.market_records
    ADD CONSTRAINT market_records_revision_key UNIQUE (revision);
ALTER TABLE ONLY public.messages
    ADD CONSTRAINT messages_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.meta
    ADD CONSTRAINT meta_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.open_tallies
    ADD CONSTRAINT open_tallies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.rollups
    ADD CONSTRAINT rollups_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT set_aside_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tombstones
    ADD CONSTRAINT tombstones_channel_id_key UNIQUE (channel_id);
ALTER TABLE ONLY public.tombstones
    ADD CONSTRAINT tombstones_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.windows
    ADD CONSTRAINT windows_pkey PRIMARY KEY (id);
CREATE INDEX channels_by_end ON public.channels USING btree (valid_until);
CREATE INDEX earners_by_channel ON public.earners USING btree (channel);
CREATE INDEX fresh_cells_by_period ON public.fresh_cells USING btree (period, shard);
CREATE INDEX messages_by_kind ON public.messages USING btree (channel, sender, kind, received, id);
CREATE INDEX new_states_by_root ON public.messages USING btree (channel, state_root, sender, received, id) WHERE (kind = 'NewState'::text);
CREATE INDEX open_tallies_by_channel ON public.open_tallies USING btree (channel);
CREATE INDEX receipts_by_expiry ON public.receipts USING btree (expires);
CREATE INDEX rollups_by_owner ON public.rollups USING btree (owner, grain, period);
CREATE INDEX windows_by_expiry ON public.windows USING btree (expires);
