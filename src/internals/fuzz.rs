//! The fuzz targets, one for each input that Tollgate parses itself. A target returns `Ok` when bad input is refused,
//! so an `Err` or a panic means a bug.

use std::borrow::Cow;
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use http::{HeaderMap, HeaderValue};
use serde_json::Value;
use tempfile::TempDir;

use super::{sample_channel, sample_visitor};
use crate::admission::filters::{FeedReader, FilterDocument, Networks, Screen};
use crate::admission::geo::Geo;
use crate::auth::Authenticator;
use crate::config::Config;
use crate::http::client_address::Client;
use crate::http::forwarded::Syntax;
use crate::ledger::Record;
use crate::model::batch::{Batch, parse_events, parse_whole};
use crate::model::channel::Channel;
use crate::model::event::EventKind;
use crate::model::identity::Identity;
use crate::model::json;
use crate::model::link::{Link, MacroValues};
use crate::model::message::{Message, parse_messages};
use crate::model::shape::body_text;
use crate::model::signals::Signals;
use crate::model::spec::Role;
use crate::model::tags::Tags;
use crate::model::time::UnixMs;
use crate::model::url::HttpUrl;
use crate::model::user_agent::UserAgent;
use crate::model::visitor::host_of;
use crate::pricing::{Pricer, PricingRules};
use crate::store::codec::{self, Unpacked};
use crate::store::folder::DataFolder;
use crate::store::sqlite::Sqlite;
use crate::store::{Access, ChannelNo, Store, Tx};

const IMPRESSION: &[u8] =
    br#"{"events":[{"type":"IMPRESSION","publisher":"0x4444444444444444444444444444444444444444"}]}"#;

struct Setting {
    channel: Channel,
    config: Config,
    authenticator: Authenticator,
}

fn setting() -> Result<&'static Setting> {
    static SETTING: LazyLock<Option<Setting>> = LazyLock::new(|| {
        let config = Config::from_toml("proxy.trusted = ['10.0.0.0/8', '::1']").ok()?;
        let authenticator = Authenticator::new(Identity::default(), &config.auth, None).ok()?;
        Some(Setting {
            channel: sample_channel().ok()?,
            config,
            authenticator,
        })
    });
    SETTING.as_ref().context("the sample does not load")
}

pub fn events(body: &[u8]) -> Result<()> {
    let channel = &setting()?.channel;
    if let Ok(text) = str::from_utf8(body)
        && let Ok(messages) = parse_messages(text)
    {
        store_messages(channel, &messages)?;
    }
    if let Ok(batch) = parse_events(body, &channel.spec) {
        let mut quick = batch.events;
        quick.iter_mut().for_each(|event| event.same_as = None);
        let whole = parse_whole(body_text(body)?, &channel.spec)?.events;
        ensure!(
            format!("{quick:?}") == format!("{whole:?}"),
            "the two parsers differ"
        );
    }
    price_and_store(channel, channel.rules(), body)
}

