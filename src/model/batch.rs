//! The body of `POST /channel/:id/events`.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::click::ClickId;
use super::event::{Event, EventKind, MAX_NAME_BYTES, check_name};
use super::event_type::{CLOSE, UPDATE_TARGETING, usual_spelling};
use super::json::{self, LooseText};
use super::plain_json::PlainJson;
use super::proof::Proofs;
use super::shape::{Field, ShapeError, Shaped, body_text};
use super::spec::{MAX_SPEC_BYTES, Spec, parse_targeting};
use super::upload::{MAX_MEMO_BYTES, UploadNote};

use super::signals::Signals;

/// The most events that one request may hold.
pub const MAX_EVENTS: usize = 100_000;
/// The body size from which it is faster to look for repeated events than to parse each one.
const BULK_BYTES: usize = 4 << 10;
const USUAL_EVENT_BYTES: usize = 72;
const USUAL_DISTINCT_EVENTS: usize = 400;

/// The parsed body of a request: its events, and the proofs, signals and upload note sent with them.
pub struct Batch<'a> {
    pub events: Vec<Event<'a>>,
    pub proofs: Proofs<'a>,
    pub signals: Signals<'a>,
    pub upload: Option<Box<UploadNote>>,
    /// The id of the body's first paid click.
    pub click_id: Option<ClickId>,
}

/// Why a body is not a batch of events.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BatchError {
    #[error(transparent)]
    Shape(#[from] ShapeError),
    #[error("the body is over the limit of {MAX_EVENTS} events")]
    TooManyEvents,
}

/// Reads the events, borrowing their text from the body.
pub fn parse_events<'a>(body: &'a [u8], spec: &'a Spec) -> Result<Batch<'a>, BatchError> {
    let text = body_text(body)?;
    let mut reader = Reader::new(spec);
    match reader.read_usual_body(text) {
        Some(()) => reader.finish(),
        None => parse_whole(text, spec),
    }
}

/// Parses a body of any form, with no shortcut. The error says what is wrong with the body.
pub fn parse_whole<'a>(text: &'a str, spec: &'a Spec) -> Result<Batch<'a>, BatchError> {
    let mut reader = Reader::new(spec);
    let mut input = serde_json::Deserializer::from_str(text);
    match input
        .deserialize_map(Body(&mut reader))
        .and_then(|()| input.end())
    {
        Ok(()) => reader.finish(),
        Err(error) => Err(reader.explain(&error)),
    }
}

fn parse_upload(json: Option<&RawValue>, events: usize) -> Shaped<Option<Box<UploadNote>>> {
    let Some(json) = json else { return Ok(None) };
    let note: UploadNote = serde_json::from_str(json.get())
        .map_err(|cause| ShapeError::new("upload", format_args!("is wrong: {cause}")))?;
    if !note.covers(events) {
        return Err(ShapeError::new("upload.rows", "must add up to the events"));
    }
    if note.memo.0.len() > MAX_MEMO_BYTES {
        let problem = format_args!("is over the limit of {MAX_MEMO_BYTES} bytes");
        return Err(ShapeError::new("upload.memo", problem));
    }
    Ok(Some(note.into()))
}

fn parse_click_id(json: &RawValue) -> Shaped<ClickId> {
    let refuse = |problem| ShapeError::new("clickId", problem);
    let text: String = serde_json::from_str(json.get()).map_err(|_| refuse("must be a string"))?;
    text.parse().map_err(refuse)
}

/// The state of parsing a body. It tracks the current position, so that an error from the JSON parser can name a field.
struct Reader<'a> {
    spec: &'a Spec,
    events: Vec<Event<'a>>,
    proofs: Proofs<'a>,
    upload: Option<&'a RawValue>,
    signals: Option<&'a RawValue>,
    click_id: Option<&'a RawValue>,
    place: ParsePosition,
    refusal: Option<BatchError>,
}

/// The index of the first event that has each text.
type Seen<'a> = HashMap<&'a str, u32, foldhash::fast::RandomState>;

#[derive(Clone, Copy)]
enum ParsePosition {
    Body,
    List,
    Event,
    Field(&'static str),
}

impl<'a> Reader<'a> {
    fn new(spec: &'a Spec) -> Self {
        Self {
            spec,
            proofs: Proofs::default(),
            upload: None,
            signals: None,
            click_id: None,
            events: Vec::new(),
            place: ParsePosition::Body,
            refusal: None,
        }
    }

