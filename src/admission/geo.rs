//! Countries and AS numbers from MaxMind-format files.

use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::{Context, Result};
use maxminddb::Reader;
use serde::Deserialize;

use crate::config::GeoFiles;
use crate::model::visitor::is_country_code;

/// The geo databases that the settings name. Without one, its look-ups find nothing.
pub struct Geo {
    countries: Option<Reader<Vec<u8>>>,
    systems: Option<Reader<Vec<u8>>>,
}

impl Geo {
    pub fn open(files: &GeoFiles) -> Result<Self> {
        let open = |key: &str, path: &Option<PathBuf>| {
            let read = |path: &PathBuf| {
                Reader::open_readfile(path)
                    .with_context(|| format!("{key}: cannot read {}", path.display()))
            };
            path.as_ref().map(read).transpose()
        };
        Ok(Self {
            countries: open("geo.country_db", &files.country_db)?,
            systems: open("geo.asn_db", &files.asn_db)?,
        })
    }

    pub fn has_asn_database(&self) -> bool {
        self.systems.is_some()
    }

    pub fn asn(&self, ip: IpAddr) -> Option<u32> {
        #[derive(Deserialize)]
        struct Record {
            autonomous_system_number: u32,
        }
        look_up::<Record>(self.systems.as_ref()?, ip).map(|record| record.autonomous_system_number)
    }

    pub fn country(&self, ip: IpAddr) -> Option<&str> {
        #[derive(Deserialize)]
        struct Record<'a> {
            #[serde(borrow)]
            country: Country<'a>,
        }
        #[derive(Deserialize)]
        struct Country<'a> {
            iso_code: &'a str,
        }
        look_up::<Record<'_>>(self.countries.as_ref()?, ip)
            .map(|record| record.country.iso_code)
            .filter(|code| is_country_code(code))
    }
}

fn look_up<'a, T: Deserialize<'a>>(reader: &'a Reader<Vec<u8>>, ip: IpAddr) -> Option<T> {
    reader.lookup(ip).ok()?.decode().ok()?
}
