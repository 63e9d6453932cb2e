//! Estimating the memory that a workbook would need, before the calamine crate opens it.
//!
//! calamine streams a sheet, but it keeps the shared strings, the styles and the names in memory, and
//! it buffers a tag, a text or a cell of any length. It has no limit of its own. A workbook may give
//! its parts (the files in its zip archive) any names, so every part is measured in the same way.

use std::fs::File;
use std::io::{BufReader, Read};

use anyhow::{Context, Result, ensure};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;
use zip::read::Config;
use zip::unstable::read::ZipIterable;

use super::allowance::Allowance;

pub const NOT_XLSX: &str = "it is a workbook or an archive, and not .xlsx; save the sheet as CSV";
const MAX_PARTS: usize = 65_535;
const MAX_KEPT_BYTES: u64 = 384 << 20;
/// The limit on a tag, a text, or an element of a [`Kind`]. Excel's longest text is 32,767 characters.
const MAX_PIECE_BYTES: u64 = 16 << 20;
/// The limit on XML nesting, which is needed because the parser keeps the name of each open element.
const MAX_DEPTH: usize = 16_384;
const MAX_NAME_BYTES: usize = 1_024;

/// An element that calamine reads whole.
#[derive(Clone, Copy)]
enum Kind {
    /// A cell or a part of one, which calamine drops before it reads the next cell.
    Cell,
    /// The text of a cell or of a shared string.
    Text,
    SharedString,
    /// A font or a number format. Each `CellStyle` may hold a copy of one of each.
    StylePart,
    CellStyle,
    /// The path of a part. Each `Sheet` holds a copy of up to two.
    Link,
    Sheet,
    /// Any other element that calamine keeps in memory.
    Other,
}

/// An XML element whose end tag has not been read yet.
struct Open {
    kind: Kind,
    name: String,
    start: u64,
    texts_before: u64,
}

/// An upper bound on the memory that calamine keeps.
#[derive(Default)]
struct Footprint {
    own_bytes: u64,
    texts: u64,
    cell_styles: u64,
    longest_style_part: u64,
    sheets: u64,
    longest_link: u64,
}

/// Refuses a workbook that would take too much memory or time to read.
pub fn check(file: &File) -> Result<()> {
    let directory = ZipIterable::try_new(BufReader::new(file), Config::default());
    ensure!(
        directory.context(NOT_XLSX)?.len() <= MAX_PARTS,
        "it is over the limit of {MAX_PARTS} parts"
    );
    let mut archive = ZipArchive::new(BufReader::new(file)).context(NOT_XLSX)?;
    let mut unpacked = Allowance::for_parts(file.metadata()?.len());
    let mut footprint = Footprint::default();
    for index in 0..archive.len() {
        // A part that cannot be opened here cannot be opened by calamine either.
        let Ok(part) = archive.by_index(index) else {
            continue;
        };
        // The archive gives no more of a part than its stated size.
        unpacked.take(part.size())?;
        let name = String::from_utf8_lossy(part.name_raw()).into_owned();
        footprint
            .add_part(part)
            .with_context(|| format!("its part {name:.80}"))?;
    }
    Ok(())
}

impl Kind {
    fn of(tag: &BytesStart<'_>) -> Option<Self> {
        Some(match tag.local_name().as_ref() {
            "c" | "v" | "f" | "is" => Self::Cell,
            "t" => Self::Text,
            "si" => Self::SharedString,
            "font" | "numFmt" => Self::StylePart,
            "xf" => Self::CellStyle,
            "Relationship" => Self::Link,
            "sheet" => Self::Sheet,
            "fill" | "border" | "definedName" | "clrScheme" => Self::Other,
            _ => return None,
        })
    }
}

impl Footprint {
    /// Adds one part to the estimate. The part is parsed as calamine would parse it, so parsing stops
    /// at the same point. A workbook can declare any part to be a sheet, so images are parsed too, up
    /// to their first XML error.
    fn add_part(&mut self, part: impl Read) -> Result<()> {
        let mut xml = quick_xml::Reader::from_reader(BufReader::new(part).take(0));
        xml.config_mut().check_end_names = false;
        xml.config_mut().expand_empty_elements = true;
        let mut buffer = Vec::new();
        let mut open: Vec<Open> = Vec::new();
        let mut depth: usize = 0;
        loop {
            let start = xml.buffer_position();
            let piece_start = open.first().map_or(start, |outermost| outermost.start);
            xml.get_mut()
                .set_limit(MAX_PIECE_BYTES.saturating_sub(start - piece_start));
            buffer.clear();
            let event = xml.read_event_into(&mut buffer);
            ensure!(
                xml.get_ref().limit() > 0,
                "a cell, a text or a tag is over the limit of {} MiB",
                MAX_PIECE_BYTES >> 20
            );
            match event {
                Ok(Event::Start(tag)) => {
                    depth += 1;
                    let name = tag.name().into_inner();
                    ensure!(
                        depth.max(open.len()) <= MAX_DEPTH && name.len() <= MAX_NAME_BYTES,
                        "its XML is over the limit of {MAX_DEPTH} levels, or of {MAX_NAME_BYTES} bytes for a name"
                    );
                    if let Some(kind) = Kind::of(&tag) {
                        open.push(Open {
                            kind,
                            name: name.to_owned(),
                            start,
                            texts_before: self.texts,
                        });
                    }
                }
                Ok(Event::End(tag)) => {
                    depth = depth.saturating_sub(1);
                    // calamine reads past an end tag of another name.
                    if let Some(element) = open.pop_if(|last| last.name == tag.name().as_ref()) {
                        self.add(&element, xml.buffer_position() - element.start)?;
                    }
                }
                Ok(Event::Eof) | Err(_) => return self.add_unclosed(&open, start),
                Ok(_) => {}
            }
        }
    }

    /// Counts the elements that are still open at the end of a part. calamine closes some elements at
    /// tags where this parser does not, so it may have kept them.
    fn add_unclosed(&mut self, open: &[Open], end: u64) -> Result<()> {
        for element in open {
            self.add(element, end - element.start)?;
        }
        Ok(())
    }

    /// Counts an element that is `bytes` long as XML.
    fn add(&mut self, element: &Open, bytes: u64) -> Result<()> {
        // The fixed amounts allow for an item's size in a vector that grows by doubling.
        self.own_bytes += match element.kind {
            Kind::Cell => return Ok(()),
            Kind::Text => {
                self.texts += 1;
                return Ok(());
            }
            // A string that is joined from several texts grows by doubling too.
            Kind::SharedString if self.texts > element.texts_before + 1 => 48 + 2 * bytes,
            Kind::SharedString => 48 + bytes,
            Kind::StylePart => {
                self.longest_style_part = self.longest_style_part.max(bytes);
                1_024 + bytes
            }
            Kind::CellStyle => {
                self.cell_styles += 1;
                1_024
            }
            Kind::Link => {
                self.longest_link = self.longest_link.max(bytes);
                256 + bytes
            }
            Kind::Sheet => {
                self.sheets += 1;
                1_024 + 4 * bytes
            }
            Kind::Other => 1_024 + 2 * bytes,
        };
        let copies =
            2 * (self.cell_styles * self.longest_style_part + self.sheets * self.longest_link);
        ensure!(
            self.own_bytes + copies <= MAX_KEPT_BYTES,
            "the shared strings, styles and names are over the limit of {} MiB of memory; \
             save the sheet as CSV",
            MAX_KEPT_BYTES >> 20
        );
        Ok(())
    }
}
