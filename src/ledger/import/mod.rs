//! Importing the data of an AdEx sentry from `mongoexport` files.

mod aggregates;
mod fields;

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use ed25519_dalek::SigningKey;

use self::aggregates::AggregateImport;
use self::fields::{KnownChannels, channel_of, time_of, value_of};
use crate::formats::mongo_export::{Counts, Export};
use crate::model::channel::{Channel, FIELDS};
use crate::model::json;
use crate::model::message::Message;
use crate::model::shape::Field;
use crate::model::time::UnixMs;
use crate::store::{ChannelNo, Tx};

/// An import in progress. It writes in one transaction, so that an error anywhere leaves nothing behind.
pub struct Importer<'a, 't> {
    tx: &'a mut Tx<'t>,
    key: &'a SigningKey,
    now: UnixMs,
    channels: KnownChannels,
    /// Warnings about channels that were imported although this sentry would have refused to register
    /// them, and about rows that were left out.
    pub warnings: Vec<String>,
}

impl<'a, 't> Importer<'a, 't> {
    pub fn new(tx: &'a mut Tx<'t>, key: &'a SigningKey, now: UnixMs) -> Result<Self> {
        let rows = tx.channels_after(ChannelNo::OPERATOR)?;
        let mut channels = KnownChannels::new();
        for stored in rows.into_iter().filter_map(|row| row.content.ok()) {
            channels.insert(stored.channel.id.clone(), (stored.spend.no, stored.channel));
        }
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

    /// Adds or updates a channel, and returns false if it is already stored unchanged. A later export
    /// may change `targetingRules` or `exhausted`, but not the channel's terms.
    fn channel(&mut self, channel: Channel) -> Result<bool> {
        let text_of = |channel: &Channel, keep: fn(&str) -> bool| {
            let mut texts = HashMap::new();
            for (name, value) in channel.document.iter().filter(|(name, _)| keep(name)) {
                texts.insert(name.clone(), json::restringify(value.get())?);
            }
            anyhow::Ok(texts)
        };
        let no = match self.channels.get(&channel.id) {
            None => {
                self.tx
                    .add_channel(&channel)?
                    .context("a channel with this id was pruned here, or is damaged")?
                    .no
            }
            Some((_, known)) if text_of(known, |_| true)? == text_of(&channel, |_| true)? => {
                return Ok(false);
            }
            Some((no, known)) => {
                let is_term = |name: &str| FIELDS.contains(&name);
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
        for flaw in &channel.flaws {
            self.warnings
                .push(format!("channel {}: {flaw}", channel.id));
        }
        self.channels.insert(channel.id.clone(), (no, channel));
        Ok(true)
    }

    pub fn aggregates(&mut self, export: &mut Export) -> Result<Counts> {
        let mut import = AggregateImport {
            tx: self.tx,
            key: self.key,
            now: self.now,
            channels: &self.channels,
            junk_rows: 0,
        };
        let counts = import.run(export)?;
        if import.junk_rows > 0 {
            self.warnings.push(format!(
                "left out {} rows of aggregates whose earner is not an address",
                import.junk_rows
            ));
        }
        if counts.added > 0 {
            self.keep_out_of_statements()?;
        }
        Ok(counts)
    }

    /// Makes a closed network ask where its first statement begins, since the imported earnings may have been paid.
    fn keep_out_of_statements(&mut self) -> Result<()> {
        let Some(mut closing) = self.tx.closing()? else {
            return Ok(());
        };
        ensure!(
            !self.tx.has_served_accounts()?,
            "this closed network is in use, and its statements could not tell the imported earnings from its own: \
             import before you add accounts"
        );
        closing.earlier_links_until = self.tx.fence_off_links(self.now)?;
        Ok(self.tx.save_closing(&closing)?)
    }

    pub fn messages(&mut self, export: &mut Export) -> Result<Counts> {
        let mut counts = Counts::default();
        export.for_each(|_, document| {
            let value = value_of(&document)?;
            let root = Field::root(&value);
            let (no, channel) = channel_of(&self.channels, &root)?;
            let from = root.get("from");
            let uid = from.parse()?;
            let sender = channel
                .spec
                .role_of(uid)
                .ok_or_else(|| from.error("is not a validator of the channel"))?;
            let received = time_of(&root.get("received"))?;
            let message = Message::unchecked(
                &root.get("msg"),
                document.get("msg").cloned().unwrap_or_default(),
            )?;
            let sender = message.kind.sender(&channel.spec, uid).unwrap_or(sender);
            let is_new = !self.tx.has_message(no, sender, received, &message)?;
            if is_new {
                self.tx.add_message(no, sender, received, &message)?;
            }
            counts.note(is_new);
            Ok(())
        })?;
        Ok(counts)
    }
}