    /// Reads a valid body whose events hold no closing brace. Returns `None` for any other, which [`parse_whole`] reads.
    fn read_usual_body(&mut self, text: &'a str) -> Option<()> {
        let mut json = PlainJson::new(text);
        json.skip("{")?;
        loop {
            let key = json.quoted()?;
            json.skip(":")?;
            match key {
                "events" if self.events.is_empty() => self.read_list(&mut json, text.len())?,
                other => *self.attachment(other)? = json.value()?,
            }
            if !json.has_more("}")? {
                return json.is_at_end().then_some(());
            }
        }
    }

    /// Reads the list of events. In a large body each distinct event is read once, because bulk senders repeat them.
    fn read_list(&mut self, json: &mut PlainJson<'a>, body_bytes: usize) -> Option<()> {
        let mut seen = (body_bytes >= BULK_BYTES)
            .then(|| Seen::with_capacity_and_hasher(USUAL_DISTINCT_EVENTS, Default::default()));
        self.events.reserve_exact(match seen {
            Some(_) => MAX_EVENTS.min(body_bytes / USUAL_EVENT_BYTES),
            None => 1,
        });
        json.skip("[")?;
        while self.events.len() < MAX_EVENTS {
            // If this brace is not the end of the event, the text does not parse.
            let text = json.through_brace()?;
            let index = self.events.len() as u32;
            let first = match &mut seen {
                Some(seen) => *seen.entry(text).or_insert(index),
                None => index,
            };
            if first != index {
                // Cloning within the list writes the copy in its place, which is far quicker than pushing a clone.
                self.events
                    .extend_from_within(first as usize..=first as usize);
                self.events.last_mut()?.same_as = Some(first);
            } else if self.read_plain_event(text).is_none() {
                let mut input = serde_json::Deserializer::from_str(text);
                One(self).deserialize(&mut input).ok()?;
            }
            if !json.has_more("]")? {
                return Some(());
            }
        }
        None
    }

    /// Reads a valid event whose fields are all plain strings. For any other it changes nothing, and returns `None`.
    fn read_plain_event(&mut self, text: &'a str) -> Option<()> {
        if !PlainJson::is_plain(text) {
            return None;
        }
        let mut json = PlainJson::new(text);
        let [
            mut event_type,
            mut publisher,
            mut ad_unit,
            mut ad_slot,
            mut referrer,
        ] = [None; 5];
        json.skip("{")?;
        loop {
            json.skip_space();
            let (field, max_bytes) = if json.take(r#""type":"#) {
                (&mut event_type, usize::MAX)
            } else if json.take(r#""publisher":"#) {
                (&mut publisher, usize::MAX)
            } else if json.take(r#""adUnit":"#) {
                (&mut ad_unit, MAX_NAME_BYTES)
            } else if json.take(r#""adSlot":"#) {
                (&mut ad_slot, MAX_NAME_BYTES)
            } else if json.take(r#""ref":"#) {
                (&mut referrer, usize::MAX)
            } else {
                return None;
            };
            *field = Some(json.quoted().filter(|value| value.len() <= max_bytes)?);
            if !json.has_more("}")? {
                break;
            }
        }
        let kind = self.kind(event_type, None).ok()?;
        self.events.push(Event {
            publisher: publisher.map(Cow::Borrowed),
            ad_unit: ad_unit.unwrap_or_default().into(),
            ad_slot: ad_slot.unwrap_or_default().into(),
            referrer: referrer.unwrap_or_default().into(),
            ..Event::new(kind)
        });
        Some(())
    }

    /// Returns where the value of one of the body's keys is kept, or `None` if the body may not have that key.
    fn attachment(&mut self, key: &str) -> Option<&mut Option<&'a RawValue>> {
        Some(match key {
            "proof" => &mut self.proofs.work,
            "upload" => &mut self.upload,
            "signals" => &mut self.signals,
            "clickId" => &mut self.click_id,
            "ticket" => &mut self.proofs.ticket,
            "captcha" => &mut self.proofs.captcha,
            _ => return None,
        })
    }

