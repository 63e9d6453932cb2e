//! Finds each setting in the flags, the environment or the file, and collects everything that is
//! wrong.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use toml::{Table, Value};

const PREFIX: &str = "TOLLGATE_";
/// The environment variable that holds the password of the worker's keystore. It is not a setting, so
/// that the password cannot be passed as a flag.
pub const WORKER_PASSWORD: &str = "TOLLGATE_WORKER_PASSWORD";

/// The sources of settings, from lowest to highest precedence.
#[derive(Default)]
pub struct Layers {
    pub file: Table,
    /// The folder against which relative paths in the file are resolved.
    pub file_folder: PathBuf,
    pub environment: BTreeMap<String, String>,
    /// The settings from the command line, keyed by dotted name, such as `limits.max_windows`.
    pub flags: BTreeMap<String, String>,
}

impl Layers {
    /// Returns a setting's value from the highest layer that has it, and a phrase that names that layer in errors.
    fn find(&self, key: &str) -> Option<(Given<'_>, String)> {
        if let Some(text) = self.flags.get(key) {
            return Some((Given::Text(text), " (from the command line)".to_owned()));
        }
        for (name, text) in &self.environment {
            if names_key(name, key) {
                return Some((Given::Text(text), format!(" (from {name})")));
            }
        }
        let value = match key.split_once('.') {
            Some((section, name)) => self.file.get(section)?.get(name)?,
            None => self.file.get(key)?,
        };
        Some((Given::File(value), String::new()))
    }

    fn has_section(&self, section: &str) -> bool {
        let variable = format!("{}_", variable_of(section));
        let flag = format!("{section}.");
        self.file.contains_key(section)
            || self
                .environment
                .keys()
                .any(|name| name.starts_with(&variable))
            || self.flags.keys().any(|key| key.starts_with(&flag))
    }
}

/// Reads settings by key. A getter returns `None` for a setting that is absent or invalid, and records
/// the problem for [`Source::finish`].
pub struct Source {
    layers: Layers,
    known: BTreeSet<&'static str>,
    problems: Vec<String>,
}

/// A setting's value. Flags and variables hold text, whatever the type.
#[derive(Clone, Copy)]
enum Given<'a> {
    File(&'a Value),
    Text(&'a str),
}

impl Given<'_> {
    fn parse<T: FromStr<Err: Display>>(self) -> Result<T, String> {
        match self {
            Self::Text(text) => text
                .trim()
                .parse()
                .map_err(|problem: T::Err| problem.to_string()),
            Self::File(Value::String(text)) => Given::Text(text).parse(),
            Self::File(other) => Err(format!("must be text in quotes, not {}", other.type_str())),
        }
    }

    /// Parses the value like `parse`, but also accepts an unquoted TOML number or boolean.
    fn parse_scalar<T: FromStr<Err: Display>>(self) -> Result<T, String> {
        match self {
            Self::File(value @ (Value::Integer(_) | Value::Float(_) | Value::Boolean(_))) => {
                Given::Text(&value.to_string()).parse()
            }
            other => other.parse(),
        }
    }
}

impl Source {
    pub fn new(mut layers: Layers) -> Self {
        layers
            .environment
            .retain(|name, value| !is_service_link(name, value) && name != WORKER_PASSWORD);
        Self {
            layers,
            known: BTreeSet::new(),
            problems: Vec::new(),
        }
    }

