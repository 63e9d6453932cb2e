//! Countries and AS numbers from MaxMind-format files.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use maxminddb::PathElement::{self, Key};
use maxminddb::{LookupResult, Reader};
use parking_lot::RwLock;

use crate::config::GeoFiles;
use crate::model::visitor::is_country_code;

/// The most networks of a file that are examined to detect the layout of its records.
const SAMPLE_NETWORKS: usize = 100_000;

/// The path of keys that leads to a value within a database record.
type RecordPath = &'static [PathElement<'static>];
type GeoRecord<'a> = LookupResult<'a, Vec<u8>>;

/// One kind of geo database: the setting that names its file, the paths at which different vendors put the value, and
/// the function that decodes the value.
struct DatabaseKind<T> {
    setting: &'static str,
    what: &'static str,
    record_paths: &'static [RecordPath],
    read: fn(&GeoRecord<'_>, RecordPath) -> Option<T>,
}

static COUNTRIES: DatabaseKind<String> = DatabaseKind {
    setting: "geo.country_db",
    what: "country.iso_code, country_code or country",
    record_paths: &[
        &[Key("country"), Key("iso_code")],
        &[Key("country_code")],
        &[Key("country")],
    ],
    read: read_country,
};

static SYSTEMS: DatabaseKind<u32> = DatabaseKind {
    setting: "geo.asn_db",
    what: "autonomous_system_number, traits.autonomous_system_number or asn",
    record_paths: &[
        &[Key("autonomous_system_number")],
        &[Key("traits"), Key("autonomous_system_number")],
        &[Key("asn")],
    ],
    read: read_asn,
};

/// The configured geo databases. A look-up in a database that is not configured finds nothing.
pub struct Geo {
    countries: Option<Database<String>>,
    systems: Option<Database<u32>>,
}

struct Database<T: 'static> {
    kind: &'static DatabaseKind<T>,
    path: PathBuf,
    content: RwLock<(Reader<Vec<u8>>, RecordPath)>,
}

impl Geo {
    pub fn open(files: &GeoFiles) -> Result<Self> {
        Ok(Self {
            countries: Database::open(&COUNTRIES, files.country_db.as_deref())?,
            systems: Database::open(&SYSTEMS, files.asn_db.as_deref())?,
        })
    }

    /// Reloads the files. If a file cannot be used, the error is logged and its previous content stays in use.
    pub fn reload(&self) {
        if let Some(countries) = &self.countries {
            countries.reload();
        }
        if let Some(systems) = &self.systems {
            systems.reload();
        }
    }

    pub fn has_asn_database(&self) -> bool {
        self.systems.is_some()
    }

    pub fn asn(&self, ip: IpAddr) -> Option<u32> {
        self.systems.as_ref()?.look_up(ip)
    }

    pub fn country(&self, ip: IpAddr) -> Option<String> {
        self.countries.as_ref()?.look_up(ip)
    }
}

impl<T> Database<T> {
    fn open(kind: &'static DatabaseKind<T>, path: Option<&Path>) -> Result<Option<Self>> {
        let Some(path) = path else { return Ok(None) };
        Ok(Some(Self {
            kind,
            path: path.to_owned(),
            content: kind.load(path)?.into(),
        }))
    }

    fn reload(&self) {
        match self.kind.load(&self.path) {
            Ok(content) => *self.content.write() = content,
            Err(error) => tracing::error!("{error:#}; keeping the old file"),
        }
    }

    fn look_up(&self, ip: IpAddr) -> Option<T> {
        let (reader, record_path) = &*self.content.read();
        (self.kind.read)(&reader.lookup(ip).ok()?, record_path)
    }
}

impl<T> DatabaseKind<T> {
    fn load(&self, path: &Path) -> Result<(Reader<Vec<u8>>, RecordPath)> {
        let Self { setting, what, .. } = self;
        let name = path.display();
        let reader = Reader::open_readfile(path)
            .with_context(|| format!("{setting}: cannot read {name}"))?;
        let record_path = self
            .find_record_path(&reader)
            .with_context(|| format!("{setting}: the records of {name} have no {what}"))?;
        Ok((reader, record_path))
    }

    fn find_record_path(&self, reader: &Reader<Vec<u8>>) -> Option<RecordPath> {
        let networks = reader.networks(Default::default()).ok()?;
        networks.take(SAMPLE_NETWORKS).flatten().find_map(|record| {
            let mut record_paths = self.record_paths.iter().copied();
            record_paths.find(|record_path| (self.read)(&record, record_path).is_some())
        })
    }
}

fn read_country(record: &GeoRecord<'_>, record_path: RecordPath) -> Option<String> {
    let code: &str = record.decode_path(record_path).ok()??;
    is_country_code(code).then(|| code.to_ascii_uppercase())
}

/// Reads an AS number that is stored as a number, or as text such as `AS174`.
fn read_asn(record: &GeoRecord<'_>, record_path: RecordPath) -> Option<u32> {
    if let Ok(number) = record.decode_path(record_path) {
        return number;
    }
    let text: &str = record.decode_path(record_path).ok()??;
    text.trim_start_matches("AS").parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(countries: &str, systems: &str) -> Result<Geo> {
        let path =
            |name| Some(format!("{}/tests/data/{name}.mmdb", env!("CARGO_MANIFEST_DIR")).into());
        Geo::open(&GeoFiles {
            country_db: path(countries),
            asn_db: path(systems),
        })
    }

    #[test]
    fn each_publishers_layout_is_read() {
        let ip = [192, 0, 2, 1].into();
        for (countries, systems) in [("country", "asn"), ("ipinfo", "ipinfo"), ("db-ip", "db-ip")] {
            let geo = open(countries, systems).unwrap();
            assert_eq!(
                (geo.country(ip), geo.asn(ip)),
                (Some("BG".into()), Some(65_536)),
                "{countries}"
            );
        }
    }

    #[test]
    fn a_file_that_would_match_nothing_is_refused() {
        let error = |countries, systems| open(countries, systems).err().unwrap().to_string();
        assert!(error("asn", "asn").starts_with("geo.country_db: the records of"));
        assert!(error("country", "country").starts_with("geo.asn_db: the records of"));
    }
}