/// Runs `work` on an SQLite ledger, in a transaction that is rolled back.
fn with_ledger(work: impl FnOnce(&mut Tx<'_>) -> Result<()>) -> Result<()> {
    static LEDGER: LazyLock<Option<(Sqlite, TempDir)>> = LazyLock::new(|| {
        let folder = tempfile::tempdir().ok()?;
        let store = Sqlite::open(DataFolder::lock(folder.path()).ok()?).ok()?;
        Some((store, folder))
    });
    let (store, _) = LEDGER.as_ref().context("the ledger does not open")?;
    work(&mut store.begin(Access::Write)?)
}

fn store_messages(channel: &Channel, messages: &[Message]) -> Result<()> {
    with_ledger(|tx| {
        let no = tx.add_channel(channel)?.context("the id is taken")?.no;
        for message in messages {
            tx.add_message(no, Role::Leader, UnixMs(0), message)?;
            let read = tx
                .latest_messages(no, &[Role::Leader], &[message.kind], 1)?
                .pop();
            ensure!(
                read.is_some_and(|read| read.json.get() == message.json.get()),
                "a message has changed"
            );
            // PostgreSQL's text type cannot hold a NUL character.
            ensure!(!message.json.get().contains('\0') && !message.state_root.contains('\0'));
        }
        Ok(())
    })
}

fn price_and_store(channel: &Channel, rules: &[Value], body: &[u8]) -> Result<()> {
    let rules = &PricingRules::compile(rules);
    let Ok(Batch { events, .. }) = parse_events(body, &channel.spec) else {
        return Ok(());
    };
    let pricer = Pricer {
        channel,
        rules,
        visitor: &sample_visitor(0),
        now: UnixMs(0),
        spend: None,
    };
    let Ok(priced) = pricer.price_all(&events) else {
        return Ok(());
    };
    for event in &events {
        if let EventKind::UpdateTargeting(rules) = event.kind {
            ensure!(
                json::parse_trusted(rules.get())?.is_array(),
                "the rules do not read back"
            );
        }
    }
    let counted: u64 = priced.payouts.iter().map(|payout| payout.sum.count).sum();
    let control = events
        .iter()
        .filter(|event| event.kind.is_control())
        .count();
    ensure!(
        counted as usize + control == priced.answer.accepted,
        "the answer does not match the payouts"
    );
    for payout in &priced.payouts {
        let bounds = channel
            .spec
            .bounds_of(payout.event_type)
            .context("an undeclared type was paid")?;
        let allowed =
            &bounds.min * payout.sum.count..=(&bounds.max).max(&bounds.min) * payout.sum.count;
        ensure!(
            allowed.contains(&payout.sum.paid),
            "a price is out of bounds"
        );
    }
    let mut records = Vec::new();
    let payouts = Cow::from(&priced.payouts);
    codec::encode(
        &Record::Payouts {
            channel: "a",
            at: UnixMs(0),
            country: "",
            os: "",
            payouts,
        },
        &mut records,
    )?;
    let row = Unpacked::new(&codec::pack_run::<Record<'_>>(&records))?;
    Ok(row.each(|_: Record<'_>| Ok(()))?)
}

/// Checks that a channel which can be registered also loads from the store, with the same canonical spec.
pub fn channel(body: &[u8]) -> Result<()> {
    let Some(new) = str::from_utf8(body)
        .ok()
        .and_then(|text| Channel::parse_new(text).ok())
    else {
        return Ok(());
    };
    with_ledger(|tx| {
        tx.add_channel(&new)?;
        let row = tx
            .channels_after(ChannelNo::OPERATOR)?
            .pop()
            .context("it was not stored")?;
        let stored = row.content?.channel;
        ensure!(
            row.id == stored.id.as_str() && stored.flaws.is_empty(),
            "the channel changed when it was stored"
        );

        let spec = new.canonical_spec()?;
        ensure!(
            stored.canonical_spec()? == spec && json::restringify(&spec)? == spec,
            "the spec is not stable"
        );
        price_and_store(&stored, stored.rules(), IMPRESSION)
    })
}

pub fn rules(text: &[u8]) -> Result<()> {
    let Some(rule) = str::from_utf8(text)
        .ok()
        .and_then(|text| json::parse(text).ok())
    else {
        return Ok(());
    };
    let rules = rule
        .as_array()
        .map_or(std::slice::from_ref(&rule), Vec::as_slice);
    price_and_store(&setting()?.channel, rules, IMPRESSION)
}

/// Checks that a filter document gives the same results after it is stored. The first line of the input is the
/// document, and the rest is a referrer.
pub fn filters(text: &[u8]) -> Result<()> {
    let text = String::from_utf8_lossy(text);
    let (document, referrer) = text.split_once('\n').unwrap_or((&text, ""));
    let Ok(given) = FilterDocument::parse(document, true) else {
        return Ok(());
    };
    with_ledger(|tx| {
        tx.save_filters(ChannelNo::OPERATOR, document.as_bytes())?;
        let (_, stored) = tx
            .filters(ChannelNo::OPERATOR)?
            .context("it was not stored")?;
        let stored = FilterDocument::parse_stored(&stored?)?;
        let signals = &Signals::default();
        ensure!(
            judge(&given, referrer, signals)? == judge(&stored, referrer, signals)?,
            "the filter document changed when it was stored"
        );
        Ok(())
    })
}

/// Checks that signal filters fire only when they are on. The first line of the input is the signals, and the rest is a
/// client hint.
pub fn signals(text: &[u8]) -> Result<()> {
    const ALL: &str = r#"{"automation": true, "tinyAds": true, "noTouch": true, "noWallet": true, "frames": true,
        "timeZoneMismatch": true, "timeZones": [1], "noSignals": true}"#;
    let text = String::from_utf8_lossy(text);
    let (json, hint) = text.split_once('\n').unwrap_or((&text, ""));
    let Ok(signals) = Signals::parse(json) else {
        return Ok(());
    };
    let fired = |document| -> Result<bool> {
        let judged = judge(&FilterDocument::parse(document, true)?, hint, &signals)?;
        Ok(judged.iter().any(|(tags, _)| !tags.is_empty()))
    };
    ensure!(!fired("{}")?, "a filter that is off has fired");
    let must_fire = signals.is_empty() || signals.is_tiny() || signals.webdriver == Some(true);
    ensure!(fired(ALL)? || !must_fire, "a filter has not fired");
    Ok(())
}

/// Checks that a feed which is accepted gives the same list when its stored form is parsed again.
pub fn feed(text: &[u8]) -> Result<()> {
    let read = |feed: &[u8]| {
        let mut reader = FeedReader::new(true);
        reader.read(feed)?;
        anyhow::Ok(reader.finish().to_lines())
    };
    let Ok(stored) = read(text) else {
        return Ok(());
    };
    ensure!(
        read(stored.as_bytes())? == stored,
        "the list changed when it was stored"
    );
    Ok(())
}

/// Returns the tags and the sub ID that a document gives an impression.
fn judge(
    document: &FilterDocument,
    referrer: &str,
    signals: &Signals<'_>,
) -> Result<Vec<(Tags, String)>> {
    let Setting {
        channel, config, ..
    } = setting()?;
    let mut events = parse_events(IMPRESSION, &channel.spec)?.events;
    let mut visitor = sample_visitor(0);
    (visitor.referrer, visitor.accept_language) =
        (referrer.to_owned().into(), referrer.to_owned().into());
    visitor.hints.add("sec-ch-ua", referrer.as_bytes());
    let screen = Screen {
        channel: Some(document),
        operator: None,
        networks: &Networks::default(),
        signals,
        geo: &Geo::open(&config.geo)?,
        visitor: &visitor,
        now: UnixMs(0),
    };
    screen.apply(&mut events, |_| false);
    ensure!(
        events.iter().all(|event| event.sub_id.len() <= 128),
        "the sub ID is too long"
    );
    Ok(events
        .into_iter()
        .map(|event| (event.tags, event.sub_id))
        .collect())
}

/// Checks that no input is accepted as a token of the zero address. The input's lines are also encoded as the parts of
/// a token, so that the fuzzer need not discover base64.
pub fn token(text: &[u8]) -> Result<()> {
    let parts: Vec<String> = text
        .splitn(3, |byte| *byte == b'\n')
        .map(|part| BASE64.encode(part))
        .collect();
    for token in [&*String::from_utf8_lossy(text), &parts.join(".")] {
        // Any 65 bytes may recover to some Ethereum address, but never to one chosen in advance.
        let grant = setting()?.authenticator.verify(token).ok();
        ensure!(
            grant.is_none_or(|grant| grant.signer != Identity::default()),
            "a forgery was accepted"
        );
    }
    Ok(())
}

/// Checks that, whatever a client writes in its headers, its address is taken to be the one that the proxy appended.
pub fn headers(text: &[u8]) -> Result<()> {
    let proxy = &setting()?.config.proxy;
    let [peer, client] = [[10, 0, 0, 1], [192, 0, 2, 1]].map(Into::into);
    let mut headers = HeaderMap::new();
    for line in text
        .split(|byte| *byte == b'\n')
        .filter_map(|line| HeaderValue::from_bytes(line).ok())
    {
        headers.append(&proxy.ip_header, line);
    }
    let client_of = |peer, headers: &HeaderMap| Client::find(proxy, peer, headers).ip();
    client_of(peer, &headers);
    Syntax::Forwarded.hops(text).for_each(drop);
    headers.append(&proxy.ip_header, HeaderValue::from_static("192.0.2.1"));
    ensure!(client_of(peer, &headers) == client && client_of(client, &headers) == client);

    let text = String::from_utf8_lossy(text);
    let agent = UserAgent::new(&text);
    let _ = (agent.browser(), agent.os_family());
    let parsed = url::Url::parse(&text)
        .ok()
        .and_then(|url| url.host_str().map(str::to_lowercase));
    ensure!(
        parsed
            .filter(|host| host.len() <= 253)
            .is_none_or(|host| host == host_of(&text)),
        "the hosts differ"
    );
    Ok(())
}

/// Decodes the bytes as journal records, and as a stored row with a correct checksum. Neither may panic.
pub fn journal_row(bytes: &[u8]) -> Result<()> {
    let as_records = codec::pack_run::<Record<'_>>(bytes);
    let as_row = [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat();
    for row in [as_records, as_row] {
        if let Ok(row) = Unpacked::new(&row) {
            let _ = row.each(|record: Record<'_>| codec::encode(&record, &mut Vec::new()));
        }
    }
    Ok(())
}

/// Reads a link from the first line, and fills in its macros with the second.
pub fn link(input: &[u8]) -> Result<()> {
    let text = String::from_utf8_lossy(input);
    let (given, value) = text.split_once('\n').unwrap_or((&text, ""));
    let values = MacroValues {
        campaign: value,
        ad: value,
        slot: value,
        publisher: value,
        host: value,
        country: value,
        os: value,
        browser: value,
        language: value,
        ..MacroValues::default()
    };
    // A link from a spec has not been parsed, and is filled in all the same.
    let origin = |link: &str| Some(link.parse::<HttpUrl>().ok()?.0.origin());
    if let Some(before) = origin(given) {
        assert_eq!(origin(&values.fill(given)), Some(before));
    }
    let Ok(link) = given.parse::<Link>() else {
        return Ok(());
    };
    link.warnings();
    let filled = values.fill(link.as_str());
    assert_eq!(origin(&filled), origin(given));
    assert!(!filled.contains(['"', '\'', '`', '<', '>', '\\', ' ']));
    for delimiter in ['/', '?', '#', '&', '='] {
        assert_eq!(
            filled.matches(delimiter).count(),
            link.as_str().matches(delimiter).count()
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seeds are valid inputs, plus every input with which the fuzzer has found a bug.
    #[test]
    fn every_seed_passes() {
        let targets = [
            ("events", events as fn(&[u8]) -> Result<()>),
            ("channel", channel),
            ("rules", rules),
            ("filters", filters),
            ("signals", signals),
            ("feed", feed),
            ("token", token),
            ("link", link),
            ("headers", headers),
            ("journal_row", journal_row),
        ];
        for (name, target) in targets {
            let seeds = std::fs::read_dir(format!(
                "{}/tests/data/fuzz/{name}",
                env!("CARGO_MANIFEST_DIR")
            ))
            .unwrap();
            for path in seeds.map(|seed| seed.unwrap().path()) {
                target(&std::fs::read(&path).unwrap())
                    .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
            }
        }
    }
}