    fn read<T>(
        &mut self,
        key: &'static str,
        parse: impl FnOnce(Given<'_>) -> Result<T, String>,
    ) -> Option<T> {
        self.known.insert(key);
        let (given, origin) = self.layers.find(key)?;
        parse(given)
            .map_err(|problem| self.problems.push(format!("{key}{origin}: {problem}")))
            .ok()
    }

    pub fn text<T: FromStr<Err: Display>>(&mut self, key: &'static str) -> Option<T> {
        self.read(key, |given| given.parse())
    }

    pub fn scalar<T: FromStr<Err: Display>>(&mut self, key: &'static str) -> Option<T> {
        self.read(key, |given| given.parse_scalar())
    }

    /// Reads a setting that is required whenever its section is present.
    pub fn required<T: FromStr<Err: Display>>(&mut self, key: &'static str) -> Option<T> {
        let before = self.problems.len();
        let value = self.text(key);
        let section = key.split('.').next().unwrap_or(key);
        if value.is_none() && self.problems.len() == before && self.layers.has_section(section) {
            self.complain(key, format_args!("is required in [{section}]"));
        }
        value
    }

    pub fn number<T>(&mut self, key: &'static str, allowed: RangeInclusive<T>) -> Option<T>
    where
        T: FromStr<Err: Display> + PartialOrd + Display,
    {
        let (least, most) = (allowed.start(), allowed.end());
        self.read(key, |given| match given.parse_scalar() {
            Ok(number) if allowed.contains(&number) => Ok(number),
            _ => Err(format!("must be a whole number from {least} to {most}")),
        })
    }

    pub fn millis(
        &mut self,
        key: &'static str,
        allowed: RangeInclusive<Duration>,
    ) -> Option<Duration> {
        let as_millis =
            |duration: &Duration| u64::try_from(duration.as_millis()).unwrap_or(u64::MAX);
        self.number(key, as_millis(allowed.start())..=as_millis(allowed.end()))
            .map(Duration::from_millis)
    }

    pub fn path(&mut self, key: &'static str) -> Option<PathBuf> {
        let folder = self.layers.file_folder.clone();
        self.read(key, |given| match (given.parse::<PathBuf>()?, given) {
            (path, _) if path == Path::new("") => Err("must not be empty".to_owned()),
            (path, Given::File(_)) => Ok(folder.join(path)),
            (path, Given::Text(_)) => Ok(path),
        })
    }

    /// Returns the path of `name` in the folder of the settings file.
    pub fn beside_file(&self, name: &str) -> PathBuf {
        self.layers.file_folder.join(name)
    }

    /// Reads a list, which is an array in the file, and comma-separated in a flag or a variable.
    pub fn list<T: FromStr<Err: Display>>(&mut self, key: &'static str) -> Vec<T> {
        self.list_with(key, T::from_str)
    }

    /// Reads a list as [`Self::list`] does, with `parse` for the text of each entry.
    pub fn list_with<T, E: Display>(
        &mut self,
        key: &'static str,
        parse: fn(&str) -> Result<T, E>,
    ) -> Vec<T> {
        let list = self.read(key, |given| {
            let items: Vec<Given<'_>> = match given {
                Given::File(Value::Array(items)) => items.iter().map(Given::File).collect(),
                Given::File(_) => return Err("must be an array".to_owned()),
                Given::Text(text) => comma_separated(text).map(Given::Text).collect(),
            };
            let mut list = Vec::new();
            for (item, at) in items.into_iter().zip(1..) {
                let wrong = |problem: String| format!("entry {at} {problem}");
                let text: String = item.parse().map_err(wrong)?;
                list.push(parse(&text).map_err(|problem| wrong(problem.to_string()))?);
            }
            Ok(list)
        });
        list.unwrap_or_default()
    }

    /// Reads a table, which is a TOML table in the file, and `name=value,…` in a flag or a variable.
    /// The names may be secrets, so no error quotes one.
    pub fn table<T: FromStr<Err: Display>>(&mut self, key: &'static str) -> Vec<(String, T)> {
        let parse = |name: &str, value: Given<'_>| match value.parse_scalar() {
            _ if name.trim().is_empty() => Err("a key must not be empty".to_owned()),
            Ok(value) => Ok((name.trim().to_owned(), value)),
            Err(problem) => Err(format!("a value is wrong: {problem}")),
        };
        let table = self.read(key, |given| match given {
            Given::File(Value::Table(table)) => table
                .iter()
                .map(|(name, value)| parse(name, Given::File(value)))
                .collect(),
            Given::File(_) => Err("must be a table".to_owned()),
            Given::Text(text) => comma_separated(text)
                .map(|pair| pair.rsplit_once('=').unwrap_or((pair, "")))
                .map(|(name, value)| parse(name, Given::Text(value)))
                .collect(),
        });
        table.unwrap_or_default()
    }

    pub fn complain(&mut self, key: &str, problem: impl Display) {
        self.problems.push(format!("{key}: {problem}"));
    }

    /// Returns all the problems that were found, including one for each unknown key.
    pub fn finish(mut self) -> Vec<String> {
        let is_section = |name: &str| {
            self.known
                .iter()
                .any(|key| key.split_once('.').is_some_and(|key| key.0 == name))
        };
        let mut keys: Vec<String> = self.layers.flags.keys().cloned().collect();
        for (name, value) in &self.layers.file {
            match value {
                Value::Table(table)
                    if is_section(name) || !table.is_empty() && !self.known.contains(&**name) =>
                {
                    keys.extend(table.keys().map(|key| format!("{name}.{key}")));
                }
                _ => keys.push(name.clone()),
            }
        }
        for key in keys.iter().filter(|key| !self.known.contains(key.as_str())) {
            let hint = nearest(key, self.known.iter().map(|known| (*known).to_owned()));
            self.problems.push(unknown(key, hint));
        }
        // Other programs put `TOLLGATE_` variables in the environment too, so only near misses are
        // errors.
        for name in self.layers.environment.keys() {
            let Some(rest) = name.strip_prefix(PREFIX) else {
                continue;
            };
            let section = rest
                .split_once('_')
                .map(|(section, _)| section.to_lowercase());
            let hint = nearest(name, self.known.iter().map(|key| variable_of(key)));
            let suspect = hint.is_some() || section.is_some_and(|section| is_section(&section));
            if suspect && !self.known.iter().any(|key| names_key(name, key)) {
                self.problems.push(unknown(name, hint));
            }
        }
        self.problems
    }
}

fn comma_separated(text: &str) -> impl Iterator<Item = &str> {
    text.split(',').filter(|item| !item.trim().is_empty())
}

/// Returns whether Kubernetes or Docker set this variable to describe a service. A service named
/// `tollgate` gets variables with the same prefix as the settings.
fn is_service_link(name: &str, value: &str) -> bool {
    let is_for_protocol = |protocol: &str| {
        value.starts_with(&format!("{}://", protocol.to_lowercase())) && name.contains("_PORT")
            || ["PROTO", "PORT", "ADDR"]
                .iter()
                .any(|part| name.ends_with(&format!("_{protocol}_{part}")))
    };
    name.ends_with("_SERVICE_HOST")
        || name.contains("_SERVICE_PORT")
        || ["TCP", "UDP", "SCTP"].into_iter().any(is_for_protocol)
}

fn variable_of(key: &str) -> String {
    format!("{PREFIX}{}", key.replace('.', "_").to_uppercase())
}

/// Returns whether an environment variable sets `key`. One or two underscores may follow the section's name.
fn names_key(variable: &str, key: &str) -> bool {
    variable.replace("__", "_") == variable_of(key)
}

fn nearest(name: &str, known: impl Iterator<Item = String>) -> Option<String> {
    let by_distance = known.map(|known| (strsim::damerau_levenshtein(name, &known), known));
    by_distance
        .min()
        .filter(|(distance, _)| *distance <= 2)
        .map(|(_, known)| known)
}

fn unknown(name: &str, hint: Option<String>) -> String {
    match hint {
        Some(hint) => format!("{name}: is not a setting; did you mean {hint}?"),
        None => format!("{name}: is not a setting"),
    }
}