    fn finish(self) -> Result<Batch<'a>, BatchError> {
        if self.events.is_empty() {
            return Err(ShapeError::new("events", "must hold at least one event").into());
        }
        Ok(Batch {
            upload: parse_upload(self.upload, self.events.len())?,
            events: self.events,
            click_id: self.click_id.map(parse_click_id).transpose()?,
            proofs: self.proofs,
            signals: match self.signals {
                Some(json) => Signals::parse(json.get())?,
                None => Signals::default(),
            },
        })
    }

    fn path_of(&self, field: &str) -> String {
        format!("events.{}.{field}", self.events.len())
    }

    fn refuse<E: de::Error>(&mut self, refusal: impl Into<BatchError>) -> E {
        self.refusal = Some(refusal.into());
        E::custom("refused")
    }

    fn refuse_field<E: de::Error>(&mut self, field: &str, problem: impl fmt::Display) -> E {
        self.refuse(ShapeError::new(&self.path_of(field), problem))
    }

    fn explain(self, error: &serde_json::Error) -> BatchError {
        let wrong_type = match self.place {
            _ if !error.is_data() => ShapeError::not_json(error),
            ParsePosition::Body => ShapeError::new("", "must be an object"),
            ParsePosition::List => ShapeError::new("events", "must be an array"),
            ParsePosition::Event => ShapeError::new(
                &format!("events.{}", self.events.len()),
                "must be an object",
            ),
            ParsePosition::Field(field) => {
                ShapeError::new(&self.path_of(field), "must be a string")
            }
        };
        self.refusal.unwrap_or(wrong_type.into())
    }

    fn field<T: Deserialize<'a>, A: MapAccess<'a>>(
        &mut self,
        name: &'static str,
        map: &mut A,
    ) -> Result<T, A::Error> {
        self.place = ParsePosition::Field(name);
        map.next_value()
    }

    fn name<A: MapAccess<'a>>(
        &mut self,
        field: &'static str,
        map: &mut A,
    ) -> Result<Cow<'a, str>, A::Error> {
        let Text(name) = self.field(field, map)?;
        check_name(&name).map_err(|problem| self.refuse_field(field, problem))?;
        Ok(name)
    }

    fn kind(&self, event_type: Option<&str>, rules: Option<&'a RawValue>) -> Shaped<EventKind<'a>> {
        let error = |field, problem| ShapeError::new(&self.path_of(field), problem);
        let event_type = event_type.ok_or_else(|| error("type", "is required"))?;
        if let Some(rules) = rules {
            check_rules(rules, &self.path_of("targetingRules"))?;
        }
        match usual_spelling(event_type) {
            CLOSE => Ok(EventKind::Close),
            UPDATE_TARGETING => rules
                .map(EventKind::UpdateTargeting)
                .ok_or_else(|| error("targetingRules", "is required")),
            priced => match self.spec.bounds_of(priced) {
                Some(bounds) => Ok(EventKind::Priced(bounds)),
                None => Err(error("type", "is not an event type of this channel")),
            },
        }
    }
}

fn check_rules(rules: &RawValue, path: &str) -> Shaped<()> {
    let too_long = || ShapeError::new(path, format_args!("must be at most {MAX_SPEC_BYTES} bytes"));
    // Whitespace does not count toward `MAX_SPEC_BYTES`, but it is stored, so the raw text has a limit too.
    if rules.get().len() > 8 * MAX_SPEC_BYTES {
        return Err(too_long());
    }
    let compact = json::restringify(rules.get()).map_err(|cause| ShapeError::new(path, cause))?;
    if compact.len() > MAX_SPEC_BYTES {
        return Err(too_long());
    }
    let value = json::parse(rules.get()).map_err(|cause| ShapeError::new(path, cause))?;
    let field = Field::at(path, &value);
    if parse_targeting(&field)?.is_none() {
        return Err(field.error("must be an array"));
    }
    Ok(())
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

struct Body<'r, 'a>(&'r mut Reader<'a>);
struct List<'r, 'a>(&'r mut Reader<'a>);
struct One<'r, 'a>(&'r mut Reader<'a>);

impl<'a> de::Visitor<'a> for Body<'_, 'a> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(Text(key)) = map.next_key()? {
            match &*key {
                "events" => map.next_value_seed(List(self.0))?,
                other => match self.0.attachment(other) {
                    Some(attachment) => *attachment = map.next_value()?,
                    None => return Err(self.0.refuse(ShapeError::new(other, "is not allowed"))),
                },
            }
        }
        Ok(())
    }
}

impl<'a> DeserializeSeed<'a> for List<'_, 'a> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, input: D) -> Result<(), D::Error> {
        // If the `events` key is repeated, the last one wins, as in JavaScript.
        self.0.events.clear();
        self.0.place = ParsePosition::List;
        input.deserialize_seq(self)
    }
}

