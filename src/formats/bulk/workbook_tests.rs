//! Workbooks that no spreadsheet would write.

use std::io::{self, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;

const SHEET: &str = "xl/sheet.xml";
const STRINGS: &str = "xl/sharedStrings.xml";
const BOOK: &str = "xl/workbook.xml";
const SHEET_ENTRY: &str = r#"<sheet name="S" r:id="r"/>"#;
const SHARED_CELL: &str = r#"<c t="s"><v>0</v></c>"#;

/// A workbook of one empty sheet, with these parts added or replaced.
fn workbook(parts: &[(&str, String)]) -> File {
    let link = |kind: &str, target: &str| {
        let attributes = format!(r#"Id="r" Type="a/relationships/{kind}" Target="{target}""#);
        format!("<Relationships><Relationship {attributes}/></Relationships>")
    };
    let usual = [
        ("_rels/.rels", link("officeDocument", BOOK)),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "sheet.xml")),
        (BOOK, format!("<workbook>{SHEET_ENTRY}</workbook>")),
        sheet(""),
    ];
    let kept = usual
        .iter()
        .filter(|(name, _)| parts.iter().all(|(other, _)| other != name));
    let mut zip = ZipWriter::new(tempfile::tempfile().unwrap());
    for (name, text) in kept.chain(parts) {
        let options = SimpleFileOptions::default().compression_level(Some(1));
        zip.start_file(*name, options).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap()
}

fn sheet(rows: &str) -> (&'static str, String) {
    let text = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    (SHEET, text)
}

fn shared_string(bytes: usize) -> (&'static str, String) {
    let text = format!("<sst><si><t>{}</t></si></sst>", "a".repeat(bytes));
    (STRINGS, text)
}

fn copy_sheet(file: &File, out: &mut impl Write) -> Result<u64> {
    let mut workbook = Workbook::open(file, &ProgressBar::hidden())?.unwrap();
    Ok(io::copy(&mut workbook.as_csv(None, &|_| false)?, out)?)
}

fn csv_of(parts: &[(&str, String)]) -> String {
    let mut csv = Vec::new();
    copy_sheet(&workbook(parts), &mut csv).unwrap();
    String::from_utf8(csv).unwrap()
}

#[track_caller]
fn check_refusal(parts: &[(&str, String)], cause: &str) {
    let error = copy_sheet(&workbook(parts), &mut io::sink()).unwrap_err();
    assert!(format!("{error:#}").contains(cause), "{error:#}");
}

#[test]
fn cells_keep_their_places_and_empty_ones_take_no_room() {
    let rows =
        r#"<row r="2"><c r="C2"><v>3</v></c><c r="A2"><v>1</v></c><c r="XFD2" s="0"/></row>"#;
    assert_eq!(csv_of(&[sheet(rows)]), "\"\"\n1,,3\n");
}

#[test]
fn every_row_of_a_long_sheet_is_read_once() {
    let numbers = 0..50_000;
    let rows = numbers
        .clone()
        .map(|number| format!("<row><c><v>{number}</v></c></row>"));
    let lines: String = numbers.map(|number| format!("{number}\n")).collect();
    assert!(csv_of(&[sheet(&rows.collect::<String>())]) == lines);
}

#[test]
fn a_text_that_many_cells_show_counts_each_time() {
    let wide = format!("<row/><row>{}</row>", SHARED_CELL.repeat(4_000));
    check_refusal(
        &[shared_string(30_000), sheet(&wide)],
        "line 2: the row is over the limit of 1048576 bytes",
    );
    let long = format!("<row>{SHARED_CELL}</row>").repeat(300);
    check_refusal(
        &[shared_string(1_000_000), sheet(&long)],
        "the text of its cells is over the limit of 19",
    );
}

#[test]
fn a_cell_that_is_out_of_place_is_refused() {
    let beyond = format!("<row>{}</row>", "<c/>".repeat(16_385));
    check_refusal(&[sheet(&beyond)], "1048576 rows and 16384 columns");
    let backwards = r#"<row><c r="A3"/></row><row><c r="A2"/></row>"#;
    check_refusal(
        &[sheet(backwards)],
        "line 2: the row is stored out of order",
    );
}

#[test]
fn sheets_are_limited() {
    let book = format!("<workbook>{}</workbook>", SHEET_ENTRY.repeat(4_097));
    check_refusal(&[(BOOK, book)], "the limit of 4096 sheets");
}
