use std::io::Write;

use super::*;

const P: &str = "0x00000000000000000000000000000000000000Aa";

fn read(bytes: impl AsRef<[u8]>) -> Result<(Vec<String>, Checked), String> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    let checked =
        check(&file, None, &ProgressBar::hidden()).map_err(|error| format!("{error:#}"))?;
    let events = checked
        .events
        .events()
        .unwrap()
        .map(Result::unwrap)
        .collect();
    Ok((events, checked))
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
    let (_, checked) = read(format!("type,note,publisher,day\nCLICK,\"a,\nb\",{P},1\n")).unwrap();
    assert_eq!(
        checked.warnings,
        [r#"ignoring the columns ["note", "day"]"#]
    );
}

#[test]
fn a_count_is_read_only_when_it_is_plain() {
    let count = |text: &str| {
        read(format!("type;publisher;count\nCLICK;{P};{text}"))
            .map(|(_, checked)| checked.events.count)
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
            "1,200",
            "1.000",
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
        assert_eq!((checked.events.count, checked.warnings.len()), (50, 1));
    }
}