impl<'a> de::Visitor<'a> for List<'_, 'a> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(One(self.0))?.is_some() {
            if self.0.events.len() > MAX_EVENTS {
                return Err(self.0.refuse(BatchError::TooManyEvents));
            }
        }
        Ok(())
    }
}

impl<'a> DeserializeSeed<'a> for One<'_, 'a> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, input: D) -> Result<(), D::Error> {
        self.0.place = ParsePosition::Event;
        input.deserialize_map(self)
    }
}

impl<'a> de::Visitor<'a> for One<'_, 'a> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an event")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        let reader = self.0;
        let mut event_type = None;
        let mut publisher = None;
        let mut rules = None;
        let mut ad_unit = Cow::default();
        let mut ad_slot = Cow::default();
        let mut referrer = Cow::default();
        while let Some(Text(key)) = map.next_key()? {
            match &*key {
                "type" => event_type = Some(reader.field::<Text<'a>, _>("type", &mut map)?.0),
                "publisher" => {
                    publisher = Some(reader.field::<Text<'a>, _>("publisher", &mut map)?.0)
                }
                "adUnit" => ad_unit = reader.name("adUnit", &mut map)?,
                "adSlot" => ad_slot = reader.name("adSlot", &mut map)?,
                "ref" => {
                    referrer = match reader.field("ref", &mut map)? {
                        LooseText(Cow::Borrowed(bytes)) => String::from_utf8_lossy(bytes),
                        LooseText(Cow::Owned(bytes)) => {
                            String::from_utf8_lossy(&bytes).into_owned().into()
                        }
                    }
                }
                "targetingRules" => rules = Some(reader.field("targetingRules", &mut map)?),
                other => return Err(reader.refuse_field(other, "is not allowed")),
            }
        }
        let kind = reader
            .kind(event_type.as_deref(), rules)
            .map_err(|error| reader.refuse(error))?;
        reader.events.push(Event {
            publisher,
            ad_unit,
            ad_slot,
            referrer,
            ..Event::new(kind)
        });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::channel::Channel;
    use crate::testing::channel;

    fn outcome(parsed: Result<Batch<'_>, BatchError>) -> Result<String, BatchError> {
        let mut batch = parsed?;
        for event in &mut batch.events {
            event.same_as = None;
        }
        let Proofs {
            work,
            captcha,
            ticket,
        } = batch.proofs;
        let attached = (work, captcha, ticket, batch.signals, batch.upload.is_some());
        Ok(format!("{:?} {attached:?}", batch.events))
    }

    #[test]
    fn the_shortcut_reads_every_body_as_the_whole_parser_does() {
        let channel = Channel::parse_new(&channel("a", json!({})).to_string()).unwrap();
        let event = r#"{"type":"CLICK", "publisher":"0x1","adUnit":"u","adSlot":"s","ref":"a/b"}"#;
        let bodies = [
            format!(r#"{{"events":[{event}]}}"#),
            format!(r#" {{"ticket":"t","events":[{event},{{"type":"CLOSE"}}],"proof":null}} "#),
            format!(r#"{{"events":[{event}],"signals":{{}},"events":[{event}],"captcha":1}}"#),
            format!(r#"{{"events":[{}]}}"#, [event; 60].join(",\n")),
        ];
        let long = "x".repeat(MAX_NAME_BYTES);
        let insertions = [
            "", " ", "\n", "\u{c}", "\u{7f}", "\\", "\\/", "\\\"", "\"", ",", ":", "{", "}", "[",
            "]", "é", "1", &long,
        ];
        let mut random = fastrand::Rng::with_seed(24);
        let mut shortcuts = 0;
        for _ in 0..20_000 {
            let mut body = random.choice(&bodies).unwrap().clone();
            for _ in 0..random.usize(0..3) {
                let start = body.floor_char_boundary(random.usize(..=body.len()));
                let end = body.floor_char_boundary(start + random.usize(0..2));
                body.replace_range(start..end, random.choice(insertions).unwrap());
            }
            let quick = outcome(parse_events(body.as_bytes(), &channel.spec));
            assert_eq!(quick, outcome(parse_whole(&body, &channel.spec)), "{body}");
            let is_usual = Reader::new(&channel.spec).read_usual_body(&body).is_some();
            shortcuts += usize::from(is_usual);
        }
        assert!(shortcuts > 5_000, "{shortcuts}");
    }
}
