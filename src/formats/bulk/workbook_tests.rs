//! Tests with malformed and oversized workbooks, which no spreadsheet program would write.

use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;

const SHEET: &str = "xl/sheet.xml";
const STRINGS: &str = "xl/sharedStrings.xml";
const STYLES: &str = "xl/styles.xml";
const BOOK: &str = "xl/workbook.xml";
const SHEET_ENTRY: &str = r#"<sheet name="S" r:id="r"/>"#;
const SHARED_CELL: &str = r#"<c t="s"><v>0</v></c>"#;

/// Returns a workbook of one empty sheet, with these parts added or replaced.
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

#[test]
fn a_long_piece_is_refused_in_any_part_however_it_is_cut_up() {
    let cause = "a cell, a text or a tag is over the limit of 16 MiB";
    let long = "a".repeat(17 << 20);
    for name in [STRINGS, STYLES, BOOK, "_rels/.rels", "renamed.png"] {
        check_refusal(&[(name, format!("<a b='{long}'/>"))], cause);
    }
    let word = "a".repeat(1 << 20);
    for piece in [
        format!("{word}&amp;"),
        format!("{word}</t><t>"),
        format!("{word}<!--</t></is></c>-->"),
        format!("{word}<x></c>"),
    ] {
        let cell = format!("<row><c><is><t>{}</t></is></c></row>", piece.repeat(17));
        check_refusal(&[sheet(&cell)], cause);
    }
}

#[test]
fn what_would_be_kept_is_counted_with_its_copies() {
    let cause = "over the limit of 384 MiB of memory";
    let word = "a".repeat(1 << 20);
    let styles = |first: &str, count: usize| {
        let all = r#"<xf fontId="0" numFmtId="200"/>"#.repeat(count);
        (
            STYLES,
            format!("<styleSheet>{first}<cellXfs>{all}</cellXfs></styleSheet>"),
        )
    };
    let font = format!(r#"<fonts><font><name val="{word}"/></font></fonts>"#);
    let format = format!(r#"<numFmts><numFmt numFmtId="200" formatCode="{word}"/></numFmts>"#);
    for part in [
        styles(&font, 1_000),
        styles(&format, 1_000),
        styles("", 400_000),
    ] {
        check_refusal(&[part], cause);
    }
    let link = format!(r#"<Relationships><Relationship Id="r" Target="{word}"/></Relationships>"#);
    let book = format!("<workbook>{}</workbook>", SHEET_ENTRY.repeat(1_000));
    check_refusal(&[("xl/_rels/workbook.xml.rels", link), (BOOK, book)], cause);
    // The styles leave 4 MiB of the limit, and this many empty strings need more than that.
    let strings = format!("<sst>{}</sst>", "<si/>".repeat(100_000));
    check_refusal(&[styles(&font, 189), (STRINGS, strings)], cause);

    let as_many_as_excel_has = styles("<fonts><font/></fonts>", 65_490);
    let cell = sheet("<row><c><v>1</v></c></row>");
    assert_eq!(csv_of(&[as_many_as_excel_has, cell]), "1\n");
}

#[test]
fn deep_nesting_is_refused() {
    check_refusal(&[sheet(&"<a>".repeat(20_000))], "16384 levels");
    check_refusal(&[sheet(&"<t></a>".repeat(20_000))], "16384 levels");
}

#[test]
fn images_and_loose_markup_beside_the_sheet_do_no_harm() {
    let parts = [
        ("xl/media/image.bmp", "\0\u{1}<\0".repeat(1_000)),
        (
            "xl/drawings/a.vml",
            "<xml><font>a<br>b</font></xml>".to_owned(),
        ),
        sheet("<row><c><v>1</v></c></row>"),
    ];
    assert_eq!(csv_of(&parts), "1\n");
}

/// Changes the unpacked size of the last part, in both of its headers.
fn restate_size(file: &File, size: u32) {
    let mut archive = zip::ZipArchive::new(file).unwrap();
    let part = archive.by_index(archive.len() - 1).unwrap();
    for offset in [part.header_start() + 22, part.central_header_start() + 24] {
        file.write_all_at(&size.to_le_bytes(), offset).unwrap();
    }
}

#[test]
fn a_part_is_held_to_its_stated_size_and_that_to_a_limit() {
    let file = workbook(&[sheet(&"<row><c><v>1</v></c></row>".repeat(10_000))]);
    restate_size(&file, 1 << 30);
    let error = copy_sheet(&file, &mut io::sink()).unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("its unpacked size is over the limit of 512 MiB")
    );

    restate_size(&file, 1_000);
    let mut archive = zip::ZipArchive::new(&file).unwrap();
    let part = io::BufReader::with_capacity(100, archive.by_name(SHEET).unwrap());
    assert_eq!(part.bytes().take_while(Result::is_ok).count(), 1_000);
}
