//! Taking over the data of an AdEx sentry, from `mongoexport` files.

mod aggregates;

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use ed25519_dalek::SigningKey;
use jiff::tz::TimeZone;

use crate::formats::mongo_export::{Counts, Export};
use crate::model::channel::{Channel, ChannelId, Document};
use crate::model::json;
use crate::model::message::Message;
use crate::model::shape::{Field, Shaped};
use crate::model::time::UnixMs;
use crate::store::{ChannelNo, Tx};

/// Writes into one transaction, so that an error anywhere leaves nothing behind.
pub struct Importer<'a, 't> {
    tx: &'a mut Tx<'t>,
    key: &'a SigningKey,
    now: UnixMs,
    channels: HashMap<ChannelId, (ChannelNo, Channel)>,
    /// What was imported although this sentry would not have registered it.
    pub warnings: Vec<String>,
}

impl<'a, 't> Importer<'a, 't> {
    pub fn new(tx: &'a mut Tx<'t>, key: &'a SigningKey, now: UnixMs) -> Result<Self> {
        let stored = tx.channels_after(ChannelNo::OPERATOR)?.into_iter();
        let channels = stored
            .map(|stored| {
                (
                    stored.channel.id.clone(),
                    (stored.account.no, stored.channel),
                )
            })
            .collect();
        Ok(Self {
            tx,
            key,
            now,
            channels,
            warnings: Vec::new(),
        })
    }

    pub fn channels(&mut self, export: &mut Export) -> Result<Counts> {
        let mut counts = Counts::default();
        export.for_each(|_, mut document| {
            document.shift_remove("_id");
            counts.note(self.channel(Channel::parse_stored(&serde_json::to_string(&document)?)?)?);
            Ok(())
        })?;
        Ok(counts)
    }

    /// A later export may bring new `targetingRules` or `exhausted` for a channel, and nothing else.
    fn channel(&mut self, channel: Channel) -> Result<bool> {
        let text_of = |channel: &Channel, keep: fn(&str) -> bool| {
            let fields: Vec<_> = channel
                .document
                .iter()
                .filter(|(name, _)| keep(name))
                .collect();
            fields
                .into_iter()
                .map(|(name, value)| Ok((name.clone(), json::restringify(value.get())?)))
                .collect::<Result<HashMap<_, _>>>()
        };
        let no = match self.channels.get(&channel.id) {
            None => {
                self.tx
                    .add_channel(&channel)?
                    .context("the channel could not be added")?
                    .no
            }
            Some((_, known)) if text_of(known, |_| true)? == text_of(&channel, |_| true)? => {
                return Ok(false);
            }
            Some((no, known)) => {
                let is_term = |name: &str| crate::model::channel::FIELDS.contains(&name);
                let same_terms = text_of(known, is_term)? == text_of(&channel, is_term)?;
                ensure!(
                    same_terms,
                    "another channel with the id {} is already here",
                    channel.id
                );
                self.tx.replace_document(*no, &channel)?;
                *no
            }
        };
        self.warnings.extend(
            channel
                .flaws
                .iter()
                .map(|flaw| format!("channel {}: {flaw}", channel.id)),
        );
        self.channels.insert(channel.id.clone(), (no, channel));
        Ok(true)
    }

    pub fn messages(&mut self, export: &mut Export) -> Result<Counts> {
        let mut counts = Counts::default();
        export.for_each(|_, document| {
            let value = value_of(&document)?;
            let root = Field::root(&value);
            let (no, channel) = self.channel_of(&root)?;
            let from = root.get("from");
            let sender = channel
                .spec
                .role_of(from.parse()?)
                .ok_or_else(|| from.error("is not a validator of the channel"))?;
            let received = time_of(&root.get("received"))?;
            let message = Message::unchecked(
                &root.get("msg"),
                document.get("msg").cloned().unwrap_or_default(),
            )?;
            let is_new = !self.tx.has_message(no, sender, received, &message)?;
            if is_new {
                self.tx.add_message(no, sender, received, &message)?;
            }
            counts.note(is_new);
            Ok(())
        })?;
        Ok(counts)
    }

    fn channel_of(&self, document: &Field<'_>) -> Result<(ChannelNo, &Channel)> {
        let id: ChannelId = document.get("channelId").parse()?;
        let Some((no, channel)) = self.channels.get(&id) else {
            bail!("the channel {id} is unknown; import it with --channels");
        };
        Ok((*no, channel))
    }
}

fn value_of(document: &Document) -> Result<serde_json::Value> {
    Ok(json::parse(&serde_json::to_string(document)?)?)
}

fn time_of(field: &Field<'_>) -> Shaped<UnixMs> {
    let iso = field
        .text()
        .ok()
        .and_then(|text| UnixMs::from_iso(text, &TimeZone::UTC));
    let time = iso.or_else(|| field.whole().ok().map(UnixMs));
    let in_range = |time: &UnixMs| time.0 > 0 && UnixMs::from(time.timestamp()) == *time;
    field.value()?;
    time.filter(in_range)
        .ok_or_else(|| field.error("must be a time after 1970, as ISO 8601 or in milliseconds"))
}
