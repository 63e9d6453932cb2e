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
    closed bigint NOT NULL,
    impressions bigint DEFAULT 0 NOT NULL,
    clicks bigint DEFAULT 0 NOT NULL,
    conversions bigint DEFAULT 0 NOT NULL,
    spent_in_bulk text DEFAULT '0'::text NOT NULL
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
CREATE TABLE public.changes (
    number bigint NOT NULL,
    made bigint NOT NULL,
    author bytea NOT NULL,
    subject text NOT NULL,
    what text NOT NULL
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
CREATE TABLE public.click_counts (
    channel bigint NOT NULL,
    remembered bigint NOT NULL
);
CREATE TABLE public.clicks (
    key bytea NOT NULL,
    channel bigint NOT NULL,
    expires bigint NOT NULL,
    click bytea NOT NULL
);
CREATE TABLE public.directory (
    key text NOT NULL,
    revision bigint NOT NULL,
    entry text NOT NULL
);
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
CREATE TABLE public.network_uses (
    channel bigint NOT NULL,
    name text NOT NULL
);
CREATE TABLE public.networks (
    name text NOT NULL,
    updated bigint NOT NULL,
    size bigint NOT NULL,
    digest text NOT NULL,
    entries bytea NOT NULL
);
CREATE TABLE public.open_tallies (
    id bigint NOT NULL,
    channel bigint NOT NULL,
    tally bytea NOT NULL,
    last_event bigint
);
CREATE SEQUENCE public.open_tallies_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.open_tallies_id_seq OWNED BY public.open_tallies.id;
CREATE TABLE public.postback_keys (
    channel bigint NOT NULL,
    replaced bigint NOT NULL
);
CREATE TABLE public.receipts (
    key bytea NOT NULL,
    expires bigint NOT NULL,
    receipt bytea NOT NULL
);
CREATE TABLE public.renewals (
    channel bigint NOT NULL,
    successor text NOT NULL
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
CREATE TABLE public.statements (
    number bigint NOT NULL,
    summary text NOT NULL,
    document bytea NOT NULL
);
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
CREATE TABLE public.uploads (
    id bigint NOT NULL,
    channel bigint NOT NULL,
    expires bigint NOT NULL,
    batch bytea NOT NULL
);
CREATE SEQUENCE public.uploads_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.uploads_id_seq OWNED BY public.uploads.id;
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
ALTER TABLE ONLY public.uploads ALTER COLUMN id SET DEFAULT nextval('public.uploads_id_seq'::regclass);
ALTER TABLE ONLY public.windows ALTER COLUMN id SET DEFAULT nextval('public.windows_id_seq'::regclass);
INSERT INTO public.accounts VALUES (1, '9', 0, 0, 0, 0, '0');
INSERT INTO public.accounts VALUES (2, '0', 1, 0, 0, 0, '0');
INSERT INTO public.accounts VALUES (4, '6', 0, 0, 0, 0, '0');
INSERT INTO public.accounts VALUES (3, '0', 0, 0, 1, 0, '0');
INSERT INTO public.aggregates VALUES (1, 4102444802327, 1, '\x0000000000000000000000000000000000000000000000000000000000000000', '\x823443c87b6ea85fd82da550c247ceef2c1aa816b0b67f42dd6083bbe2766bab', '\x0587e08c274ed75db94e4f2ea217250418f14606d4b7018f23aba68f1dabec5f669285a53ed6a3433c6fcbbca7f4c0d9e33f266907846e850ae116d3227b330e', '\x2c000000fe00010a494d5052455353494f4e0114000100b0aa01080300000000000000d2d09ed4');
INSERT INTO public.channels VALUES (2, 'closed', 4110220800000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x1563915e194d8cfba1943570603f7606a3115508', 0, 0, 0, '{"id":"closed","creator":"0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB","depositAsset":"0x6B175474E89094C44Da98b954EedeAC495271d0F","depositAmount":"1000","validUntil":4110220800,"spec":{"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x1563915e194D8CfBA1943570603F7606A3115508","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"3","max":"30"}},"created":1767225600000,"withdrawPeriodStart":4105036800000,"eventSubmission":{"allow":[{"uids":["0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB"]},{"rateLimit":{"type":"ip","timeframe":86400000}}]}},"exhausted":[]}', NULL, 1);
INSERT INTO public.channels VALUES (3, 'bulk', 4110220800000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x1563915e194d8cfba1943570603f7606a3115508', 0, 0, 0, '{"id":"bulk","creator":"0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB","depositAsset":"0x6B175474E89094C44Da98b954EedeAC495271d0F","depositAmount":"1000","validUntil":4110220800,"spec":{"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x1563915e194D8CfBA1943570603F7606A3115508","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"3","max":"30"}},"created":1767225600000,"withdrawPeriodStart":4105036800000,"eventSubmission":{"allow":[{"uids":["0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB"]},{"rateLimit":{"type":"ip","timeframe":86400000}}]}},"exhausted":[]}', NULL, 1);
INSERT INTO public.channels VALUES (1, 'a', 4110220800000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x1563915e194d8cfba1943570603f7606a3115508', 0, 0, 1, '{"id":"a","creator":"0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB","depositAsset":"0x6B175474E89094C44Da98b954EedeAC495271d0F","depositAmount":"1000","validUntil":4110220800,"spec":{"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x1563915e194D8CfBA1943570603F7606A3115508","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"3","max":"30"}},"created":1767225600000,"withdrawPeriodStart":4105036800000,"eventSubmission":{"allow":[{"uids":["0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB"]},{"rateLimit":{"type":"ip","timeframe":86400000}}]}},"exhausted":[]}', '[{"set":["price.IMPRESSION",{"bn":"20"}]}]', 1);
INSERT INTO public.channels VALUES (4, 'filtered', 4110220800000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x1563915e194d8cfba1943570603f7606a3115508', 0, 0, 0, '{"id":"filtered","creator":"0x5CbDd86a2FA8Dc4bDdd8a8f69dBa48572EeC07FB","depositAsset":"0x6B175474E89094C44Da98b954EedeAC495271d0F","depositAmount":"1000","validUntil":4110220800,"spec":{"validators": [{"id": "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A", "url": "http://127.0.0.1:1", "fee": "0"}, {"id": "0x1563915e194D8CfBA1943570603F7606A3115508", "url": "http://127.0.0.1:1", "fee": "0"}], "pricingBounds": {"IMPRESSION": {"min": "3", "max": "30"}}, "created": 1767225600000, "withdrawPeriodStart": 4105036800000, "eventSubmission": {"allow": [{}]}},"exhausted":[]}', NULL, 1);
INSERT INTO public.earners VALUES (1, 1, '\x050000005001e895e6eeac0ac893');
INSERT INTO public.earners VALUES (2, 3, '\x050000005001e895e6eeac0ac893');
INSERT INTO public.earners VALUES (3, 4, '\x050000005001ee69c65af38cf553');
INSERT INTO public.filters VALUES (1, 1, '\x24000000f0157b226970223a7b22626c61636b223a5b223139382e35312e3130302e302f3234225d7d7d216ceb00');
INSERT INTO public.filters VALUES (4, 1, '\x3b000000f02c7b226970223a7b22626c61636b223a2240686f7374696e67227d2c22636c69636b734e656564496d7072657373696f6e223a38363430303030307d0e0aafb7');
INSERT INTO public.filters VALUES (0, 1, '\x50000000f0247b226672657175656e6379223a5b7b226576656e74223a22494d5052455353494f4e222c22706572223a226970222c22636f752000f00a322c2274696d656672616d65223a38363430303030307d5d7da1b6f8c5');
INSERT INTO public.fresh_cells VALUES (4, 4102448400000, 195, '\x43000000fe07809ad6cfe5ee0101610a494d5052455353494f4e14000100f00caa000003746f700000054f746865720000010803000000000000003e04a2a0');
INSERT INTO public.fresh_cells VALUES (5, 4102448400000, 379, '\x81000000fe07809ad6cfe5ee0101610a494d5052455353494f4e14000100f305aa000003746f700000054f7468657200000108032600034300bf0462756c6b05434c49434b41000418003e00800000000000000000436a7965');
INSERT INTO public.fresh_cells VALUES (6, 4102448400000, 212, '\x3e000000fe05809ad6cfe5ee010462756c6b05434c49434b1400010011aa1300f003054f746865720000010800000000000000001f51b278');
INSERT INTO public.fresh_cells VALUES (7, 4102448400000, 0, '\x6f000000ff06809ad6cfe5ee01000a494d5052455353494f4e1400010008330108031e00043a006f05434c49434b35000c8000000000000000008b6b6b03');
INSERT INTO public.fresh_cells VALUES (8, 4102448400000, 195, '\x43000000fe07809ad6cfe5ee0101610a494d5052455353494f4e14000100f00caa000003746f700000054f746865720000010803000000000000003e04a2a0');
INSERT INTO public.fresh_cells VALUES (9, 4102448400000, 379, '\x81000000fe07809ad6cfe5ee0101610a494d5052455353494f4e14000100f305aa000003746f700000054f7468657200000108032600034300bf0462756c6b05434c49434b41000418003e00800000000000000000436a7965');
INSERT INTO public.fresh_cells VALUES (10, 4102448400000, 212, '\x3e000000fe05809ad6cfe5ee010462756c6b05434c49434b1400010011aa1300f003054f746865720000010800000000000000001f51b278');
INSERT INTO public.fresh_cells VALUES (11, 4102448400000, 0, '\x6f000000ff06809ad6cfe5ee01000a494d5052455353494f4e1400010008330108031e00043a006f05434c49434b35000c8000000000000000008b6b6b03');
INSERT INTO public.fresh_cells VALUES (12, 4102444800000, 225, '\x47000000fe0e80e09ecce5ee010866696c74657265640a494d5052455353494f4e1400010011dd1300f003054f74686572000001080300000000000000d18d7561');
INSERT INTO public.fresh_cells VALUES (13, 4102444800000, 356, '\x47000000fe0e80e09ecce5ee010866696c74657265640a494d5052455353494f4e1400010011dd1300f003054f74686572000001080300000000000000d18d7561');
INSERT INTO public.fresh_cells VALUES (14, 4102444800000, 0, '\x3a000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008a0010803000000000000009b8e25cc');
INSERT INTO public.fresh_cells VALUES (15, 4102444800000, 225, '\x89000000fe0e80e09ecce5ee010866696c74657265640a494d5052455353494f4e1400010011dd1300b1054f74686572000001080310002c000047006f05434c49434b420011800000000000000000f5195a85');
INSERT INTO public.fresh_cells VALUES (16, 4102444800000, 356, '\x89000000fe0e80e09ecce5ee010866696c74657265640a494d5052455353494f4e1400010011dd1300b1054f74686572000001080310002c000047006f05434c49434b420011800000000000000000f5195a85');
INSERT INTO public.fresh_cells VALUES (17, 4102444800000, 0, '\x6f000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008330108031e00043a006f05434c49434b35000c800000000000000000de686cca');
INSERT INTO public.fresh_cells VALUES (18, 4102448400000, 212, '\x3e000000fe0580b99fd0e5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000a6aa47ef');
INSERT INTO public.fresh_cells VALUES (19, 4102448400000, 379, '\x3e000000fe0580b99fd0e5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000a6aa47ef');
INSERT INTO public.fresh_cells VALUES (20, 4102448400000, 0, '\x35000000ff0180b99fd0e5ee010005434c49434b1400010008a00108000000000000000034e82a88');
INSERT INTO public.fresh_cells VALUES (21, 4102448400000, 212, '\x3e000000fe0580b99fd0e5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000a6aa47ef');
INSERT INTO public.fresh_cells VALUES (22, 4102448400000, 379, '\x3e000000fe0580b99fd0e5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000a6aa47ef');
INSERT INTO public.fresh_cells VALUES (23, 4102448400000, 0, '\x35000000ff0180b99fd0e5ee010005434c49434b1400010008a00108000000000000000034e82a88');
INSERT INTO public.fresh_cells VALUES (24, 4102444800000, 212, '\x3e000000fe0580e09ecce5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000d9dfca9c');
INSERT INTO public.fresh_cells VALUES (25, 4102444800000, 379, '\x3e000000fe0580e09ecce5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000d9dfca9c');
INSERT INTO public.fresh_cells VALUES (26, 4102444800000, 0, '\x35000000ff0180e09ecce5ee010005434c49434b1400010008a001080000000000000000e7ac8a49');
INSERT INTO public.fresh_cells VALUES (27, 4102444800000, 212, '\x3e000000fe0580e09ecce5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000d9dfca9c');
INSERT INTO public.fresh_cells VALUES (28, 4102444800000, 379, '\x3e000000fe0580e09ecce5ee010462756c6b05434c49434b1400010011aa1300f003054f74686572000001080000000000000000d9dfca9c');
INSERT INTO public.fresh_cells VALUES (29, 4102444800000, 0, '\x35000000ff0180e09ecce5ee010005434c49434b1400010008a001080000000000000000e7ac8a49');
INSERT INTO public.journal VALUES (15, '\xffffffff063f000000fe0e010462756c6b9c94a0cce5ee0100054f746865720105434c49434b1400010011aa1300a001080000000000000000f6a8d5a4');
INSERT INTO public.messages VALUES (1, 1, 0, 'RejectState', 4102444802291, '', '{"type":"RejectState","reason":"a"}');
INSERT INTO public.messages VALUES (2, 3, 0, 'Heartbeat', 4102444804023, 'aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa', '{"type":"Heartbeat","stateRoot":"aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa","signature":"0x00","timestamp":"2100-01-01T00:00:00.000Z"}');
INSERT INTO public.meta VALUES ('public_key', 'd97ceb9bca07302d86bd1eb4990de71ef8590e4dff431678151bd1e6ab72d66a');
INSERT INTO public.meta VALUES ('identity', '0x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a');
INSERT INTO public.network_uses VALUES (4, 'hosting');
INSERT INTO public.networks VALUES ('hosting', 4102444832510, 1, '6ee7c678331bbd055d38fbe6e90ebed9488c6dcae5d0486cfe8bf2fd1d25055f', '\x16000000f0073139322e302e322e31302d3139322e302e322e31300a80af23ed');
INSERT INTO public.open_tallies VALUES (2, 1, '\x2c000000fe00010a494d5052455353494f4e0114000100b0aa01080300000000000000d2d09ed4', NULL);
INSERT INTO public.open_tallies VALUES (3, 3, '\x27000000ae0105434c49434b0114000100b0aa010800000000000000003abe0920', NULL);
INSERT INTO public.open_tallies VALUES (4, 1, '\x2c000000fe00010a494d5052455353494f4e0114000100b0aa01080300000000000000d2d09ed4', NULL);
INSERT INTO public.open_tallies VALUES (5, 3, '\x27000000ae0105434c49434b0114000100b0aa010800000000000000003abe0920', NULL);
INSERT INTO public.open_tallies VALUES (6, 2, '\x27000000f0180105434c4f534501145cbdd86a2fa8dc4bddd8a8f69dba48572eec07fb0108e803000000000000f5be487c', NULL);
INSERT INTO public.open_tallies VALUES (7, 4, '\x2c000000fe00010a494d5052455353494f4e0114000100b0dd01080300000000000000a2978703', NULL);
INSERT INTO public.open_tallies VALUES (8, 4, '\x52000000fe00020a494d5052455353494f4e011400010043dd01080316006f05434c49434b260005800000000000000000ea234701', NULL);
INSERT INTO public.open_tallies VALUES (9, 3, '\x27000000ae0105434c49434b0114000100b0aa010800000000000000003abe0920', NULL);
INSERT INTO public.open_tallies VALUES (10, 3, '\x27000000ae0105434c49434b0114000100b0aa010800000000000000003abe0920', NULL);
INSERT INTO public.open_tallies VALUES (11, 3, '\x27000000ae0105434c49434b0114000100b0aa010800000000000000003abe0920', 4102444804061);
INSERT INTO public.open_tallies VALUES (12, 3, '\x27000000ae0105434c49434b0114000100b0aa010800000000000000003abe0920', 4102444811659);
INSERT INTO public.receipts VALUES ('\x4217039a2598fa4e5449b7e468497d81365310c63c9032026a5b5368fbab8245', 4102531202301, '\x49000000f03a4217039a2598fa4e5449b7e468497d81365310c63c9032026a5b5368fbab8245faf3d19ee6ee01ca481448ad2a018afd6dc35bfb7dd326f245a277d0afff069ee4ad153fa4274d0100dd0abc6c');
INSERT INTO public.receipts VALUES ('\x749c68e5a512578d6a04e67505a24a2f27db53639fea58293635567f09d1f9b1', 4102534809415, '\x49000000f03a749c68e5a512578d6a04e67505a24a2f27db53639fea58293635567f09d1f9b18e9d8aa2e6ee01ca481448ad2a018afd6dc35bfb7dd326f245a277d0afff069ee4ad153fa4274d01006433070f');
INSERT INTO public.receipts VALUES ('\xdf58c52fcd7ca62dfca60e68c9b67818d9d3b3d277434aa2b78b821ba8dc9829', 4102534812128, '\x49000000f03adf58c52fcd7ca62dfca60e68c9b67818d9d3b3d277434aa2b78b821ba8dc9829c0c78aa2e6ee01ca481448ad2a018afd6dc35bfb7dd326f245a277d0afff069ee4ad153fa4274d01005b29c24e');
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
INSERT INTO public.tollgate_format VALUES (3);
INSERT INTO public.tollgate_format VALUES (4);
INSERT INTO public.tollgate_format VALUES (5);
INSERT INTO public.tollgate_format VALUES (6);
INSERT INTO public.tollgate_format VALUES (7);
INSERT INTO public.tollgate_format VALUES (8);
INSERT INTO public.uploads VALUES (1, 3, 9223372036854775807, '\x260000001bab01004800010001130060abababab010173b4f543');
INSERT INTO public.uploads VALUES (2, 3, 9223372036854775807, '\x260000001bab01004801010001130060abababab0201353e4eb5');
INSERT INTO public.uploads VALUES (3, 3, 9223372036854775807, '\xffffffff022c0000001bab01004b02010001130090ab030100046d656d6feba9138c');
INSERT INTO public.uploads VALUES (4, 3, 9223372036854775807, '\xffffffff022c0000001bab01004b03010001130090ab040100046d656d6f6331be28');
INSERT INTO public.windows VALUES (2, 4102531202301, '\xffffffff0213000000f00401010201018fce7123811743faf3d19ee6ee01f106577c');
INSERT INTO public.windows VALUES (3, 4102448424415, '\xffffffff0213000000f004010102010f1515131f37b743be97d9cfe5ee01f369080b');
INSERT INTO public.windows VALUES (4, 4102534809415, '\xffffffff0213000000f00401010201ee91f2e693b4ee438e9d8aa2e6ee0170472838');
INSERT INTO public.windows VALUES (5, 4102448427128, '\xffffffff0213000000f004010102015e7ba166b2a43543f0c1d9cfe5ee0168d15a36');
INSERT INTO public.windows VALUES (6, 4102534812128, '\xffffffff0213000000f00401010201125e1e047bed3243c0c78aa2e6ee015bcb30a2');
INSERT INTO public.windows VALUES (7, 4102531232629, '\xffffffff0234000000f30f020108010750bebf044c04e1e8cdd59ee6ee01010002f3e3f832cd2063001200f000bf06642573c88000eacdd59ee6ee01bf776977');
INSERT INTO public.windows VALUES (8, 4102531236687, '\xffffffff0243000000f00f02010802b2da913b2e976fe19e8dd69ee6ee01c1bafc3977ce2ee1e8cdd50f00b3010002f3e3f832cd2063001200f000bf06642573c88000eccdd59ee6ee01c03bb034');
SELECT pg_catalog.setval('public.channels_no_seq', 4, true);
SELECT pg_catalog.setval('public.earners_id_seq', 3, true);
SELECT pg_catalog.setval('public.fresh_cells_id_seq', 29, true);
SELECT pg_catalog.setval('public.journal_id_seq', 15, true);
SELECT pg_catalog.setval('public.messages_id_seq', 2, true);
SELECT pg_catalog.setval('public.open_tallies_id_seq', 12, true);
SELECT pg_catalog.setval('public.rollups_id_seq', 9, true);
SELECT pg_catalog.setval('public.set_aside_id_seq', 1, false);
SELECT pg_catalog.setval('public.tombstones_id_seq', 1, false);
SELECT pg_catalog.setval('public.uploads_id_seq', 4, true);
SELECT pg_catalog.setval('public.windows_id_seq', 8, true);
ALTER TABLE ONLY public.accounts
    ADD CONSTRAINT accounts_pkey PRIMARY KEY (channel);
ALTER TABLE ONLY public.aggregates
    ADD CONSTRAINT aggregates_channel_seq_key UNIQUE (channel, seq);
ALTER TABLE ONLY public.aggregates
    ADD CONSTRAINT aggregates_pkey PRIMARY KEY (channel, created);
ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.channels
    ADD CONSTRAINT channels_id_key UNIQUE (id);
ALTER TABLE ONLY public.channels
    ADD CONSTRAINT channels_pkey PRIMARY KEY (no);
ALTER TABLE ONLY public.click_counts
    ADD CONSTRAINT click_counts_pkey PRIMARY KEY (channel);
ALTER TABLE ONLY public.clicks
    ADD CONSTRAINT clicks_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.directory
    ADD CONSTRAINT directory_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.directory
    ADD CONSTRAINT directory_revision_key UNIQUE (revision);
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
ALTER TABLE ONLY public.network_uses
    ADD CONSTRAINT network_uses_pkey PRIMARY KEY (channel, name);
ALTER TABLE ONLY public.networks
    ADD CONSTRAINT networks_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.open_tallies
    ADD CONSTRAINT open_tallies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.postback_keys
    ADD CONSTRAINT postback_keys_pkey PRIMARY KEY (channel);
ALTER TABLE ONLY public.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.renewals
    ADD CONSTRAINT renewals_pkey PRIMARY KEY (channel);
ALTER TABLE ONLY public.rollups
    ADD CONSTRAINT rollups_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT set_aside_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.statements
    ADD CONSTRAINT statements_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.tombstones
    ADD CONSTRAINT tombstones_channel_id_key UNIQUE (channel_id);
ALTER TABLE ONLY public.tombstones
    ADD CONSTRAINT tombstones_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.uploads
    ADD CONSTRAINT uploads_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.windows
    ADD CONSTRAINT windows_pkey PRIMARY KEY (id);
CREATE INDEX changes_by_subject ON public.changes USING btree (subject, number);
CREATE INDEX channels_by_end ON public.channels USING btree (valid_until);
CREATE INDEX clicks_by_expiry ON public.clicks USING btree (expires);
CREATE INDEX earners_by_channel ON public.earners USING btree (channel);
CREATE INDEX fresh_cells_by_period ON public.fresh_cells USING btree (period, shard);
CREATE INDEX messages_by_kind ON public.messages USING btree (kind, channel, sender, received, id);
CREATE INDEX new_states_by_root ON public.messages USING btree (channel, state_root, sender, received, id) WHERE (kind = 'NewState'::text);
CREATE INDEX open_tallies_by_channel ON public.open_tallies USING btree (channel);
CREATE INDEX receipts_by_expiry ON public.receipts USING btree (expires);
CREATE INDEX rollups_by_owner ON public.rollups USING btree (owner, grain, period);
CREATE INDEX uploads_by_channel ON public.uploads USING btree (channel, id);
CREATE INDEX uploads_by_expiry ON public.uploads USING btree (expires);
CREATE INDEX windows_by_expiry ON public.windows USING btree (expires);
