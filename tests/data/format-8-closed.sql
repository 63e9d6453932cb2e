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
INSERT INTO public.accounts VALUES (1, '5050000', 0, 5, 0, 0, '5050000');
INSERT INTO public.accounts VALUES (2, '0', 0, 0, 0, 0, '0');
INSERT INTO public.accounts VALUES (3, '14000000', 0, 0, 4, 2, '0');
INSERT INTO public.accounts VALUES (4, '0', 0, 0, 0, 0, '0');
INSERT INTO public.aggregates VALUES (1, 4102531239456, 1, '\x0000000000000000000000000000000000000000000000000000000000000000', '\xd1d81b962f3e47428873341b997853d2c740a926f6a1680cf44515e45543a6c0', '\x901cc05948ebc79e1c41fb14190fcb52064cb3d8704d37546818fe6313abd60867d301992ba4d20ebfd04e019bf684373770fc926f29f8ac2b7df9e4754d2900', '\x4b000000fe00010a494d5052455353494f4e02140001006102010850690f18000f1f0001b004010850690f0000000000a2c4f28e');
INSERT INTO public.aggregates VALUES (1, 4102531239497, 2, '\xd1d81b962f3e47428873341b997853d2c740a926f6a1680cf44515e45543a6c0', '\x75549ab308874a567b0fd521dff757a09cf33266328cfadf7b570e3b96faf15a', '\x1cbad1d23a487f86c012dd34124a4fdfe587df04c0cf465a90e86f1fa92aa9ed60a54fb7219fe51130fd64a7c37ce9ad1cce1d9e21706d129b90be63b72d7200', '\x2c000000fe00010a494d5052455353494f4e0114000100b003010850690f0000000000d91b7f6a');
INSERT INTO public.aggregates VALUES (3, 4102444814344, 1, '\x0000000000000000000000000000000000000000000000000000000000000000', '\xb6ed86a29fc11a142203f49772591499bc25deccca73fc3a6ac60c261aeab4b1', '\xbda9e73f2c0a26a474dee5ae1efdb441bbba5e3b38d18dc74cd85af3d9b49ee91bcec3dad691de09db08fa359c1fbf988b7fac602444c53afde7ac606ebfb204', '\x52000000ae0205434c49434b011400010061050308c0c62d1800bf0a434f4e56455253494f4e2b0003a00108404b4c0000000000cf1b6118');
INSERT INTO public.aggregates VALUES (1, 4102531240141, 3, '\x75549ab308874a567b0fd521dff757a09cf33266328cfadf7b570e3b96faf15a', '\x6d58c367b6ded74ce1d329c2176ceb24bef39f807c3943997b7034285bfe4b41', '\x7a3b476d457bb2d3e46e796cd14da3c945c343ac0e2653a52fcd547f4173016f8ae7006db9bbc75d495fca09bb436ff9426fb7d0a83a38c49fee9a474d142d0e', '\x2c000000fe00010a494d5052455353494f4e0114000100b0020208a0d21e000000000034a15555');
INSERT INTO public.aggregates VALUES (3, 4102531240132, 2, '\xb6ed86a29fc11a142203f49772591499bc25deccca73fc3a6ac60c261aeab4b1', '\x67cbbf4110a9c9874933becffce0135c587df8e47299d0ae202a7abe31d1316d', '\x4191fd470c7ccdb659f27b092f96b9f60a7c6b3188426f6d715c25e6872dd1ddeb59fc7827f31b7b9bd585958e17a42fc4b75c75029dfd1dc7c62a3620991402', '\x52000000fe00020a434f4e56455253494f4e011400010061050108404b4c18006f05434c49434b26000670420f0000000000504bb8e0');
INSERT INTO public.changes VALUES (1, 4102444813729, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000001', 'added the advertiser "Acme"');
INSERT INTO public.changes VALUES (2, 4102444813758, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000002', 'added the publisher "Weekly"; added the site weekly.example; set pay-to to "pay@weekly.example"; set own commission to "12.5%"');
INSERT INTO public.changes VALUES (3, 4102444813797, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000003', 'added the publisher "Scripted"');
INSERT INTO public.changes VALUES (4, 4102444813825, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000004', 'added the publisher "Suspended"');
INSERT INTO public.changes VALUES (5, 4102444813865, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000001', 'made a token');
INSERT INTO public.changes VALUES (6, 4102444813893, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000002', 'made a sign-in link');
INSERT INTO public.changes VALUES (7, 4102444813992, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901', 'approved revision 63d12ab5dd5347fe');
INSERT INTO public.changes VALUES (8, 4102444814020, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54', 'held');
INSERT INTO public.changes VALUES (9, 4102444814087, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000005', 'added the publisher "Seller"; added the site seller.example');
INSERT INTO public.changes VALUES (10, 4102444814151, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d', 'approved revision 5ea00471a149f1df');
INSERT INTO public.changes VALUES (11, 4102444814260, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92', 'approved, since an admin made it');
INSERT INTO public.changes VALUES (12, 4102531239429, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000004', 'suspended');
INSERT INTO public.changes VALUES (13, 4102531239498, '\x07fdf4ec819606a722fcfb14924952fe3cd1acf5', '0x0000000000000000000000000000000000000003', 'withheld its earnings so far on 0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901: bots');
INSERT INTO public.channels VALUES (1, '0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901', 4107628813000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', 0, 0, 0, '{"id":"0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628813,"spec":{"title":"Approved","nonce":"13844343492522862204","created":4102444813916,"activeFrom":4102444813916,"withdrawPeriodStart":4105036813916,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444813916,"ipfs":"QmRzDBQRmg4AExyF5YRAREHNzyDYwNC9HHxT4WwC7Br3bX"}],"targetingRules":[],"conversionPrice":"0"},"exhausted":[]}', NULL, 1);
INSERT INTO public.channels VALUES (2, '0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54', 4107628813000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', 0, 0, 0, '{"id":"0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628813,"spec":{"title":"Held","nonce":"4929594746768984300","created":4102444813952,"activeFrom":4102444813952,"withdrawPeriodStart":4105036813952,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444813952,"ipfs":"Qmex7zgcqeqJP4aCfK4PsAhfypx7kZ9McuX2HMCK73bCoJ"}],"targetingRules":[],"conversionPrice":"0"},"exhausted":[]}', NULL, 1);
INSERT INTO public.channels VALUES (3, '0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d', 4107628814000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', 0, 0, 0, '{"id":"0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628814,"spec":{"title":"Planned","nonce":"7456878663462799019","created":4102444814110,"activeFrom":4102444814110,"withdrawPeriodStart":4105036814110,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"0","max":"0"},"CLICK":{"min":"1000000","max":"1000000"}},"minPerImpression":"0","maxPerImpression":"0","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/?c={clickid}","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814110,"ipfs":"QmaoeFsuaMUkJtbBKQPsZff8STSNu1DCwsGh6LNJD6wHy2"}],"targetingRules":[{"onlyShowIf":{"nin":[["forum.example"],{"get":"page.site"}]}}],"conversionPrice":"5000000"},"exhausted":[]}', NULL, 1);
INSERT INTO public.channels VALUES (4, '0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92', 4110220814000, '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', '\x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a', 0, 0, 0, '{"id":"0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4110220814,"spec":{"title":"Planned","nonce":"10933078663016216994","created":4102444814250,"activeFrom":4102444814250,"withdrawPeriodStart":4107628814110,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"0","max":"0"},"CLICK":{"min":"1000000","max":"1000000"}},"minPerImpression":"0","maxPerImpression":"0","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/?c={clickid}","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814110,"ipfs":"QmaoeFsuaMUkJtbBKQPsZff8STSNu1DCwsGh6LNJD6wHy2"}],"targetingRules":[{"onlyShowIf":{"nin":[["forum.example"],{"get":"page.site"}]}}],"conversionPrice":"5000000","renews":"0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d","renewsFrom":4105036814110},"exhausted":[]}', NULL, 1);
INSERT INTO public.click_counts VALUES (3, 4);
INSERT INTO public.clicks VALUES ('\x0f828b6614b5e0cc9710c5319daefc34', 3, 4105036814307, '\x360000009ec6bfa0cce5ee0114000100f00c050000000e73656c6c65722e6578616d706c650000054c696e757861147dda');
INSERT INTO public.clicks VALUES ('\x1b884c000f0fbffc1439e25c1ba99a1f', 3, 4105036814320, '\x360000009ee0bfa0cce5ee0114000100f00c050000000e73656c6c65722e6578616d706c650000054c696e7578cc74bbbd');
INSERT INTO public.clicks VALUES ('\x4e4e58ab2ee491a95b49a22eb7fc6c3f', 3, 4105123240132, '\x360000009e88c3d69ee6ee0114000100f00c050000000e73656c6c65722e6578616d706c650000054c696e75783e6a6558');
INSERT INTO public.clicks VALUES ('\x8031c87613c43655bae48b6318ac0a36', 3, 4105036814331, '\x360000009ef6bfa0cce5ee0114000100f00c050000000e73656c6c65722e6578616d706c650000054c696e75782216251c');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000001', 1, '{"account":{"id":"0x0000000000000000000000000000000000000001","kind":"advertiser","name":"Acme","sites":[],"payTo":null,"commission":null,"trusted":false,"suspended":false,"created":"2100-01-01T00:00:13.729Z"}}');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000002', 2, '{"account":{"id":"0x0000000000000000000000000000000000000002","kind":"publisher","name":"Weekly","sites":["weekly.example"],"payTo":"pay@weekly.example","commission":"12.5%","trusted":false,"suspended":false,"created":"2100-01-01T00:00:13.757Z"}}');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000003', 3, '{"account":{"id":"0x0000000000000000000000000000000000000003","kind":"publisher","name":"Scripted","sites":[],"payTo":null,"commission":null,"trusted":false,"suspended":false,"created":"2100-01-01T00:00:13.797Z"}}');
INSERT INTO public.directory VALUES ('keyring 0x0000000000000000000000000000000000000001', 5, '{"keyring":["0x0000000000000000000000000000000000000001",[{"hash":"829b56f80fd91e70baf06454168b0e7e3f81d2d56eae31fb1f6ffb1981e2f605","kind":"token","expires":null}]]}');
INSERT INTO public.directory VALUES ('keyring 0x0000000000000000000000000000000000000002', 6, '{"keyring":["0x0000000000000000000000000000000000000002",[{"hash":"c2f07bb666533a2cce24bcfde276c514144c1b8cee76c89d4fb37536b7fa474a","kind":"link","expires":4103049613893}]]}');
INSERT INTO public.directory VALUES ('approval 0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901', 7, '{"approval":["0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901","approved"]}');
INSERT INTO public.directory VALUES ('approval 0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54', 8, '{"approval":["0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54","held"]}');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000005', 9, '{"account":{"id":"0x0000000000000000000000000000000000000005","kind":"publisher","name":"Seller","sites":["seller.example"],"payTo":null,"commission":null,"trusted":false,"suspended":false,"created":"2100-01-01T00:00:14.087Z"}}');
INSERT INTO public.directory VALUES ('approval 0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d', 10, '{"approval":["0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d","approved"]}');
INSERT INTO public.directory VALUES ('approval 0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92', 11, '{"approval":["0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92","approved"]}');
INSERT INTO public.directory VALUES ('account 0x0000000000000000000000000000000000000004', 12, '{"account":{"id":"0x0000000000000000000000000000000000000004","kind":"publisher","name":"Suspended","sites":[],"payTo":null,"commission":null,"trusted":false,"suspended":true,"created":"2100-01-01T00:00:13.825Z"}}');
INSERT INTO public.directory VALUES ('withholdings 0x0000000000000000000000000000000000000003', 13, '{"withholdings":["0x0000000000000000000000000000000000000003",[{"until":"2100-01-02T00:00:39.499Z","channel":"0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901","afterStatement":1}]]}');
INSERT INTO public.earners VALUES (1, 3, '\x050000005001e3da6d872cdf16d3');
INSERT INTO public.earners VALUES (2, 1, '\x090000009002dce5ba66c347f8b1f74c974c');
INSERT INTO public.earners VALUES (3, 1, '\x0500000050016450469debcb28c4');
INSERT INTO public.fresh_cells VALUES (1, 4102531200000, 252, '\x02010000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011021100d1054f746865720000010850690f12000f81005611046f00088100600f0000000000b0305d84');
INSERT INTO public.fresh_cells VALUES (2, 4102531200000, 289, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000b114b422');
INSERT INTO public.fresh_cells VALUES (3, 4102531200000, 276, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011041100f003054f746865720000010850690f0000000000cb667ecf');
INSERT INTO public.fresh_cells VALUES (4, 4102531200000, 0, '\x3a000000ff0680d0d19ee6ee01000a494d5052455353494f4e1400010008a00208a0d21e0000000000f41ead16');
INSERT INTO public.fresh_cells VALUES (5, 4102531200000, 252, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011031100f003054f746865720000010850690f000000000065fec7b9');
INSERT INTO public.fresh_cells VALUES (6, 4102531200000, 311, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011031100f003054f746865720000010850690f000000000065fec7b9');
INSERT INTO public.fresh_cells VALUES (7, 4102531200000, 0, '\x3a000000ff0680d0d19ee6ee01000a494d5052455353494f4e1400010008a0010850690f0000000000d97b09e8');
INSERT INTO public.fresh_cells VALUES (8, 4102531200000, 252, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000b114b422');
INSERT INTO public.fresh_cells VALUES (9, 4102531200000, 289, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000b114b422');
INSERT INTO public.fresh_cells VALUES (10, 4102531200000, 0, '\x3a000000ff0680d0d19ee6ee01000a494d5052455353494f4e1400010008a0010850690f0000000000d97b09e8');
INSERT INTO public.fresh_cells VALUES (11, 4102531200000, 129, '\xad010000fd4980d0d19ee6ee01423078306565656465633938353061656563326631653539343137356330326233356466393864356161393662343561363539333338383634373462386536333838640a434f4e56455253494f4e1400000200f112050000000e73656c6c65722e6578616d706c6500054c696e757800000108404b4c32000f8f0071b005776f727468010880969893000f9400386f05434c49434b1e012070420f000000000027c32a3d');
INSERT INTO public.fresh_cells VALUES (12, 4102531200000, 258, '\xad010000fd4980d0d19ee6ee01423078306565656465633938353061656563326631653539343137356330326233356466393864356161393662343561363539333338383634373462386536333838640a434f4e56455253494f4e1400000200f112050000000e73656c6c65722e6578616d706c6500054c696e757800000108404b4c32000f8f0071b005776f727468010880969893000f9400386f05434c49434b1e012070420f000000000027c32a3d');
INSERT INTO public.fresh_cells VALUES (13, 4102531200000, 252, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000b114b422');
INSERT INTO public.fresh_cells VALUES (14, 4102531200000, 289, '\x81000000fd4980d0d19ee6ee01423078346266663865616664343337323835353034626465643333616262326430653732373330636362303237626237643235653538343132363835383030353930310a494d5052455353494f4e140000020011021100f003054f746865720000010850690f0000000000b114b422');
INSERT INTO public.fresh_cells VALUES (15, 4102531200000, 0, '\xa9000000ff0680d0d19ee6ee01000a434f4e56455253494f4e1400010008510108404b4c2000043a006f05434c49434b35000d29420f35007f0a494d505245536f00108050690f00000000005e0d9da8');
INSERT INTO public.journal VALUES (1, '\xffffffff06cf000000fd52014230783462666638656166643433373238353530346264656433336162623264306537323733306363623032376262376432356535383431323638353830303539303184ead69ee6ee0100054f74686572010a494d5052455353494f4e14000002001102120051010850690f0a001f0c820030900850690f0000000000e60551c0');
INSERT INTO public.market_records VALUES ('image file', 'QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex', 1, '{"base64":"iVBORw0KGgoAAAANSUhEUgAAASwAAAD6CAMAAAAss4rBAAAASFBMVEX////5+vzw8vfk6fDS2eb/01zK0+LOzsfCvaKltc6UpcCOlpZ3g4xlf6pceKVZc5tRbp9HZJM5WpAvUYkkSIUdQoAWPX4SOnyB4qFIAAAIcklEQVR42u3d63qjKhQGYBXLU2hwVEDv/06HkwhKapKZ2ib9+NFJ1AX4KgeN7l3NSDenCgTAAhawgAUsYIEAWMACFrCABSwQAAtYwAIWsIAFAmABC1jAAhawQAAsYAELWMACFgiABSxgAQtYwAIBsIAFLGABC1ggABawgAUsYAELBMACFrCABSxggQBYL4LVVTb1z1jWo1g9p6SuG0IZ7xSwPksjrdI0AusTq6YC1o1paqt/wHri/vERrN5Voe3kpGXHCbA+S9zWoIndes/GrGaKt03dcrmpsDSLK5btQBZB2Go+clI3LVezcFsM+zoMfoChPK4zx42abEwcE6qMNbogQoU+D4vZGtBrh7ELHVojssWitv8UsXriI+oQMfttq4oMV7A0W/sAIia7SKX9Qi0KWGoNWup2FlYjy1i8jlUSyeJQ0RLWGlH7c0usO8XKWCzrMsUOy2S6wxrJfv1ZzdAc0bGElSTvmS0uYeWrzV7V28VbrA1MCauSGyxFCkGndfBWg6Yz0rDrpNO6I+vhW0TYqKXgJaxGKOUPQD3F08Zko0RTxup9U5OTGgVdsAjrBqkn1bNt2f2c5qp9ro0+B2tOp6Q17TIs35T82dFMqwgvjFBhVbIzJljVazZ9GauLZ6Ht2HlXql6blxVyTc43cRKWyidaVKWdU9qrDHExma5i0aRt95tsaBFrcDnKT7uJOi+rS49YWx6hvuhyR/NsDk/n3QET8Uu36VB3WCIJ6Bc1kXaPuw7et/KWcTHEg2BOMWamDrFSOiuLp+Mii5rnXEhPHW/XiiW73pWxxHWsroTVp9nssIb1WNVs2M0mXFJZWdu1YYPzbtHogbfVtje9gtVdx+rvxzJnEdkMbKy6F2s8FWttJ+ywGfZ3Yn3eDN0YIjijsdsewiWYmpYgVWiG34w1brGudPC3Y/057uCTM6wJsjzZf1rA6g4y+rpJKRu20/bDqcPtWH6Q9xPaK1MHRYesq+fLwZFxrNxi+VxZHA5G1p02gydMDGrSYxgV+8NJ6e1YYb/b/vqk1MzWW95LW/5Sjv9ABy2XqydVmpRSIbWWf2xfex5Wntrp8HLnDqy7L3fs+r76vIPfXe58F1YzHF9I34F1fCGtCleU61UFYSWs3e3dk7D6/A48HYu3aIq3SW7COr5Fk9WA6eyqoh15ESu9RWO2EtNZk1LV+dlyQ5K7b+ldvsLNvzuw1pt/fO23N8OgYKRx5S8zgEnQxt/Yu4JlZ2fUBpmZvzz1p7CTfolo46D6E9JPxBKxiYh0zgWsIlZFuJmYLHemTvrZ7Gmx9oMdsG7CohpYn94tW+dqDZ9mYH0+NRHuB76WiZ9zWs14PgtYwAIWsICFBCxgAQtYwAIWErCABSxgvRrWRB55g4IdPYU4/sN7GTG2WIre/exvN2P0DKy+IvypsPwW3aYyVza9y7C6Ybc5mYB1E5aqRVLyQJuGSfdsSN2KQFnTQbQ16eLXMVTCLG3Ychc9hpiPxHzKsJZ8Y4TNqOK1cjveJyuy2FiccFsOseH5KgtSE65XrCkGL5Vh4YmlrKaPY9lq0OWnu6nhSnW+VequcaVxJduGjprbV59YxaRk5pOtmzDrxjb52c+HzLzpzKcUa8l3jbAZzbrhjifJKo+NxU2uq2BtdmaJWuiesBXLBvdLcKi/O7N2NX0Qy2bhj5s9zbIfb5itB3FljWEdsy8u2H20lbD1NEdbbkJmT5BiLfmuEcw1fbv3k908rshjY3Gz7SpUfFPKY7lthQlasDYFM7ZgFWr6CJYrda0Fa5iwWUpGavcWgyussw+dT1U8UOZMNB+ke0BrqkMbjiHSyfRZM/T5JhE+I9uu7N7GFZvYWNwsTZBYXzGx1ZauKdpGHLCS4Lz+m5o+jBUeXFvPb05rc3xa0+5mfoSVvVIUQ0pYPt8kInS85rymdF6zuoplPybt6Agrr7+88eWn6miSxf0RTvZMVJN29aAFrKQZTtlbfWtIoRmGfPUaEbB4407tNatrzdAYpEPGQTPc1H+68f3DA6wuVCBMtUY2aGW7KcLsi1wFrKyDbzqlehZ6ghiydtLDMswu+a4RAUvVrXs6K6640sHbk7Cmm96j0MH/CR18rAx3D77mNX0UaxlfuH+gbBLUDLGjHerNv6zUDN1MYllutoovjcUQM4I3fgTvl6E+5hsjlvkPW16zDCtibDJ1GMKJKbbzrP3UwT6SaPvxWBlFG1tCVtOzrg3vu6jg7X8smt/4gKCoH37U5FuxqPh/JY/N8UXZyKXuyOPPe30r1n9Mbc2OTxg3g/+HZ5hwiwZYwAIWsICFBCxgAQtYwAIWErCABSxgAQtYSMACFrCABSxgIQELWMACFrCAhQQsYD0f1tv3pGfEevu+9HRYb2+vp1W9otVXaVUvafVFWsD6dqy3t5fUAhawgAUsYAELWMAC1uthXeb5Y/m7XQqsoDHoSY0XYB1jvS//W8EPYB1i6XkerNnl4woLsFIKWe6zLnLSw/vyffCmy2YfUpuvF6XDQrvx+PHqWDo5bzIs/5+R0eG7sbokm13susH9lW9x48j5qlhm5XsJS/pdD91+amUXaLeB+atcuJyn96P2+spY8zwlNhnDxcnFvx8JxOVXNsP3tSu7hOZYnI4tG8+H7fCVO/jszBoyrR2W2Vj90qlDqc/6SLX2WNI3wI/h/ZdOSvPRMNXaYy2j4fz+Wy938nlWolXAchvLyzvuOuCuA7CABSxgAQtYwAIWsIAFrJ+LhSf/gIWnlX8AFp6Dfxat+emw8O7O707AAhawgAUsYCEBC1jAAhawgIUELGABC1jAAhYSsIAFLGABC1hIwAIWsIAFLGAhAQtYwAIWsICFBCxgAQtYwAIWErCABSxgAQtYSMACFrCABSxgIf0FAEHXqyFsshwAAAAASUVORK5CYII="}');
INSERT INTO public.market_records VALUES ('image', 'QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex', 2, '{"ipfs":"QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mime":"image/png","width":300,"height":250,"bytes":2303,"owner":"0x0000000000000000000000000000000000000001"}');
INSERT INTO public.market_records VALUES ('plan', '0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901', 3, '{"channel":"0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901","creator":"0x0000000000000000000000000000000000000001","validUntil":4107628813000,"pace":"even","dailyCap":null,"keywords":[],"categories":{"running":[],"latest":[]},"ads":[{"id":"QmRzDBQRmg4AExyF5YRAREHNzyDYwNC9HHxT4WwC7Br3bX","weight":10,"isOn":true,"content":{"running":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/","alt":"","headline":"","body":"","action":"","categories":[]},"latest":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/","alt":"","headline":"","body":"","action":"","categories":[]}}}]}');
INSERT INTO public.market_records VALUES ('plan', '0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54', 4, '{"channel":"0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54","creator":"0x0000000000000000000000000000000000000001","validUntil":4107628813000,"pace":"even","dailyCap":null,"keywords":[],"categories":{"running":[],"latest":[]},"ads":[{"id":"Qmex7zgcqeqJP4aCfK4PsAhfypx7kZ9McuX2HMCK73bCoJ","weight":10,"isOn":true,"content":{"running":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/","alt":"","headline":"","body":"","action":"","categories":[]},"latest":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/","alt":"","headline":"","body":"","action":"","categories":[]}}}]}');
INSERT INTO public.market_records VALUES ('slot', 'QmcGP9oSr9yMg8gBZXBkRWBEC1ZSwLUh1uRXDmMUy5DqSJ', 5, '{"ipfs":"QmcGP9oSr9yMg8gBZXBkRWBEC1ZSwLUh1uRXDmMUy5DqSJ","fixed":{"type":"legacy_300x250","website":"https://weekly.example","rules":[]},"owner":"0x0000000000000000000000000000000000000002","created":4102444814057,"details":{"title":"","description":"","archived":false,"modified":null}}');
INSERT INTO public.market_records VALUES ('plan', '0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d', 6, '{"channel":"0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d","creator":"0x0000000000000000000000000000000000000001","validUntil":4107628814000,"pace":"even","dailyCap":"50000000","keywords":["rust"],"categories":{"running":["food"],"latest":["food"]},"ads":[{"id":"QmaoeFsuaMUkJtbBKQPsZff8STSNu1DCwsGh6LNJD6wHy2","weight":30,"isOn":true,"content":{"running":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/?c={clickid}","alt":"","headline":"","body":"","action":"","categories":[]},"latest":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/waiting","alt":"","headline":"","body":"","action":"","categories":[]}}}]}');
INSERT INTO public.market_records VALUES ('plan', '0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92', 7, '{"channel":"0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92","creator":"0x0000000000000000000000000000000000000001","validUntil":4110220814000,"pace":"even","dailyCap":"50000000","keywords":["rust"],"categories":{"running":["food"],"latest":["food"]},"ads":[{"id":"QmaoeFsuaMUkJtbBKQPsZff8STSNu1DCwsGh6LNJD6wHy2","weight":30,"isOn":true,"content":{"running":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/?c={clickid}","alt":"","headline":"","body":"","action":"","categories":[]},"latest":{"format":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","link":"https://shop.example/waiting","alt":"","headline":"","body":"","action":"","categories":[]}}}]}');
INSERT INTO public.market_records VALUES ('blocks', 'QmcGP9oSr9yMg8gBZXBkRWBEC1ZSwLUh1uRXDmMUy5DqSJ', 8, '{"slot":"QmcGP9oSr9yMg8gBZXBkRWBEC1ZSwLUh1uRXDmMUy5DqSJ","blocks":{"advertisers":["0x0000000000000000000000000000000000000001"],"categories":["gambling"],"floor":"0.5"}}');
INSERT INTO public.market_records VALUES ('campaign', '0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901', 9, '{"terms":{"id":"0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628813,"spec":{"title":"Approved","nonce":"13844343492522862204","created":4102444813916,"activeFrom":4102444813916,"withdrawPeriodStart":4105036813916,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444813916,"ipfs":"QmRzDBQRmg4AExyF5YRAREHNzyDYwNC9HHxT4WwC7Br3bX"}],"targetingRules":[],"conversionPrice":"0"},"exhausted":[]},"source":"http://127.0.0.1:1","firstSeen":4102444814791,"state":null}');
INSERT INTO public.market_records VALUES ('campaign', '0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54', 10, '{"terms":{"id":"0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628813,"spec":{"title":"Held","nonce":"4929594746768984300","created":4102444813952,"activeFrom":4102444813952,"withdrawPeriodStart":4105036813952,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"1010000","max":"1010000"},"CLICK":{"min":"0","max":"0"}},"minPerImpression":"1010000","maxPerImpression":"1010000","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444813952,"ipfs":"Qmex7zgcqeqJP4aCfK4PsAhfypx7kZ9McuX2HMCK73bCoJ"}],"targetingRules":[],"conversionPrice":"0"},"exhausted":[]},"source":"http://127.0.0.1:1","firstSeen":4102444814791,"state":null}');
INSERT INTO public.market_records VALUES ('campaign', '0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d', 11, '{"terms":{"id":"0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4107628814,"spec":{"title":"Planned","nonce":"7456878663462799019","created":4102444814110,"activeFrom":4102444814110,"withdrawPeriodStart":4105036814110,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"0","max":"0"},"CLICK":{"min":"1000000","max":"1000000"}},"minPerImpression":"0","maxPerImpression":"0","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/?c={clickid}","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814110,"ipfs":"QmaoeFsuaMUkJtbBKQPsZff8STSNu1DCwsGh6LNJD6wHy2"}],"targetingRules":[{"onlyShowIf":{"nin":[["forum.example"],{"get":"page.site"}]}}],"conversionPrice":"5000000"},"exhausted":[]},"source":"http://127.0.0.1:1","firstSeen":4102444814791,"state":null}');
INSERT INTO public.market_records VALUES ('campaign', '0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92', 12, '{"terms":{"id":"0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92","creator":"0x0000000000000000000000000000000000000001","depositAsset":"0x0000000000000000000000000000000000555344","depositAmount":"100000000","validUntil":4110220814,"spec":{"title":"Planned","nonce":"10933078663016216994","created":4102444814250,"activeFrom":4102444814250,"withdrawPeriodStart":4107628814110,"validators":[{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"},{"id":"0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A","url":"http://127.0.0.1:1","fee":"0"}],"pricingBounds":{"IMPRESSION":{"min":"0","max":"0"},"CLICK":{"min":"1000000","max":"1000000"}},"minPerImpression":"0","maxPerImpression":"0","eventSubmission":{"allow":[{"uids":["0x0000000000000000000000000000000000000001"]},{"uids":null}]},"adUnits":[{"type":"legacy_300x250","mediaUrl":"ipfs://QmPZ5VTAA6z5rhtwpapP7CfYAEVuVUAfLZKxidBZtnQ2ex","mediaMime":"image/png","targetUrl":"https://shop.example/?c={clickid}","categories":[],"owner":"0x0000000000000000000000000000000000000001","created":4102444814110,"ipfs":"QmaoeFsuaMUkJtbBKQPsZff8STSNu1DCwsGh6LNJD6wHy2"}],"targetingRules":[{"onlyShowIf":{"nin":[["forum.example"],{"get":"page.site"}]}}],"conversionPrice":"5000000","renews":"0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d","renewsFrom":4105036814110},"exhausted":[]},"source":"http://127.0.0.1:1","firstSeen":4102444814791,"state":null}');
INSERT INTO public.market_records VALUES ('schedule', '0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92', 13, '{"since":4102531227436,"dueSince":"0","bulk":"0","day":4102531200000,"spentBeforeDay":"0","hasBegun":false,"fellShort":false}');
INSERT INTO public.market_records VALUES ('schedule', '0x1f94264da50cd779f10526e608dd41acfbadc82ab58f90acab1dd216f6482b54', 14, '{"since":4102531227436,"dueSince":"0","bulk":"0","day":4102531200000,"spentBeforeDay":"0","hasBegun":false,"fellShort":false}');
INSERT INTO public.market_records VALUES ('schedule', '0x4bff8eafd437285504bded33abb2d0e72730ccb027bb7d25e584126858005901', 15, '{"since":4102531227436,"dueSince":"0","bulk":"0","day":4102531200000,"spentBeforeDay":"0","hasBegun":true,"fellShort":true}');
INSERT INTO public.market_records VALUES ('schedule', '0x0eeedec9850aeec2f1e594175c02b35df98d5aa96b45a65933886474b8e6388d', 16, '{"since":4102531227436,"dueSince":"3333847","bulk":"0","day":4102531200000,"spentBeforeDay":"8000000","hasBegun":true,"fellShort":false}');
INSERT INTO public.meta VALUES ('public_key', 'd97ceb9bca07302d86bd1eb4990de71ef8590e4dff431678151bd1e6ab72d66a');
INSERT INTO public.meta VALUES ('closing', '{"currency":"USD","asset":"0x0000000000000000000000000000000000555344","earlierLinksUntil":null}');
INSERT INTO public.meta VALUES ('fence', '4102531239499');
INSERT INTO public.meta VALUES ('market_revision', '16');
INSERT INTO public.meta VALUES ('identity', '0x19e7e376e7c213b7e7e7e46cc70a5dd086daff2a');
INSERT INTO public.postback_keys VALUES (3, 1);
INSERT INTO public.receipts VALUES ('\x83dfddf525a4f767d388db00edb93684351b779abf247fc41aa1418f7751faa1', 4105123214307, '\x49000000f03a83dfddf525a4f767d388db00edb93684351b779abf247fc41aa1418f7751faa1c6cfc9c6f9ee01e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b85500004156a336');
INSERT INTO public.receipts VALUES ('\x8c37580b4ab881620672690e0e8c2ce2e34b2490f51998041ba993f790b74cfb', 4105123214320, '\x49000000f03a8c37580b4ab881620672690e0e8c2ce2e34b2490f51998041ba993f790b74cfbe0cfc9c6f9ee01e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b8550000371aec50');
INSERT INTO public.renewals VALUES (3, '0x57c0464fab09e3326cf70f5ef382e04a856a6b284c58435531893204bbe41c92');
INSERT INTO public.rollups VALUES (1, 0, 0, 4102444800000, '\x6f000000ff0180e09ecce5ee010005434c49434b1400010008510308c0c62d2000043500bf0a434f4e56455253494f4e3a000aa00108404b4c0000000000b16f3ce9');
INSERT INTO public.rollups VALUES (2, 1, 0, 4102444800000, '\x6f000000ff0180e09ecce5ee010005434c49434b1400010008510308c0c62d2000043500bf0a434f4e56455253494f4e3a000aa00108404b4c0000000000b16f3ce9');
INSERT INTO public.rollups VALUES (3, 2, 0, 4102444800000, '\x30000000bf80e09ecce5ee0100001400010008a0040800127a0000000000d36a2032');
INSERT INTO public.rollups VALUES (4, 0, 8300602753, 4102444800000, '\xf3000000ff4480e09ecce5ee014230783065656564656339383530616565633266316535393431373563303262333564663938643561613936623435613635393333383836343734623865363338386405434c49434b140000020007510308c0c62d1f000f770037c10a434f4e56455253494f4e145b000f020004a00108404b4c0000000000e800a1a7');
INSERT INTO public.rollups VALUES (5, 1, 8300602753, 4102444800000, '\x19010000fd4480e09ecce5ee014230783065656564656339383530616565633266316535393431373563303262333564663938643561613936623435613635393333383836343734623865363338386405434c49434b1400000200f112050000000e73656c6c65722e6578616d706c6500054c696e757800000308c0c62d33000f8a0037c00a434f4e56455253494f4e145a000b02000f8f0009a00108404b4c000000000056dbfb3d');
INSERT INTO public.rollups VALUES (6, 2, 8300602753, 4102444800000, '\x72000000fd3f80e09ecce5ee014230783065656564656339383530616565633266316535393431373563303262333564663938643561613936623435613635393333383836343734623865363338386400140000020014051100a0040800127a00000000000181ca5b');
INSERT INTO public.rollups VALUES (7, 3, 8300602753, 4102444800000, '\x94000000fd4980e09ecce5ee01423078306565656465633938353061656563326631653539343137356330326233356466393864356161393662343561363539333338383634373462386536333838640a434f4e56455253494f4e1400000200f01c050000000e73656c6c65722e6578616d706c6500054c696e75780005776f7274680108e069f90200000000ab30b11b');
INSERT INTO public.rollups VALUES (8, 0, 10733186818, 4102444800000, '\xf3000000fd4480e09ecce5ee014230783065656564656339383530616565633266316535393431373563303262333564663938643561613936623435613635393333383836343734623865363338386405434c49434b140000020014051200510308c0c62d0d000f770037c10a434f4e56455253494f4e145b000a0200057c00a00108404b4c000000000045497ccc');
INSERT INTO public.rollups VALUES (9, 1, 10733186818, 4102444800000, '\x19010000fd4480e09ecce5ee014230783065656564656339383530616565633266316535393431373563303262333564663938643561613936623435613635393333383836343734623865363338386405434c49434b1400000200f112050000000e73656c6c65722e6578616d706c6500054c696e757800000308c0c62d33000f8a0037c00a434f4e56455253494f4e145a000b02000f8f0009a00108404b4c000000000056dbfb3d');
INSERT INTO public.rollups VALUES (10, 2, 10733186818, 4102444800000, '\x72000000fd3f80e09ecce5ee014230783065656564656339383530616565633266316535393431373563303262333564663938643561613936623435613635393333383836343734623865363338386400140000020014051100a0040800127a00000000000181ca5b');
INSERT INTO public.rollups VALUES (11, 3, 10733186818, 4102444800000, '\x94000000fd4980e09ecce5ee01423078306565656465633938353061656563326631653539343137356330326233356466393864356161393662343561363539333338383634373462386536333838640a434f4e56455253494f4e1400000200f01c050000000e73656c6c65722e6578616d706c6500054c696e75780005776f7274680108e069f90200000000ab30b11b');
INSERT INTO public.statements VALUES (1, '{"number":1,"from":null,"until":"2100-01-02T00:00:39.457Z","gross":"9.01","withheld":"0","commission":"2.52625","payable":"0.88","due":"9.01"}', '\xec040000ff577b226e756d626572223a312c2266726f6d223a6e756c6c2c22756e74696c223a22323130302d30312d30325430303a30303a33392e3435375a222c2263757272656e6379223a22555344222c227075626c697368657273223a5b7b226964223a223078303030030011f40a35222c226e616d65223a2253656c6c6572222c22706179546f9200f10467726f7373223a2238222c227769746868656c6100008a00906f6d6d697373696f6eb200f4032e34222c2262726f75676874466f727761722800d170617961626c65223a22302e3039005061727269651f006f352e36227d2cb5001d1632b500665765656b6c79b50000bd002140771500962e6578616d706c6522c5004f312e3031c8000c60302e3132363217010fcc000e1038140106cc0000dd00ff01333735227d5d2c22616476657274697395012300a4000395013041636dc100407370656e30011239c1006163726564697442010050010faa0002206475720104310006a600018001696d706169676e3102f12f3462666638656166643433373238353530346264656433336162623264306537323733306363623032376262376432356535383431323638353830303539580131746974e701f101417070726f766564222c22696d70726524021173ed0296636c69636b73223a30d40003950109d400081402f02f656565646563393835306165656332663165353934313735633032623335646639386435616139366234356136353933333838363437346238653633383885000498005e506c616e6e97001630970090332c22636f6e766572d60202b200047b0101ed01087801207d5dea01606465666572728b01265b7b8b0300ec021f787f03100002001634ce022153756e0001a3000643020f4d0019003b0204df010138000fd7015e04310480312e3031227d5d7d773ab71f');
INSERT INTO public.tollgate_format VALUES (1);
INSERT INTO public.tollgate_format VALUES (2);
INSERT INTO public.tollgate_format VALUES (3);
INSERT INTO public.tollgate_format VALUES (4);
INSERT INTO public.tollgate_format VALUES (5);
INSERT INTO public.tollgate_format VALUES (6);
INSERT INTO public.tollgate_format VALUES (7);
INSERT INTO public.tollgate_format VALUES (8);
SELECT pg_catalog.setval('public.channels_no_seq', 4, true);
SELECT pg_catalog.setval('public.earners_id_seq', 3, true);
SELECT pg_catalog.setval('public.fresh_cells_id_seq', 15, true);
SELECT pg_catalog.setval('public.journal_id_seq', 1, true);
SELECT pg_catalog.setval('public.messages_id_seq', 1, false);
SELECT pg_catalog.setval('public.open_tallies_id_seq', 3, true);
SELECT pg_catalog.setval('public.rollups_id_seq', 11, true);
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
