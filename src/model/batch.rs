//! The body of `POST /channel/:id/events`.

use std::borrow::Cow;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::event::{Event, EventKind, check_name};
use super::event_type::{CLOSE, UPDATE_TARGETING, usual_spelling};
use super::json::{self, LooseText};
use super::proof::Proofs;
use super::shape::{Field, ShapeError, Shaped, body_text};
use super::spec::{MAX_SPEC_BYTES, Spec, parse_targeting};
use super::upload::{MAX_MEMO_BYTES, UploadNote};

use super::signals::Signals;
use super::tags::Tags;

/// The most events that one request may hold.
pub const MAX_EVENTS: usize = 100_000;
/// The body size from which it is faster to look for repeated events than to parse each one.
const BULK_BYTES: usize = 4 << 10;
const USUAL_EVENT_BYTES: usize = 72;
const JSON_SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

/// The parsed body of a request: its events, and the proofs, signals and upload note sent with them.
pub struct Batch<'a> {
    pub events: Vec<Event<'a>>,
    pub proofs: Proofs<'a>,
    pub signals: Signals<'a>,
    pub upload: Option<Box<UploadNote>>,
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
    if text.len() >= BULK_BYTES
        && let Some(events) = parse_repeating(text, spec)
    {
        return Ok(Batch {
            events,
            proofs: Proofs::default(),
            signals: Signals::default(),
            upload: None,
        });
    }
    parse_whole(text, spec)
}

/// Parses a body that has only an `events` key, and parses each distinct event once, because bulk senders repeat the
/// same events. Returns `None` for any other body and on any error; the caller then uses [`parse_whole`].
pub fn parse_repeating<'a>(text: &'a str, spec: &'a Spec) -> Option<Vec<Event<'a>>> {
    let mut reader = Reader::new(spec);
    reader
        .events
        .reserve((text.len() / USUAL_EVENT_BYTES).min(MAX_EVENTS));
    let mut seen: HashMap<&str, u32, foldhash::fast::RandomState> = HashMap::default();
    let mut rest = list_of_events(text)?;
    while reader.events.len() < MAX_EVENTS {
        // If this brace is not the end of the event, the slice fails to parse and the function returns `None`.
        let (one, after) = rest.split_at_checked(memchr::memchr(b'}', rest.as_bytes())? + 1)?;
        match seen.entry(one) {
            Entry::Occupied(first) => {
                let same_as = Some(*first.get());
                let event = Event {
                    same_as,
                    ..reader.events[*first.get() as usize].clone()
                };
                reader.events.push(event);
            }
            Entry::Vacant(place) => {
                place.insert(reader.events.len() as u32);
                One(&mut reader)
                    .deserialize(&mut serde_json::Deserializer::from_str(one))
                    .ok()?;
            }
        }
        if after.is_empty() {
            return Some(reader.events);
        }
        rest = after.trim_start_matches(JSON_SPACE).strip_prefix(',')?;
    }
    None
}

/// Returns the text between the brackets if `text` has the form `{"events": […]}`.
fn list_of_events(mut text: &str) -> Option<&str> {
    for token in ["{", "\"events\"", ":", "["] {
        text = text.trim_start_matches(JSON_SPACE).strip_prefix(token)?;
    }
    for token in ["}", "]"] {
        text = text.trim_end_matches(JSON_SPACE).strip_suffix(token)?;
    }
    Some(text.trim_end_matches(JSON_SPACE))
}

/// Parses a body of any form, without the shortcut for repeated events. The error says what is wrong with the body.
pub fn parse_whole<'a>(text: &'a str, spec: &'a Spec) -> Result<Batch<'a>, BatchError> {
    let mut reader = Reader::new(spec);
    let mut input = serde_json::Deserializer::from_str(text);
    match input
        .deserialize_map(Body(&mut reader))
        .and_then(|()| input.end())
    {
        Ok(()) if reader.events.is_empty() => {
            Err(ShapeError::new("events", "must hold at least one event").into())
        }
        Ok(()) => Ok(Batch {
            upload: parse_upload(reader.upload, reader.events.len())?,
            events: reader.events,
            proofs: reader.proofs,
            signals: match reader.signals {
                Some(json) => Signals::parse(json.get())?,
                None => Signals::default(),
            },
        }),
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

/// The state of parsing a body. It tracks the current position, so that an error from the JSON parser can name a field.
struct Reader<'a> {
    spec: &'a Spec,
    events: Vec<Event<'a>>,
    proofs: Proofs<'a>,
    upload: Option<&'a RawValue>,
    signals: Option<&'a RawValue>,
    place: ParsePosition,
    refusal: Option<BatchError>,
}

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
            events: Vec::new(),
            place: ParsePosition::Body,
            refusal: None,
        }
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
                "proof" => self.0.proofs.work = map.next_value()?,
                "upload" => self.0.upload = map.next_value()?,
                "signals" => self.0.signals = map.next_value()?,
                "ticket" => self.0.proofs.ticket = map.next_value()?,
                "captcha" => self.0.proofs.captcha = map.next_value()?,
                other => return Err(self.0.refuse(ShapeError::new(other, "is not allowed"))),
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
            kind,
            publisher,
            ad_unit,
            ad_slot,
            referrer,
            same_as: None,
            tags: Tags::default(),
            sub_id: String::new(),
            is_special: [false; 2],
        });
        Ok(())
    }
}
