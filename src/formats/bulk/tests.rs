use std::io::Write;

use super::*;
use crate::formats::delimited::MAX_ROW_BYTES;

const P: &str = "0x00000000000000000000000000000000000000Aa";

fn file_of(bytes: impl AsRef<[u8]>) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

fn read_with(
    bytes: impl AsRef<[u8]>,
    options: &Options<'_>,
) -> Result<(Vec<String>, Checked), String> {
    let checked = check(&file_of(bytes), options, &ProgressBar::hidden())
        .map_err(|error| format!("{error:#}"))?;
    let rows = checked.events.rows().map(Result::unwrap);
    let events = rows
        .flat_map(|row| vec![row.json; row.count as usize])
        .collect();
    Ok((events, checked))
}

fn read(bytes: impl AsRef<[u8]>) -> Result<(Vec<String>, Checked), String> {
    read_with(bytes, &Options::default())
}

/// Reads a file, and returns the count of each event type as text, or else the error message.
fn totals(bytes: impl AsRef<[u8]>, columns: &[&str]) -> String {
    let columns: Vec<ColumnChoice> = columns.iter().map(|text| text.parse().unwrap()).collect();
    let types = match read_with(
        bytes,
        &Options {
            columns: &columns,
            ..Options::default()
        },
    ) {
        Ok((_, checked)) => checked.events.types,
        Err(error) => return error,
    };
    let each = types
        .iter()
        .map(|(name, total)| format!("{} {name}", total.count));
    each.collect::<Vec<_>>().join(", ")
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = format!("type,publisher,adUnit,count\nIMPRESSION,{P},café,2\nCLICK,{P},,\n");
    let (events, checked) = read(&clean).unwrap();
    let impression = format!(r#"{{"type":"IMPRESSION","publisher":"{P}","adUnit":"café"}}"#);
    assert_eq!(
        events,
        [
            impression.clone(),
            impression,
            format!(r#"{{"type":"CLICK","publisher":"{P}"}}"#)
        ]
    );

    let objects = [
        format!(r#"{{"Type":"impression","publisher":"{P}","ad_unit":"café","count":2.0}}"#),
        events[2].clone(),
    ];
    let utf16 = |text: String, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(clean.as_bytes()).unwrap();
    for variant in [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
        clean.replace('\n', "\r").replace(',', "\t").into(),
        format!("sep=;\nEvents, May 2026\n\n{};;;\n", clean.replace(',', ";").replace('\n', ";\n")).into(),
        format!(
            " Count , TYPE ,Ad Unit,Publisher\n\"2,0\", impression\u{a0}, \"café\",'{P}\n\n1,click,,=\"{P}\""
        )
        .into(),
        format!("type,publisher,adUnit,count\nIMPRESSION,{P},café,2\npublisher,type\n{P},CLICK").into(),
        utf16(format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(clean.clone(), u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&clean).0.into(),
        zipped.finish().unwrap(),
        objects.join("\n").into(),
        format!("[{}]", objects.join(",\n")).into(),
        format!("{{\n \"events\": [{}]\n}}\n", objects.join(",")).into(),
    ] {
        let found = read(&variant).map(|(events, checked)| (events, checked.events.digest));
        assert_eq!(
            found,
            Ok((events.clone(), checked.events.digest)),
            "{}",
            String::from_utf8_lossy(&variant)
        );
    }
}

#[test]
fn other_columns_give_one_warning() {
    let (_, checked) = read(format!(
        "type,note,publisher,day,count\nCLICK,\"a,\nb\",{P},1\n"
    ))
    .unwrap();
    assert_eq!(
        checked.warnings,
        [r#"the columns ["note", "day"] are not sent, and serve only to recognise rows"#]
    );
}

#[test]
fn a_count_is_read_only_when_it_is_plain() {
    let count = |text: &str| {
        read(format!("type;publisher;count\nCLICK;{P};{text}"))
            .map(|(_, checked)| checked.events.count())
            .ok()
    };
    assert_eq!(
        ["0", "7.00", "1 200", "1'200", "1.200,0", "0,001,200"].map(count),
        [0, 7, 1_200, 1_200, 1_200, 1_200].map(Some)
    );
    assert_eq!(
        ["2E+00", "1.20e2", "1.2000E+03", "1.2E+03", "1.25E+01"].map(count),
        [Some(2), Some(120), Some(1_200), None, None]
    );
    assert_eq!(
        [
            "1,000",
            "0.500",
            "2.5",
            "-1",
            "1,2,3",
            "1e3",
            "many",
            "9999999999"
        ]
        .map(count),
        [None; 8]
    );
}

#[test]
fn an_error_names_its_line_and_its_cause() {
    let after_two = |rest: &[u8]| {
        [
            format!("Title\r\ntype,publisher,note\r\nCLICK,{P},\"é\r\nb\"\r\n\r\n").as_bytes(),
            rest,
        ]
        .concat()
    };
    for (bytes, expected) in [
        (
            after_two(b"CLICK,1.7E+47"),
            "line 6: publisher is 1.7E+47: a spreadsheet has turned it into a number",
        ),
        (
            after_two(b"CLICK,170"),
            "line 6: publisher is 170: a spreadsheet",
        ),
        (
            after_two(b"CLICK,0x12\n"),
            "line 6: publisher is \"0x12\", and must be 0x and 40 hex digits",
        ),
        (after_two(b"Total,,7\n"), "line 6: publisher is missing"),
        (
            after_two(format!("close,{P}").as_bytes()),
            "line 6: CLOSE is a control event",
        ),
        (
            after_two(format!("CLICK,{P},a,b").as_bytes()),
            "line 6: it has more cells than the header",
        ),
        (
            after_two(b"CLICK,caf\xe9"),
            "line 6: this is not UTF-8, and line 3 is",
        ),
        (
            b"caf\xc3\xa9 caf\xe9".into(),
            "line 1: only a part of it is UTF-8",
        ),
        (
            format!("type,publisher,note\nCLICK,{P},\"a\nCLICK,{P},b\n").into(),
            "line 2: a quote is never closed",
        ),
        (
            format!(
                "type,publisher,note\nCLICK,{P},\"{}",
                "a\n".repeat(MAX_ROW_BYTES)
            )
            .into(),
            "line 2: a quote is never closed",
        ),
        (
            format!("IMPRESSION,{P}\ntype,publisher\n").into(),
            "line 1: this looks like an event",
        ),
        (
            b"type,publisher,Type\n".into(),
            "line 1: the column \"Type\" is there twice",
        ),
        (format!("CLICK,{P}\n").into(), "line 1: no header"),
        (
            b"{\"events\":[\n{\"type\":\"CLICK\",\"publisher\":1e40}]}".into(),
            "line 2: publisher is 1e+40: a spreadsheet",
        ),
        (b"PK\x03\x04".into(), "it is a workbook"),
    ] {
        let error = read(bytes).err().unwrap();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_character_that_straddles_two_chunks_is_still_utf8() {
    for padding in 0..3 {
        let (_, checked) = read(format!(
            "type,publisher,x{}\n{}",
            " ".repeat(padding),
            format!("CLICK,{P},{}\n", "€".repeat(999)).repeat(50)
        ))
        .unwrap();
        assert_eq!((checked.events.count(), checked.warnings.len()), (50, 1));
    }
}

#[test]
fn a_mark_is_for_thousands_where_decimals_would_be_no_count() {
    let count = |delimiter: &str, text: &str| {
        totals(
            format!("type,publisher,qty\nCLICK,{P},").replace(',', delimiter)
                + &format!("\"{text}\""),
            &[],
        )
    };
    for (delimiter, text, expected) in [
        (",", "1,200", "1200"),
        (",", "1,000", "1000"),
        (",", "1,20,000", "120000"),
        (",", "1.200", "line"),
        (";", "1.000", "1000"),
        (";", "1,200", "1200"),
        ("\t", "1.200", "1200"),
        ("\t", "1.000", "line"),
    ] {
        assert_eq!(
            count(delimiter, text).split(' ').next(),
            Some(expected),
            "{delimiter} {text}"
        );
    }
}

#[test]
fn columns_have_usual_names_or_are_named() {
    for (header, columns, expected) in [
        ("Event type,Wallet,Quantity,Note", &[][..], "9 CLICK"),
        ("type,publisher,quantity,count", &[], "4 CLICK"),
        (
            "Kind,Owner,Served,count",
            &["type=Kind", "publisher=owner", "count=Served"],
            "9 CLICK",
        ),
        (
            "Note,Publisher,Imps,Leads",
            &["LEAD=Leads"],
            "9 IMPRESSION, 4 LEAD",
        ),
        (
            "Type,Publisher,Impressions,Clicks",
            &["type="],
            "4 CLICK, 9 IMPRESSION",
        ),
        (
            "Type,Publisher,Impressions,Clicks",
            &[],
            "line 1: both \"Type\" and",
        ),
        (
            "type,publisher,a,b",
            &["count=Served"],
            "line 1: --column names \"Served\"",
        ),
    ] {
        let found = totals(format!("{header}\nclick,{P},9,4\n"), columns);
        assert!(found.starts_with(expected), "{header}: {found}");
    }
}

#[test]
fn a_reports_total_must_be_the_sum_of_its_rows() {
    let header = "Date,Publisher,Impressions,Clicks\n";
    let rows = format!("2026-12-18,{P},\"1,200\",14\n2026-12-19,{P},30,\n");
    let total = "Total,,\"1,230\",14\n";
    let both = "14 CLICK, 1230 IMPRESSION";
    assert_eq!(totals(format!("{header}{rows}{total}"), &[]), both);
    assert_eq!(totals(format!("{header}{total}{rows}"), &[]), both);
    let twice = format!("{header}{rows}{total}{rows}{total},Grand total,2460,28");
    assert_eq!(totals(twice, &[]), "28 CLICK, 2460 IMPRESSION");
    assert_eq!(
        totals(format!("{header}{rows}Total,,1231,14"), &[]),
        "line 4: the total of IMPRESSION is 1231, and the rows add up to 1230"
    );
}

#[test]
fn every_cell_is_part_of_a_file_and_all_but_its_figures_of_a_row() {
    let identity = |text: String| {
        let spool = read(text).unwrap().1.events;
        let key = spool.rows().next().unwrap().unwrap().key;
        (spool.digest, key, spool.is_lasting)
    };
    let row = |cells: &str| {
        identity(format!(
            "publisher,Datum,clicks,Revenue (USD)\n{P},{cells}\n"
        ))
    };
    let monday = row("14.12.2026,5,0.10");
    for (other, is_same_row) in [
        ("15.12.2026,5,0.10", false),
        ("14.12.2026,9,0.18", true),
        ("14.12.2026,5,0.11", true),
    ] {
        assert_eq!(
            (row(other).0 == monday.0, row(other).1 == monday.1),
            (false, is_same_row),
            "{other}"
        );
    }
    let reordered = identity(format!(
        "datum,type,count,publisher\n14.12.2026,click,5,{}\n",
        P.to_lowercase()
    ));
    assert_eq!(
        (reordered.1, reordered.2, row("a,5,").2),
        (monday.1, true, false)
    );
    let titled = |day| {
        identity(format!(
            "Report of 2026-12-{day}\npublisher,clicks\n{P},5\n"
        ))
        .0
    };
    assert_ne!(titled(14), titled(15));
    let compact = identity(format!("# Start date: 20261214\npublisher,clicks\n{P},5\n"));
    let untitled = identity(format!("publisher,clicks\n{P},5\n"));
    assert_eq!(
        (compact.0, compact.2),
        (untitled.0, true),
        "the released digest"
    );
}

#[test]
fn the_hashes_that_sentries_keep_never_change() {
    use sha2::{Digest, Sha256};
    let spool = read(format!("type,publisher\nCLICK,{P}\n"))
        .unwrap()
        .1
        .events;
    let line = format!("1 {{\"type\":\"CLICK\",\"publisher\":\"{P}\"}}\n");
    assert_eq!(spool.digest[..], Sha256::digest(line)[..]);
    let spool = read(format!("type,publisher,Day\nCLICK,{P},1\n"))
        .unwrap()
        .1
        .events;
    let row = format!("CLICK\n{}\n\n\n\n\0day=1", P.to_lowercase());
    assert_eq!(
        spool.rows().next().unwrap().unwrap().key.0,
        Sha256::digest(row)[..16]
    );
}

#[test]
fn a_workbook_reads_like_its_csv() {
    use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Properties").unwrap();
    let sheet = workbook.add_worksheet();
    sheet
        .write_row(2, 1, ["Date", "Publisher", "Clicks", "Impressions"])
        .unwrap();
    let day = ExcelDateTime::from_ymd(2026, 12, 18).unwrap();
    sheet
        .write_with_format(3, 1, &day, &Format::new().set_num_format("m/d/yy"))
        .unwrap();
    sheet.write(3, 2, P).unwrap().write(3, 4, 1200).unwrap();
    let digest = |bytes: &[u8]| read(bytes).unwrap().1.events.digest;
    let csv = format!("Date,Publisher,Impressions\n2026-12-18,{P},1200\n");
    assert_eq!(
        digest(&workbook.save_to_buffer().unwrap()),
        digest(csv.as_bytes())
    );

    workbook
        .worksheet_from_index(1)
        .unwrap()
        .write(3, 3, 1.234)
        .unwrap();
    assert!(
        totals(workbook.save_to_buffer().unwrap(), &[]).starts_with("line 4: Clicks is \"1.234\"")
    );
    workbook
        .add_worksheet()
        .write_row(0, 0, ["Publisher", "Clicks"])
        .unwrap();
    assert!(totals(workbook.save_to_buffer().unwrap(), &[]).contains("--sheet names one"));
}

#[test]
fn a_second_file_gives_names_their_addresses() {
    let publishers = Publishers::read(&file_of(format!(
        "\u{feff}Wallet;Name\r\n{P};News, Inc.\r\n"
    )))
    .unwrap();
    let options = Options {
        publishers,
        ..Options::default()
    };
    let (events, _) = read_with("Site,Clicks\n\"NEWS, Inc.\",1\n", &options).unwrap();
    assert_eq!(events, [format!(r#"{{"type":"CLICK","publisher":"{P}"}}"#)]);
    let error = read_with("Site,Clicks\nBlog,1\n", &options).err().unwrap();
    assert!(error.starts_with("line 2: publisher is \"Blog\", which is no address"));
    let twice = Publishers::read(&file_of(format!("a,{P}\nA,{}\n", P.replace("Aa", "bb"))));
    assert_eq!(
        format!("{:#}", twice.err().unwrap()),
        "line 2: \"A\" has two addresses"
    );
}

#[test]
fn events_are_spooled_only_while_there_is_room() {
    let mut room = Allowance::for_spool(1);
    room.take(1 << 30).unwrap();
    let publishers = Publishers::default();
    let mut sink = Sink::new(&publishers, room).unwrap();
    let csv = "publisher,clicks\n".to_owned() + &format!("{P},1\n").repeat(20);
    let error = table::read(csv.into(), std::io::empty(), &[], &mut sink).unwrap_err();
    let expected = "line 11: the temporary file of its events is over the limit of 1024 MiB";
    assert!(format!("{error:#}").starts_with(expected), "{error:#}");
}

#[test]
fn a_file_of_publishers_is_limited_in_cells() {
    let wide = Publishers::read(&file_of(format!("a,{P}{}", ",".repeat(8_000_000))));
    assert_eq!(
        wide.err().unwrap().to_string(),
        "it is over the limit of 8000000 cells"
    );
}

#[test]
fn an_ad_servers_own_headers_are_read() {
    let with_unit = format!(r#"{{"type":"CLICK","publisher":"{P}","adUnit":"top"}}"#);
    for header in [
        "Dimension.SITE_NAME,Dimension.AD_UNIT_NAME,Column.AD_SERVER_IMPRESSIONS,Column.AD_SERVER_CLICKS",
        "Dimension.DOMAIN,Dimension.CREATIVE_NAME,Column.TOTAL_LINE_ITEM_LEVEL_IMPRESSIONS,Column.TOTAL_LINE_ITEM_LEVEL_CLICKS",
        "Site,Ad unit,Ad Exchange impressions,Ad Exchange clicks",
        "Site (CM360),Creative,Impressions,Clicks",
        "DOMAIN_NAME,AD_UNIT_NAME,IMPRESSIONS,CLICKS",
        "Hostname,Ad unit,Publisher ad impressions,Publisher ad clicks",
    ] {
        let (events, _) = read(format!("{header}\n{P},top,2,1\n")).unwrap();
        assert_eq!((events.len(), &events[2]), (3, &with_unit), "{header}");
    }
    let other_figure = format!("Site (CM360),Clicks (unique),Impressions\n{P},5,9\n");
    assert_eq!(totals(other_figure, &[]), "9 IMPRESSION");
}

#[test]
fn a_file_whose_plain_headers_are_enough_gives_the_events_that_it_always_gave() {
    let file = format!("Site,Dimension.AD_UNIT_NAME,Clicks,Ad Exchange impressions\n{P},top,1,7\n");
    let click = format!(r#"{{"type":"CLICK","publisher":"{P}"}}"#);
    assert_eq!(read(file).unwrap().0, [click]);
}

#[test]
fn totals_are_read_as_reports_write_them() {
    let header = "Month,Publisher,Impressions,Clicks\n";
    let rows = format!("2026-12-01,{P},30,1\n2026-12-01,{P},10,---\n");
    for (total, warnings) in [
        ("Total, --, --, --", 1),
        ("Grand Total:,---,40,1", 1),
        (",,40,1,Grand total", 1),
        ("Average,,20,0.5", 1),
        (",,40,1,Gesamtsumme", 2),
        ("Итого,,40,1", 2),
        (",,40,1", 2),
    ] {
        for file in [
            format!("{header}{rows}{total}"),
            format!("{header}{total}\n{rows}"),
        ] {
            let checked = read(file).unwrap().1;
            let found = (checked.events.count(), checked.warnings.len());
            assert_eq!(found, (41, warnings), "{total}");
        }
    }
    for (row, error) in [
        (
            ",,41,1,Grand total",
            "line 4: the total of IMPRESSION is 41",
        ),
        (
            ",,7,1",
            "line 4: publisher is missing, and the row is not the total",
        ),
        ("2026-12-02,,40,1", "line 4: publisher is missing"),
        ("Total,blog.example,40,1,x", "line 4: it has more cells"),
    ] {
        let found = totals(format!("{header}{rows}{row}"), &[]);
        assert!(found.starts_with(error), "{found}");
    }
}

#[test]
fn a_publishers_subtotal_is_not_paid_and_an_unknown_publisher_is_not_dropped() {
    let rows =
        format!("Date,Publisher,Kind,Impressions\n2026-12-01,{P},a,10\n2026-12-02,{P},a,5\n");
    for (row, expected) in [
        (format!("Total,{P},,15"), "15 IMPRESSION"),
        (
            format!("2026-12-02,{P},Total,15"),
            "line 4: it looks like the subtotal",
        ),
        (format!(",{P},,15"), "line 4: it looks like the subtotal"),
        (format!("2026-12-02,{P},Total,7"), "22 IMPRESSION"),
        (
            "2026-12-02,blog.example,Average,7".to_owned(),
            "line 4: publisher is \"blog.example\"",
        ),
        (
            "2026-12-02,,Average,7".to_owned(),
            "line 4: publisher is missing",
        ),
    ] {
        let found = totals(format!("{rows}{row}"), &[]);
        assert!(found.starts_with(expected), "{row}: {found}");
    }
}

#[test]
fn a_rounded_id_is_refused_and_unread_clicks_are_pointed_out() {
    let found = totals(
        format!("Line item ID,Publisher,Clicks\n1.38412E+11,{P},1"),
        &[],
    );
    assert!(
        found.starts_with("line 2: Line item ID is 1.38412E+11: a spreadsheet"),
        "{found}"
    );
    let warnings = read(format!("Publisher;Impressions;Klicks\n{P};9;1"))
        .unwrap()
        .1
        .warnings;
    assert!(warnings[0].contains("no clicks are paid, unless --column CLICK=HEADER"));
}
