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
INSERT INTO public.accounts VALUES (1, '5050000', 0);
INSERT INTO public.accounts VALUES (2, '0', 0);
INSERT INTO public.aggregates VALUES (1, 4102444814224, 1, '\x0000000000000000000000000000000000000000000000000000000000000000', '\x70c06747ba8ad73d058da91a0684312ad90e7d0e00eb140652bf380148eef7ae', '\xcb2c091175c3c633769bb4cba1756ae2d584d56a00d30b9cd9608235f7f82ee2e6f29ea8aeca620d33222e081f97031a77c5a4f2da4249608a9eeeed9cf0f603', '\x4b000000fe00010a494d5052455353494f4e02140001006102010850690f18000f1f0001b004010850690f0000000000a2c4f28e');
INSERT INTO public.aggregates VALUES (1, 4102444814268, 2, '\x70c06747ba8ad73d058da91a0684312ad90e7d0e00eb140652bf380148eef7ae', '\x4f30533104858ac098bafe4fd668ad4daf54c12a88aee0426d858ab780158271', '\x9b8ed72a0e1c37025ea849beb31b8e262963c4e1f026b104102cb32cc331b9222a49a4e478bca934ce4b4609935155c13fc8540e43ebb259a7b3510df0716002', '\x2c000000fe00010a494d5052455353494f4e0114000100b003010850690f0000000000d91b7f6a');
INSERT INTO public.aggregates VALUES (1, 4102444814898, 3, '\x4f30533104858ac098bafe4fd668ad4daf54c12a88aee0426d858ab780158271', '\x55d9af12af1a53d2a69ee6030a947ebe72482fe0ccff6b06e6934231254e4efe', '\x829da419aa71678c0c5d6da0d74d546e390a1067bf5e32f2764d9074f70678cf70f482901cc309fd45207f14d08a56a073462a9052b138ba7a8b17f85124ba0a', '\x2c000000fe00010a494d5052455353494f4e0114000100b0020208a0d21e000000000034a15555');
INSERT INTO public.changes VALUES (1, 4102444813846, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000001', 'added the advertiser "Acme"');
INSERT INTO public.changes VALUES (2, 4102444813873, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000002', 'added the publisher "Weekly"; added the site weekly.example; set pay-to to "pay@weekly.example"; set own commission to "12.5%"');
INSERT INTO public.changes VALUES (3, 4102444813899, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000003', 'added the publisher "Scripted"');
INSERT INTO public.changes VALUES (4, 4102444813927, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000004', 'added the publisher "Suspended"');
INSERT INTO public.changes VALUES (5, 4102444813955, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000001', 'made a token');
INSERT INTO public.changes VALUES (6, 4102444813983, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000002', 'made a sign-in link');
INSERT INTO public.changes VALUES (7, 4102444814076, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6', 'approved revision f04ab8bc3bcb035e');
INSERT INTO public.changes VALUES (8, 4102444814104, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0xe81f77034f9291400df4853ff7975f587826ec8aed0a12ccc9ecc1305a955e5c', 'held');
INSERT INTO public.changes VALUES (9, 4102444814195, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000004', 'suspended');
INSERT INTO public.changes VALUES (10, 4102444814269, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000003', 'withheld its earnings so far on 0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6: bots');
INSERT INTO public.channels VALUES (1, '0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6', 4107628814000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', 0, 0, 0, '{"id":"0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628814,"spec":{"title":"Approved","nonce":"2760606322960451806","created":4102444814006,"activeFrom":4102444814006,"withdrawPeriodStart":4105036814006,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814006,"ipfs":"QmUopUFc6BKMEMJpmhKtWfGRgPnHpb4hrURZQjk7g51CwQ"}],"targetingRules":[]},"exhausted":[]}', NULL, 1);
INSERT INTO public.channels VALUES (2, '0xe81f77034f9291400df4853ff7975f587826ec8aed0a12ccc9ecc1305a955e5c', 4107628814000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', 0, 0, 0, '{"id":"0xe81f77034f9291400df4853ff7975f587826ec8aed0a12ccc9ecc1305a955e5c","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628814,"spec":{"title":"Held","nonce":"12655291531809278480","created":4102444814039,"activeFrom":4102444814039,"withdrawPeriodStart":4105036814039,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814039,"ipfs":"QmTjkyrNLJMT6tsMAD1mWKHPSzodTQ4LSeinLj6Rert4Rh"}],"targetingRules":[]},"exhausted":[]}', NULL, 1);
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000001', 1, '{"account":{"id":"0x0000000000000000000000000000000000000001","kind":"advertiser","name":"Acme","sites":[],"payTo":null,"commission":null,"trusted":false,"suspended":false,"created":"2100-01-01T00:00:13.845Z"}}');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000002', 2, '{"account":{"id":"0x0000000000000000000000000000000000000002","kind":"publisher","name":"Weekly","sites":["weekly.example"],"payTo":"pay@weekly.example","commission":"12.5%","trusted":false,"suspended":false,"created":"2100-01-01T00:00:13.872Z"}}');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000003', 3, '{"account":{"id":"0x0000000000000000000000000000000000000003","kind":"publisher","name":"Scripted","sites":[],"payTo":null,"commission":null,"trusted":false,"suspended":false,"created":"2100-01-01T00:00:13.899Z"}}');
INSERT INTO public.directory VALUES ('keyring 0x0000000000000000000000000000000000000001', 5, '{"keyring":["0x0000000000000000000000000000000000000001",[{"hash":"69c503715ca111465c3b15f7d709ae5b93cb78604ded011eb4f391f2b7295dda","kind":"token","expires":null}]]}');
INSERT INTO public.directory VALUES ('keyring 0x0000000000000000000000000000000000000002', 6, '{"keyring":["0x0000000000000000000000000000000000000002",[{"hash":"bbd84cfd735c5bc2eed6091c32fd2b740845e7d9bc67dcaf81347b1214402569","kind":"link","expires":4103049613983}]]}');
INSERT INTO public.directory VALUES ('approval 0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6', 7, '{"approval":["0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6","approved"]}');
INSERT INTO public.directory VALUES ('approval 0xe81f77034f9291400df4853ff7975f587826ec8aed0a12ccc9ecc1305a955e5c', 8, '{"approval":["0xe81f77034f9291400df4853ff7975f587826ec8aed0a12ccc9ecc1305a955e5c","held"]}');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000004', 9, '{"account":{"id":"0x0000000000000000000000000000000000000004","kind":"publisher","name":"Suspended","sites":[],"payTo":null,"commission":null,"trusted":false,"suspended":true,"created":"2100-01-01T00:00:13.927Z"}}');
INSERT INTO public.directory VALUES ('withholdings 0x0000000000000000000000000000000000000003', 10, '{"withholdings":["0x0000000000000000000000000000000000000003",[{"until":"2100-01-01T00:00:14.270Z","channel":"0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6","afterStatement":1}]]}');
INSERT INTO public.earners VALUES (1, 1, '\x090000009002dce5ba66c347f8b1f74c974c');
INSERT INTO public.earners VALUES (2, 1, '\x0500000050016450469debcb28c4');
INSERT INTO public.fresh_cells VALUES (1, 4102444800000, 168, '\x02010000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011021100d1054f746865720000010850690f12000f81005611046f00088100600f0000000000b0f6da83');
INSERT INTO public.fresh_cells VALUES (2, 4102444800000, 289, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000cc9110fd');
INSERT INTO public.fresh_cells VALUES (3, 4102444800000, 276, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011041100f003054f746865720000010850690f0000000000b6e3da10');
INSERT INTO public.fresh_cells VALUES (4, 4102444800000, 0, '\x3a000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008a00208a0d21e000000000070a45006');
INSERT INTO public.fresh_cells VALUES (5, 4102444800000, 168, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011031100f003054f746865720000010850690f0000000000187b6366');
INSERT INTO public.fresh_cells VALUES (6, 4102444800000, 311, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011031100f003054f746865720000010850690f0000000000187b6366');
INSERT INTO public.fresh_cells VALUES (7, 4102444800000, 0, '\x3a000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008a0010850690f00000000005dc1f4f8');
INSERT INTO public.fresh_cells VALUES (8, 4102444800000, 168, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000cc9110fd');
INSERT INTO public.fresh_cells VALUES (9, 4102444800000, 289, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000cc9110fd');
INSERT INTO public.fresh_cells VALUES (10, 4102444800000, 0, '\x3a000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008a0010850690f00000000005dc1f4f8');
INSERT INTO public.fresh_cells VALUES (11, 4102444800000, 168, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000cc9110fd');
INSERT INTO public.fresh_cells VALUES (12, 4102444800000, 289, '\x81000000fd4980e09ecce5ee01423078636463313836363965643135353935346262303331653038393936303561336535333437613966323235313133643235363365306366666230616435356261360a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000cc9110fd');
INSERT INTO public.fresh_cells VALUES (13, 4102444800000, 0, '\x3a000000ff0680e09ecce5ee01000a494d5052455353494f4e1400010008a0010850690f00000000005dc1f4f8');
INSERT INTO public.journal VALUES (1, '\xffffffff0582000000fd520142307863646331383636396564313535393534626230333165303839393630356133653533343761396632323531313364323536336530636666623061643535626136c6efa0cce5ee0100054f74686572010a494d5052455353494f4e140000020011021200a0010850690f0000000000ee1c9b8d');
INSERT INTO public.market_records VALUES ('image file', 'QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex', 1, '{"base64":"iVBORw0KGgoAAAANSUhEUgAAASwAAAD6CAMAAAAss4rBAAAASFBMVEX////5+vzw8vfk6fDS2eb/01zK0+LOzsfCvaKltc6UpcCOlpZ3g4xlf6pceKVZc5tRbp9HZJM5WpAvUYkkSIUdQoAWPX4SOnyB4qFIAAAIcklEQVR42u3d63qjKhQGYBXLU2hwVEDv/06HkwhKapKZ2ib9+NFJ1AX4KgeN7l3NSDenCgTAAhawgAUsYIEAWMACFrCABSwQAAtYwAIWsIAFAmABC1jAAhawQAAsYAELWMACFgiABSxgAQtYwAIBsIAFLGABC1ggABawgAUsYAELBMACFrCABSxggQBYL4LVVTb1z1jWo1g9p6SuG0IZ7xSwPksjrdI0AusTq6YC1o1paqt/wHri/vERrN5Voe3kpGXHCbA+S9zWoIndes/GrGaKt03dcrmpsDSLK5btQBZB2Go+clI3LVezcFsM+zoMfoChPK4zx42abEwcE6qMNbogQoU+D4vZGtBrh7ELHVojssWitv8UsXriI+oQMfttq4oMV7A0W/sAIia7SKX9Qi0KWGoNWup2FlYjy1i8jlUSyeJQ0RLWGlH7c0usO8XKWCzrMsUOy2S6wxrJfv1ZzdAc0bGElSTvmS0uYeWrzV7V28VbrA1MCauSGyxFCkGndfBWg6Yz0rDrpNO6I+vhW0TYqKXgJaxGKOUPQD3F08Zko0RTxup9U5OTGgVdsAjrBqkn1bNt2f2c5qp9ro0+B2tOp6Q17TIs35T82dFMqwgvjFBhVbIzJljVazZ9GauLZ6Ht2HlXql6blxVyTc43cRKWyidaVKWdU9qrDHExma5i0aRt95tsaBFrcDnKT7uJOi+rS49YWx6hvuhyR/NsDk/n3QET8Uu36VB3WCIJ6Bc1kXaPuw7et/KWcTHEg2BOMWamDrFSOiuLp+Mii5rnXEhPHW/XiiW73pWxxHWsroTVp9nssIb1WNVs2M0mXFJZWdu1YYPzbtHogbfVtje9gtVdx+rvxzJnEdkMbKy6F2s8FWttJ+ywGfZ3Yn3eDN0YIjijsdsewiWYmpYgVWiG34w1brGudPC3Y/057uCTM6wJsjzZf1rA6g4y+rpJKRu20/bDqcPtWH6Q9xPaK1MHRYesq+fLwZFxrNxi+VxZHA5G1p02gydMDGrSYxgV+8NJ6e1YYb/b/vqk1MzWW95LW/5Sjv9ABy2XqydVmpRSIbWWf2xfex5Wntrp8HLnDqy7L3fs+r76vIPfXe58F1YzHF9I34F1fCGtCleU61UFYSWs3e3dk7D6/A48HYu3aIq3SW7COr5Fk9WA6eyqoh15ESu9RWO2EtNZk1LV+dlyQ5K7b+ldvsLNvzuw1pt/fO23N8OgYKRx5S8zgEnQxt/Yu4JlZ2fUBpmZvzz1p7CTfolo46D6E9JPxBKxiYh0zgWsIlZFuJmYLHemTvrZ7Gmx9oMdsG7CohpYn94tW+dqDZ9mYH0+NRHuB76WiZ9zWs14PgtYwAIWsICFBCxgAQtYwAIWErCABSxgvRrWRB55g4IdPYU4/sN7GTG2WIre/exvN2P0DKy+IvypsPwW3aYyVza9y7C6Ybc5mYB1E5aqRVLyQJuGSfdsSN2KQFnTQbQ16eLXMVTCLG3Ychc9hpiPxHzKsJZ8Y4TNqOK1cjveJyuy2FiccFsOseH5KgtSE65XrCkGL5Vh4YmlrKaPY9lq0OWnu6nhSnW+VequcaVxJduGjprbV59YxaRk5pOtmzDrxjb52c+HzLzpzKcUa8l3jbAZzbrhjifJKo+NxU2uq2BtdmaJWuiesBXLBvdLcKi/O7N2NX0Qy2bhj5s9zbIfb5itB3FljWEdsy8u2H20lbD1NEdbbkJmT5BiLfmuEcw1fbv3k908rshjY3Gz7SpUfFPKY7lthQlasDYFM7ZgFWr6CJYrda0Fa5iwWUpGavcWgyussw+dT1U8UOZMNB+ke0BrqkMbjiHSyfRZM/T5JhE+I9uu7N7GFZvYWNwsTZBYXzGx1ZauKdpGHLCS4Lz+m5o+jBUeXFvPb05rc3xa0+5mfoSVvVIUQ0pYPt8kInS85rymdF6zuoplPybt6Agrr7+88eWn6miSxf0RTvZMVJN29aAFrKQZTtlbfWtIoRmGfPUaEbB4407tNatrzdAYpEPGQTPc1H+68f3DA6wuVCBMtUY2aGW7KcLsi1wFrKyDbzqlehZ6ghiydtLDMswu+a4RAUvVrXs6K6640sHbk7Cmm96j0MH/CR18rAx3D77mNX0UaxlfuH+gbBLUDLGjHerNv6zUDN1MYllutoovjcUQM4I3fgTvl6E+5hsjlvkPW16zDCtibDJ1GMKJKbbzrP3UwT6SaPvxWBlFG1tCVtOzrg3vu6jg7X8smt/4gKCoH37U5FuxqPh/JY/N8UXZyKXuyOPPe30r1n9Mbc2OTxg3g/+HZ5hwiwZYwAIWsICFBCxgAQtYwAIWErCABSxgAQtYSMACFrCABSxgIQELWMACFrCAhQQsYD0f1tv3pGfEevu+9HRYb2+vp1W9otVXaVUvafVFWsD6dqy3t5fUAhawgAUsYAELWMAC1uthXeb5Y/m7XQqsoDHoSY0XYB1jvS//W8EPYB1i6XkerNnl4woLsFIKWe6zLnLSw/vyffCmy2YfUpuvF6XDQrvx+PHqWDo5bzIs/5+R0eG7sbokm13susH9lW9x48j5qlhm5XsJS/pdD91+amUXaLeB+atcuJyn96P2+spY8zwlNhnDxcnFvx8JxOVXNsP3tSu7hOZYnI4tG8+H7fCVO/jszBoyrR2W2Vj90qlDqc/6SLX2WNI3wI/h/ZdOSvPRMNXaYy2j4fz+Wy938nlWolXAchvLyzvuOuCuA7CABSxgAQtYwAIWsIAFrJ+LhSf/gIWnlX8AFp6Dfxat+emw8O7O707AAhawgAUsYCEBC1jAAhawgIUELGABC1jAAhYSsIAFLGABC1hIwAIWsIAFLGAhAQtYwAIWsICFBCxgAQtYwAIWErCABSxgAQtYSMACFrCABSxgIf0FAEHXqyFsshwAAAAASUVORK5CYII="}');
INSERT INTO public.market_records VALUES ('image', 'QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex', 2, '{"ipfs":"QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mime":"image/png","width":300,"height":250,"bytes":2303,"owner":"0x0000000000000000000000000000000000000001"}');
INSERT INTO public.market_records VALUES ('slot', 'QmPjLxpfU4LcqHhWpggaD12vmnkxjAt3CoqJszZYErPYDB', 3, '{"ipfs":"QmPjLxpfU4LcqHhWpggaD12vmnkxjAt3CoqJszZYErPYDB","fixed":{"type":"legacy_300x250","website":"https://weekly.example","rules":[]},"owner":"0x0000000000000000000000000000000000000002","created":4102444814142,"details":{"title":"","description":"","archived":false,"modified":null}}');
INSERT INTO public.market_records VALUES ('campaign', '0xe81f77034f9291400df4853ff7975f587826ec8aed0a12ccc9ecc1305a955e5c', 4, '{"terms":{"id":"0xe81f77034f9291400df4853ff7975f587826ec8aed0a12ccc9ecc1305a955e5c","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628814,"spec":{"title":"Held","nonce":"12655291531809278480","created":4102444814039,"activeFrom":4102444814039,"withdrawPeriodStart":4105036814039,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814039,"ipfs":"QmTjkyrNLJMT6tsMAD1mWKHPSzodTQ4LSeinLj6Rert4Rh"}],"targetingRules":[]},"exhausted":[]},"source":"http://127.0.0.1:1","firstSeen":4102444814888,"state":null}');
INSERT INTO public.market_records VALUES ('campaign', '0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6', 5, '{"terms":{"id":"0xcdc18669ed155954bb031e0899605a3e5347a9f225113d2563e0cffb0ad55ba6","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628814,"spec":{"title":"Approved","nonce":"2760606322960451806","created":4102444814006,"activeFrom":4102444814006,"withdrawPeriodStart":4105036814006,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814006,"ipfs":"QmUopUFc6BKMEMJpmhKtWfGRgPnHpb4hrURZQjk7g51CwQ"}],"targetingRules":[]},"exhausted":[]},"source":"http://127.0.0.1:1","firstSeen":4102444814888,"state":null}');
INSERT INTO public.meta VALUES ('public_key', 'd97ceb9bca07302d86bd1eb4990de71ef8590e4dff431678151bd1e6ab72d66a');
INSERT INTO public.meta VALUES ('closing', '{"currency":"USD","asset":"0x0000000000000000000000000000000000555344","earlierLinksUntil":null}');
INSERT INTO public.meta VALUES ('fence', '4102444814270');
INSERT INTO public.meta VALUES ('market_revision', '5');
INSERT INTO public.meta VALUES ('identity', '0x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a');
INSERT INTO public.statements VALUES (1, '{"number":1,"from":null,"until":"2100-01-01T00:00:14.226Z","gross":"1.01","withheld":"0","commission":"0.12625","payable":"0.88","due":"1.01"}', '\x93030000ff577b226e756d626572223a312c2266726f6d223a6e756c6c2c22756e74696c223a22323130302d30312d30315430303a30303a31342e3232365a222c2263757272656e6379223a22555344222c227075626c697368657273223a5b7b226964223a223078303030030011f00c32222c226e616d65223a225765656b6c79222c22706179546f223a08002140771500f0172e6578616d706c65222c2267726f7373223a22312e3031222c227769746868656c64223a22309d00906f6d6d697373696f6e1100f1072e3132363235222c2262726f75676874466f72776172a0000267004161626c6529002038383d005161727269651f00ff042e3030333735227d5d2c226164766572746973e0002300a40003e0003041636dc100407370656e640003c1006263726564697476000faa0005206475a60004310006a60001b400696d706169676e7c01f13763646331383636396564313535393534626230333165303839393630356133653533343761396632323531313364323536336530636666623061643535626136222c227469741b01f101417070726f766564222c22696d7072655c01117338029f636c69636b73223a30d4000b207d5d460160646566657272e700265b7b3202007c011f7826021000020016342a022153754501019600069f010f4d0019009701043b010138000f33015e06c802603031227d5d7df6d35bf0');
INSERT INTO public.tollgate_format VALUES (1);
INSERT INTO public.tollgate_format VALUES (2);
INSERT INTO public.tollgate_format VALUES (3);
INSERT INTO public.tollgate_format VALUES (4);
INSERT INTO public.tollgate_format VALUES (5);
INSERT INTO public.tollgate_format VALUES (6);
INSERT INTO public.tollgate_format VALUES (7);
SELECT pg_catalog.setval('public.channels_no_seq', 2, true);
SELECT pg_catalog.setval('public.earners_id_seq', 2, true);
SELECT pg_catalog.setval('public.fresh_cells_id_seq', 13, true);
SELECT pg_catalog.setval('public.journal_id_seq', 1, true);
SELECT pg_catalog.setval('public.messages_id_seq', 1, false);
SELECT pg_catalog.setval('public.open_tallies_id_seq', 2, true);
SELECT pg_catalog.setval('public.rollups_id_seq', 1, false);
SELECT pg_catalog.setval('public.set_aside_id_seq', 1, false);
SELECT pg_catalog.setval('public.tombstones_id_seq', 1, false);
SELECT pg_catalog.setval('public.uploads_id_seq', 1, false);
SELECT pg_catalog.setval('public.windows_id_seq', 1, false);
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
ALTER TABLE ONLY public.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (key);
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
